import { isFree, notes, settings, terms } from "../state.ts";
import { holdings } from "../wallet/connection.ts";
import { Callout, Card, Fact, Money } from "./basics.tsx";

export function Balances() {
  const held = holdings.value;
  if (held === undefined) return null;
  const { base, quote } = settings();
  return (
    <Card title="Your account" aside={<a href="#/notes">Manage</a>}>
      <dl class="facts">
        <Fact name="To buy with">
          <Money of={held.quote} unit={quote} />
        </Fact>
        <Fact name="To sell">
          <Money of={held.base} unit={base} />
        </Fact>
        <Fact name="For gas">
          <Money of={held.native} unit="ETH" />
        </Fact>
        {terms.value?.prepays && (
          <Fact name="Prepaid for fees">
            <Money of={held.prepaid} unit="ETH" />
          </Fact>
        )}
        <Fact name="Free notes">{notes.value?.filter(isFree).length}</Fact>
      </dl>
      {held.credits.length > 0 && (
        <Callout tone="info">
          A payment is waiting for you. <a href="#/notes">Claim it</a>
        </Callout>
      )}
    </Card>
  );
}
