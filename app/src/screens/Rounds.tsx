import { useSignal } from "@preact/signals";
import { displayPrice } from "../amounts.ts";
import {
  Badge,
  Callout,
  Card,
  Cell,
  Money,
  Problem,
  Table,
  TextButton,
  Waiting,
} from "../parts/basics.tsx";
import { Chart } from "../parts/Chart.tsx";
import { useAnswer } from "../parts/hooks.ts";
import { route } from "../route.ts";
import { run } from "../sdk/client.ts";
import type { Audit, Point, Round } from "../sdk/types.ts";
import { market, settings } from "../state.ts";
import { counted, localTime, sentence, shortAddress } from "../text.ts";

const PAGE = 30;

export function Rounds() {
  const [count, current] = [useSignal(PAGE), market.value?.round];
  const list = useAnswer(current === undefined ? null : `${current}/${count.value}`, () =>
    run("rounds", { count: count.value }),
  );
  const rounds = list.value;
  const chosen = /^\d{1,15}$/.test(route.value[1] ?? "")
    ? Number(route.value[1])
    : rounds?.[0]?.round;
  const more = () => {
    count.value += PAGE;
  };
  return (
    <div class="stack roomy">
      <div class="heading">
        <h1>Rounds</h1>
        <p class="muted">
          Each round trades at one price. This page clears it again from the chain’s logs, to check
          it.
        </p>
      </div>
      <Problem text={list.error} />
      {!rounds && !list.error && <Waiting>Reading the rounds…</Waiting>}
      {rounds?.length === 0 && <p class="card muted">No round has been paid out yet.</p>}
      {rounds && rounds.length > 0 && (
        <div class="wide-and-narrow">
          <Prices rounds={rounds} />
          <Card title="Latest rounds">
            <ul class="rounds">
              {rounds.map(({ round, time, price, orders }) => (
                <li key={round}>
                  <a
                    class="spread"
                    href={`#/rounds/${round}`}
                    aria-current={round === chosen ? "true" : undefined}
                  >
                    <span>
                      Round {round}
                      <span class="note">
                        {localTime(time)} · {counted(orders, "order")}
                      </span>
                    </span>
                    <strong>{price ? displayPrice(price) : "No trade"}</strong>
                  </a>
                </li>
              ))}
            </ul>
            {rounds.length === count.value && <TextButton act={more}>Show older rounds</TextButton>}
          </Card>
        </div>
      )}
      {chosen !== undefined && current !== undefined && (
        <RoundAudit key={chosen} round={chosen} isPast={chosen < current} />
      )}
    </div>
  );
}

function Prices({ rounds }: { rounds: Round[] }) {
  const { base, quote } = settings();
  const points = rounds.flatMap(({ round, price }): Point[] =>
    price ? [[round, Number(price)]] : [],
  );
  return (
    <Card title="Price by round" aside={<span class="note">{`${quote} per ${base}`}</span>}>
      {points.length === 0 ? (
        <p class="muted">None of these rounds traded.</p>
      ) : (
        <Chart
          isHistory
          description="The price of each round in the list"
          lines={[{ kind: "price", points }]}
          dots={points}
        />
      )}
    </Card>
  );
}

function RoundAudit({ round, isPast }: { round: number; isPast: boolean }) {
  const { value: audit, error } = useAnswer(String(isPast), () => run("audit", { round }));
  const price = audit && (
    <Badge>{audit.price ? `Cleared at ${displayPrice(audit.price)}` : "No trade"}</Badge>
  );
  return (
    <Card title={`Round ${round}`} aside={price}>
      <Problem text={error} />
      {!audit && !error && <Waiting>Auditing…</Waiting>}
      {audit && (
        <>
          <Verdict audit={audit} />
          <Curves audit={audit} />
          <Fills audit={audit} />
        </>
      )}
    </Card>
  );
}

function Verdict({ audit: { discrepancies, forfeited } }: { audit: Audit }) {
  if (discrepancies.length > 0) {
    return (
      <Callout tone="bad" title="This round does not follow the rules.">
        {discrepancies.map(sentence).join(" ")}
      </Callout>
    );
  }
  return (
    <Callout tone="good" title="Audited in this browser.">
      The price and every payment are what the rules give.{" "}
      {forfeited > 0 && `${counted(forfeited, "commit")} went unrevealed, and took no part.`}
    </Callout>
  );
}

function Curves({ audit: { curves, round } }: { audit: Audit }) {
  if (curves === null) return null;
  return (
    <figure>
      <Chart
        description={`Demand and supply in round ${round}, by price`}
        lines={[
          { kind: "demand", points: curves.demand },
          { kind: "supply", points: curves.supply },
        ]}
        band={curves.market}
        dots={curves.clearing ? [curves.clearing] : []}
      />
      <figcaption class="note legend">
        <span class="demand">Buyers</span>
        <span class="supply">Sellers</span>
        {curves.market && <span class="band">Best maker’s spread</span>}
        <span>{`Value in ${settings().quote} that accepts each price`}</span>
      </figcaption>
    </figure>
  );
}

function Fills({ audit: { fills, round } }: { audit: Audit }) {
  const { base, quote } = settings();
  return (
    <Table
      name={`Fills of round ${round}`}
      columns={["Account", "Side", "Limit", "Spent", "Received", "Outcome"]}
    >
      {fills.map(({ account, is_maker, side, limit, spent, received, outcome }, row) => (
        <tr key={`${row}${account}`}>
          <Cell name="Account">
            <code title={account}>{shortAddress(account)}</code> {is_maker && <Badge>Maker</Badge>}
          </Cell>
          <Cell name="Side">
            <strong class={side}>{side === "buy" ? "Buy" : "Sell"}</strong>
          </Cell>
          <Cell name="Limit">{displayPrice(limit)}</Cell>
          <Cell name="Spent">
            <Money of={spent} unit={side === "buy" ? quote : base} round="expand" />
          </Cell>
          <Cell name="Received">
            <Money of={received} unit={side === "buy" ? base : quote} />
          </Cell>
          <Cell name="Outcome">{outcome}</Cell>
        </tr>
      ))}
    </Table>
  );
}
