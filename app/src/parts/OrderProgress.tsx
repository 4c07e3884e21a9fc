// An order from its proof to its fill.

import { displayPrice } from "../amounts.ts";
import { run } from "../sdk/client.ts";
import type { Failure, Order, Step } from "../sdk/types.ts";
import { isSafe, isUnfunded, market, settings, steps, terms } from "../state.ts";
import { sentence } from "../text.ts";
import { holdings } from "../wallet/connection.ts";
import { Action, Badge, Callout, Card, Fact, Money, type Tone } from "./basics.tsx";
import { dismissResult, tryAgain } from "./draft.ts";
import { Icon } from "./Icon.tsx";

const STAGES = [
  "Prove that you hold a note",
  "Seal the order on the chain",
  "Post its timed envelope",
  "Reveal after the deadline",
  "Get paid",
];
const ENVELOPE = 2;

/** The order's place among `STAGES`, and what is happening there. */
function stageOf(order: Order, step: Step | undefined): [number, string] {
  if (order.status === "revealed")
    return [4, "It is in the book. The round is paid once all are revealed."];
  if (order.status === "uncommitted") {
    switch (step?.step) {
      case "committing":
      case "committed":
        return [1, "A relayer sends it, so that your address is not on it."];
      case "awaiting_round":
        return [0, "This round takes no more orders. Yours joins the next."];
      case "awaiting_keeper":
        return [0, "Waiting for a keeper."];
      case "awaiting_checkpoint":
        return [0, "Waiting for your note to enter a checkpoint."];
      default:
        return [0, "The proof is made in this browser, and does not say which note."];
    }
  }
  if (step?.step === "signing") return [3, "Sign in your wallet now."];
  if (step?.step === "revealing" && step.by_owner)
    return [3, "Confirm the transaction in your wallet now."];
  if (market.value?.phase !== "commit")
    return [3, "The deadline has passed, and it is being revealed."];
  if (order.detached || step?.step === "must_stay") return [3, "Until then, nobody can read it."];
  return [
    ENVELOPE,
    "With it, any keeper can reveal the order for you, but only after the deadline.",
  ];
}

function Summary({ order }: { order: Order }) {
  return (
    <p class="muted">
      {order.side === "buy" ? (
        <>
          Buy <bdi>{order.received_token}</bdi> with
        </>
      ) : (
        "Sell"
      )}{" "}
      <Money of={order.amount} unit={order.spent_token} round="expand" />
      {order.limit === "market"
        ? " at any price"
        : ` at ${displayPrice(order.limit)} or ${order.side === "buy" ? "less" : "more"}`}
    </p>
  );
}

export function OrderProgress({ order }: { order: Order }) {
  const step = steps.value[order.note];
  const [current, detail] = stageOf(order, step);
  const lacksEnvelope = order.status === "sealed" && current > ENVELOPE && !order.detached;
  return (
    <Card title="Your order" aside={order.round !== null && <Badge>Round {order.round}</Badge>}>
      <Summary order={order} />
      <div class="verdict">
        {isSafe(order) ? (
          <Callout tone="good" title="It is safe to close this tab.">
            {order.status === "revealed"
              ? "Your order is revealed, and your escrow is safe."
              : "A keeper can reveal your order without you."}{" "}
            Come back any time to see the fill.
          </Callout>
        ) : (
          <Callout tone="warn" title="Keep this tab open.">
            {step?.step === "must_stay" &&
              step.code !== "not_asked_for" &&
              `${sentence(step.reason)} `}
            Once it is sealed, an order that is not revealed loses its escrow
            {terms.value && (
              <>
                {" "}
                of <Money of={terms.value.escrow} unit={settings().quote} />
              </>
            )}
            .
          </Callout>
        )}
      </div>
      {order.side === "sell" && order.status !== "revealed" && (
        <Callout
          tone={isUnfunded(order) ? "bad" : "info"}
          title={isUnfunded(order) ? "Your account cannot pay for this order now." : undefined}
        >
          Keep <Money of={order.amount} unit={order.spent_token} round="expand" /> in your account,
          and approved, until the order is revealed. Without them it loses its escrow.
        </Callout>
      )}
      {step?.step === "awaiting_keeper" && <LateKeeper order={order} />}
      <ol class="steps">
        {STAGES.map((name, index) => {
          const isSkipped = index === ENVELOPE && lacksEnvelope;
          const isDone = index < current && !isSkipped;
          return (
            <li
              key={name}
              class={isDone ? "done" : ""}
              aria-current={index === current ? "step" : undefined}
            >
              <span class="mark">
                {isDone ? (
                  <Icon name="check" />
                ) : index === current ? (
                  <span class="spinner" />
                ) : isSkipped ? (
                  "–"
                ) : (
                  index + 1
                )}
              </span>
              <div>
                <h3>{isSkipped ? "No envelope: you stay instead" : name}</h3>
                {index === current && <p class="note">{detail}</p>}
              </div>
            </li>
          );
        })}
      </ol>
    </Card>
  );
}

function LateKeeper({ order: { note, status } }: { order: Order }) {
  return (
    <Callout tone="info" title="The exchange is waiting for a keeper.">
      <p>
        You can wait, or send the keeper’s steps from your account and pay their gas.{" "}
        {status === "uncommitted" &&
          "Your order is not sealed yet, so that can show others that it is yours."}
      </p>
      <Action act={() => run("allow_keeping", { note })}>Do the keeper’s work</Action>
    </Callout>
  );
}

/** How an order stands, in a word or two. */
export function verdictOf({ status, spent, outcome }: Order): [string, Tone] {
  if (status === "forfeited") return ["Escrow lost", "bad"];
  if (status !== "settled")
    return [{ uncommitted: "Placing", sealed: "Sealed", revealed: "Revealed" }[status], "info"];
  if (spent === "0") return ["Not filled", "warn"];
  return [outcome === "rationed" ? "Partly filled" : "Filled", "good"];
}

export function OrderResult({ order }: { order: Order }) {
  const [verdict, tone] = verdictOf(order);
  const { spent, received, price } = order;
  const hasTraded = spent !== null && received !== null && spent !== "0";
  return (
    <Card
      title={`Order ${order.status === "forfeited" ? "forfeited" : verdict.toLowerCase()}`}
      aside={<Badge tone={tone}>Round {order.round}</Badge>}
    >
      <Summary order={order} />
      {order.status === "forfeited" && (
        <Callout tone="bad">
          It was not revealed in time, so it did not trade and its escrow is lost.
        </Callout>
      )}
      {order.status === "settled" && !hasTraded && (
        <Callout tone="info" title={order.explanation ?? undefined}>
          {price && `The round cleared at ${displayPrice(price)}. `}The whole amount was refunded.
        </Callout>
      )}
      {hasTraded && (
        <>
          <p class="received">
            <span class="note">You received</span>
            <Money of={received} unit={order.received_token} />
          </p>
          <dl class="facts boxed">
            <Fact name="You spent">
              <Money of={spent} unit={order.spent_token} round="expand" />
            </Fact>
            <Fact name="The round’s price">{price && displayPrice(price)}</Fact>
          </dl>
          {order.outcome === "rationed" && (
            <p class="muted">{order.explanation} The rest was refunded.</p>
          )}
        </>
      )}
      {Boolean(holdings.value?.credits.length) && (
        <Callout tone="warn">
          A payment could not be delivered to your account. <a href="#/notes">Claim it</a>
        </Callout>
      )}
      <div class="buttons">
        {!hasTraded && <TryAgain order={order} />}
        <a class="button" href={`#/rounds/${order.round}`}>
          Audit the round
        </a>
        <Done />
      </div>
    </Card>
  );
}

export function OrderUnplaced({ order, failure }: { order: Order; failure: Failure }) {
  return (
    <Card title="Order not placed">
      <Summary order={order} />
      <Callout tone="bad" title="It never reached the chain, and cost you nothing.">
        {sentence(failure.message)}
      </Callout>
      <div class="buttons">
        <TryAgain order={order} />
        <Done />
      </div>
    </Card>
  );
}

function TryAgain({ order }: { order: Order }) {
  return (
    <button type="button" class="button primary" onClick={() => tryAgain(order)}>
      Try again
    </button>
  );
}

function Done() {
  return (
    <button type="button" class="button" onClick={dismissResult}>
      Done
    </button>
  );
}
