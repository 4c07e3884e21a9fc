import { useSignal } from "@preact/signals";
import { displayPrice, readTyped, readTypedPrice, type Typed } from "../amounts.ts";
import { run } from "../sdk/client.ts";
import type { Form, Terms } from "../sdk/types.ts";
import {
  hasFreeNote,
  isPlacing,
  market,
  orders,
  settings,
  terms,
  unplaced,
  until,
} from "../state.ts";
import { counted, sentence } from "../text.ts";
import { holdings } from "../wallet/connection.ts";
import {
  bound,
  Callout,
  Fact,
  Field,
  Money,
  Submit,
  TaskForm,
  TextButton,
  Toggle,
} from "./basics.tsx";
import * as draft from "./draft.ts";
import { useAnswer, useTask } from "./hooks.ts";
import { isSignedIn, needsSetup } from "./Setup.tsx";

/** The SDK warns below this many live notes too. */
const FEW_NOTES = 100;
/** A limit that is worse than the last price by this share is probably a slip. */
const FAR = 0.05;

export function OrderForm() {
  const [task, wasSubmitted] = [useTask(), useSignal(false)];
  const { base, quote } = settings();
  const isBuy = draft.side.value === "buy";
  const [spent, received] = isBuy ? [quote, base] : [base, quote];
  const balance = holdings.value?.[isBuy ? "quote" : "base"];

  const [amount, limit] = [readTyped(draft.amount.value), readTypedPrice(draft.limit.value)];
  const form: Form = {
    side: draft.side.value,
    amount: amount.value ?? "",
    limit: limit.value ?? "",
    max_width_bps: readTyped(draft.maxWidth.value).value ?? draft.maxWidth.value,
    renew: draft.renews.value,
    sign_later: draft.signsLater.value,
  };
  const preview = useAnswer(terms.value ? JSON.stringify(form) : null, () => run("preview", form));
  const checked = preview.isStale ? undefined : preview.value;
  const errorOf = (text: string, typed: Typed, refusal: string | null | undefined) =>
    (text !== "" || wasSubmitted.value) && (typed.error ?? (refusal && sentence(refusal)))
      ? (typed.error ?? sentence(refusal))
      : null;

  const place = async () => {
    wasSubmitted.value = true;
    // The order keeps the limit that was on the screen, whatever the price does meanwhile.
    draft.typedLimit.value = draft.limit.value;
    const faults = await run("preview", form);
    if (faults.amount || faults.limit) return;
    draft.dismissResult();
    isPlacing.value = true;
    try {
      const note = await run("place", form);
      await until(
        () => unplaced.value !== undefined || orders.value.some((it) => it.note === note),
      );
    } finally {
      isPlacing.value = false;
    }
    [draft.amount.value, draft.typedLimit.value, wasSubmitted.value] = ["", undefined, false];
    // On a narrow screen the order's progress is above the form.
    scrollTo({ top: 0 });
  };
  const canPlace = task.isBusy || (isSignedIn() && hasFreeNote.value);

  return (
    <section class="card" aria-label="New order">
      <TaskForm task={task} act={canPlace ? place : async () => {}}>
        <fieldset class="sides">
          <legend class="hidden">Side</legend>
          {(["buy", "sell"] as const).map((side) => (
            <label key={side} class={side}>
              <input
                type="radio"
                name="side"
                checked={side === form.side}
                onChange={() => draft.chooseSide(side)}
              />
              {side === "buy" ? "Buy" : "Sell"} <bdi>{base}</bdi>
            </label>
          ))}
        </fieldset>
        <Field
          isLarge
          kind="decimal"
          label="You spend"
          unit={spent}
          {...bound(draft.amount)}
          error={errorOf(draft.amount.value, amount, checked?.amount)}
          hint={
            terms.value && (
              <span class="spread">
                <span>
                  {balance && (
                    <>
                      Balance <Money of={balance} unit={spent} />
                    </>
                  )}
                </span>
                <span>
                  Up to{" "}
                  <Money of={isBuy ? terms.value.escrow : terms.value.max_sell} unit={spent} /> an
                  order
                </span>
              </span>
            )
          }
        />
        <Field
          isLarge
          kind="decimal"
          label={isBuy ? "Highest price" : "Lowest price"}
          unit={`${quote} per ${base}`}
          value={draft.limit.value}
          onInput={(text) => {
            draft.typedLimit.value = text;
          }}
          error={errorOf(draft.limit.value, limit, checked?.limit)}
          hint={<LimitHint />}
        />
        <FarLimit limit={limit.value} />
        <dl class="facts boxed">
          <Fact name="If filled, you get at least">
            <strong>
              {amount.value && preview.value?.least ? (
                <Money of={preview.value.least} unit={received} />
              ) : (
                "–"
              )}
            </strong>
          </Fact>
          <Crowd />
          {terms.value && <Costs terms={terms.value} />}
        </dl>
        <details>
          <summary>Options</summary>
          <div class="stack">
            <Toggle label="Sign only after the deadline" state={draft.signsLater}>
              A signature shows your order to your wallet’s software. This keeps it from that too,
              but you must stay until the round’s deadline and sign then, or lose the escrow.
            </Toggle>
            <Toggle label="Keep the escrow for my next trade" state={draft.renews}>
              Otherwise it comes back to your account with this one.
            </Toggle>
            <Field
              label="Widest market to trade in"
              unit="basis points"
              {...bound(draft.maxWidth)}
              error={checked?.max_width_bps && sentence(checked.max_width_bps)}
              hint="Your order sits out a round whose best maker quotes a wider spread. Write “any” to trade even with no maker."
            />
          </div>
        </details>
        {terms.value?.prepays && hasFreeNote.value && holdings.value?.prepaid_trades === 0 && (
          <Callout tone="warn">
            Your prepaid balance may not cover this trade. You would have to stay, and send the
            reveal as a transaction. Balances are public, so others might also guess which order is
            yours. <a href="#/notes">Top it up</a>
          </Callout>
        )}
        {terms.value?.has_envelopes === false && (
          <Callout tone="warn">
            On this exchange you must keep the tab open until the round’s deadline, and confirm the
            reveal then, or lose the escrow.
          </Callout>
        )}
        {canPlace ? (
          <Submit task={task}>Place sealed order</Submit>
        ) : (
          <button type="submit" class="button" disabled>
            {needsSetup() ? "Finish the setup first" : "Your note is backing an order"}
          </button>
        )}
      </TaskForm>
    </section>
  );
}

function LimitHint() {
  if (market.value === undefined) return null;
  const { last_price, limits } = market.value;
  const suggested = limits[draft.side.value];
  if (draft.typedLimit.value !== undefined && suggested) {
    const reset = () => {
      draft.typedLimit.value = undefined;
    };
    return <TextButton act={reset}>Reset to {displayPrice(suggested)}</TextButton>;
  }
  if (last_price === null) return <>No recent round has traded, so check the price elsewhere.</>;
  const direction = draft.side.value === "buy" ? "above" : "below";
  return <>0.5% {direction} the last price. You trade at the round’s price, if it is no worse.</>;
}

function FarLimit({ limit }: { limit: string | undefined }) {
  const last = market.value?.last_price;
  if (!last || !limit) return null;
  const worse = (Number(limit) / Number(last) - 1) * (draft.side.value === "buy" ? 1 : -1);
  if (worse < FAR) return null;
  return (
    <Callout tone="warn">
      This limit is {Math.round(worse * 100)}% worse than the last price of {displayPrice(last)},
      and the order may trade at it.
    </Callout>
  );
}

function Crowd() {
  const live = market.value?.live_notes;
  const isFew = live !== undefined && live < FEW_NOTES;
  return (
    <Fact name="Hidden among">
      {live === undefined ? "–" : counted(live, "note")}
      {isFew && <span class="note caution">So few that a maker may guess who you are</span>}
    </Fact>
  );
}

function Costs({ terms }: { terms: Terms }) {
  const renews = draft.renews.value;
  const ether = (amount: string) => <Money of={amount} unit="ETH" round="expand" />;
  return (
    <>
      <Fact name="Escrow at stake until revealed">
        <Money of={terms.escrow} unit={settings().quote} round="expand" />
      </Fact>
      {terms.prepays ? (
        <Fact name="Fees, at most, from your prepaid balance">
          {ether(renews ? terms.trade_cost : terms.reveal_fee)}
        </Fact>
      ) : (
        <Fact name="Fees, plus the reveal’s gas">{ether(renews ? terms.note_fees : "0")}</Fact>
      )}
      <div class="parts">
        <dt>
          {terms.prepays && <>Reveal {ether(terms.reveal_fee)}. </>}
          {renews && (
            <>
              Next note: relayer {ether(terms.relayer_fee)}, keeper {ether(terms.resolver_fee)},
              checkpoint {ether(terms.note_fee)}.
            </>
          )}
        </dt>
        <dd>No fee is taken from the amount.</dd>
      </div>
    </>
  );
}
