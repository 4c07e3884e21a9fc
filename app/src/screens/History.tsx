import { displayPrice } from "../amounts.ts";
import { Action, Badge, Card, Cell, Money, Problem, Table, Waiting } from "../parts/basics.tsx";
import { useAnswer } from "../parts/hooks.ts";
import { Icon } from "../parts/Icon.tsx";
import { verdictOf } from "../parts/OrderProgress.tsx";
import { Setup } from "../parts/Setup.tsx";
import { run } from "../sdk/client.ts";
import type { Order } from "../sdk/types.ts";
import { notes, orders } from "../state.ts";
import { counted, localTime } from "../text.ts";

const COLUMNS = ["Time", "Order", "Limit", "Price", "Spent", "Received", "Result", "Round"];

export function History() {
  return (
    <div class="stack roomy">
      <div class="heading">
        <h1>History</h1>
        <p class="muted">
          Every order of your notes, read from the chain and decrypted in this browser. Reading old
          blocks can show the RPC roughly when your oldest order was.
        </p>
      </div>
      {notes.value ? (
        <Orders />
      ) : (
        <div class="narrow">
          <Setup />
        </div>
      )}
    </div>
  );
}

function Orders() {
  const old = useAnswer("history", () => run("read_history", {}));
  const list = orders.value.toReversed();
  const exportButton = (
    <div class="buttons">
      <Action act={exportCsv}>
        <Icon name="download" /> Export CSV
      </Action>
    </div>
  );
  return (
    <Card title={counted(list.length, "order")} aside={list.length > 0 && exportButton}>
      {list.length > 0 ? (
        <Table name="Your orders" columns={COLUMNS}>
          {list.map((order) => (
            <Row key={order.note} order={order} />
          ))}
        </Table>
      ) : (
        <p class="muted">
          Your orders will appear here. <a href="#/trade">Place one</a>
        </p>
      )}
      {old.isStale && <Waiting>Looking for older orders…</Waiting>}
      <Problem text={old.error} />
    </Card>
  );
}

function Row({ order }: { order: Order }) {
  const [verdict, tone] = verdictOf(order);
  const { side, spent, received, price, round } = order;
  return (
    <tr>
      <Cell name="Time">{localTime(order.time)}</Cell>
      <Cell name="Order">
        <strong class={side}>{side === "buy" ? "Buy with" : "Sell"}</strong>{" "}
        <Money of={order.amount} unit={order.spent_token} round="expand" />
      </Cell>
      <Cell name="Limit">{displayPrice(order.limit)}</Cell>
      <Cell name="Price">{price ? displayPrice(price) : "–"}</Cell>
      <Cell name="Spent">
        {spent ? <Money of={spent} unit={order.spent_token} round="expand" /> : "–"}
      </Cell>
      <Cell name="Received">
        {received ? <Money of={received} unit={order.received_token} /> : "–"}
      </Cell>
      <Cell name="Result">
        <span title={order.explanation ?? undefined}>
          <Badge tone={tone}>{verdict}</Badge>
        </span>
      </Cell>
      <Cell name="Round">
        {round === null ? "–" : <a href={`#/rounds/${round}`}>Round {round}</a>}
      </Cell>
    </tr>
  );
}

async function exportCsv(): Promise<void> {
  const file = new Blob([await run("history_csv", {})], { type: "text/csv" });
  const link = document.createElement("a");
  link.href = URL.createObjectURL(file);
  link.download = "fairtradex-history.csv";
  link.click();
}
