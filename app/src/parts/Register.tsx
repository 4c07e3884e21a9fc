import { useSignal } from "@preact/signals";
import { run } from "../sdk/client.ts";
import type { Terms } from "../sdk/types.ts";
import { isFree, notes, settings, until } from "../state.ts";
import { counted } from "../text.ts";
import { holdings } from "../wallet/connection.ts";
import { Fact, Money, Submit, TaskForm, Toggle } from "./basics.tsx";
import { useAnswer, useTask } from "./hooks.ts";

/** How many trades a registration or a top-up pays for, as on the command line. */
export const PREPAID_TRADES = 5;

export function Register({ terms }: { terms: Terms }) {
  const [task, isAccepted] = [useTask(), useSignal(false)];
  const trades = terms.prepays ? PREPAID_TRADES : 0;
  const costs = useAnswer(String(trades), () => run("costs", { trades })).value;
  const escrow = <Money of={terms.escrow} unit={settings().quote} round="expand" />;
  const register = async () => {
    if (!isAccepted.value) throw new Error("confirm first that you understand the escrow’s risk");
    const known = notes.value?.length ?? 0;
    await run("transact", { action: "register", trades });
    await until(() => notes.value?.slice(known).some(isFree) ?? false);
    isAccepted.value = false;
  };
  return (
    <TaskForm task={task} act={register}>
      <p class="muted">
        A note is a deposit that lets you place an order without showing who you are. Each trade
        renews it, and you can withdraw it whenever it has no open order.
      </p>
      <dl class="facts boxed">
        <Fact name="Escrow, which you get back">{escrow}</Fact>
        <Fact name="The note’s fees">
          <Money of={terms.note_fees} unit="ETH" round="expand" />
        </Fact>
        {trades > 0 && (
          <Fact name={`Prepaid for ${counted(trades, "trade")}, refundable`}>
            {costs ? <Money of={costs.prepaid} unit="ETH" round="expand" /> : "…"}
          </Fact>
        )}
        <div class="parts">
          <dt>Plus the gas of</dt>
          <dd>
            {holdings.value?.is_approved
              ? "one transaction."
              : "three transactions: an unlimited approval of each token, and the deposit."}
          </dd>
        </div>
      </dl>
      <Toggle label="I understand that the escrow can be lost" state={isAccepted}>
        An order that is sealed and never revealed forfeits all {escrow}. That can happen if you
        leave before this page says that you may, if you move the tokens of a sell before it is
        revealed, or if after you leave no keeper opens your order in time.
      </Toggle>
      <Submit task={task}>Register a note</Submit>
    </TaskForm>
  );
}
