import { useSignal } from "@preact/signals";
import {
  Action,
  Badge,
  bound,
  Callout,
  Card,
  Fact,
  Field,
  Money,
  Submit,
  TaskForm,
  TextButton,
} from "../parts/basics.tsx";
import { useAnswer, useTask } from "../parts/hooks.ts";
import { Words } from "../parts/Phrase.tsx";
import { PREPAID_TRADES, Register } from "../parts/Register.tsx";
import { Faucet, isSignedIn, Setup } from "../parts/Setup.tsx";
import { run } from "../sdk/client.ts";
import type { Holdings, Note, Terms } from "../sdk/types.ts";
import { isFree, notes, settings, terms, until } from "../state.ts";
import { counted } from "../text.ts";
import { holdings } from "../wallet/connection.ts";

export function Notes() {
  const [held, fixed] = [holdings.value, terms.value];
  return (
    <div class="stack roomy">
      <div class="heading">
        <h1>Notes</h1>
        <p class="muted">Each note holds one escrow, and backs one order at a time.</p>
      </div>
      {isSignedIn() && held && fixed ? (
        <div class="halves">
          <div class="stack roomy">
            <NoteList terms={fixed} holdings={held} />
            <Card title="Add a note">
              <Register terms={fixed} />
              {fixed.is_local && <Faucet />}
            </Card>
          </div>
          <div class="stack roomy">
            {fixed.prepays && <Prepaid holdings={held} />}
            <Credits key={held.owner} holdings={held} />
            <Backup />
          </div>
        </div>
      ) : (
        <div class="narrow">
          <Setup />
        </div>
      )}
    </div>
  );
}

function NoteList({ terms, holdings }: { terms: Terms; holdings: Holdings }) {
  const unspent = (notes.value ?? []).filter((note) => isFree(note) || note.status === "in_use");
  return (
    <Card title="Your notes">
      {unspent.length === 0 && <p class="muted">You have no unspent note.</p>}
      {unspent.map((note) => (
        <NoteRow key={note.position} note={note} escrow={terms.escrow} owner={holdings.owner} />
      ))}
      {unspent.length > 0 && !holdings.is_approved && (
        <Callout tone="warn" title="This account has not approved both tokens, so it cannot trade.">
          <Action act={() => run("transact", { action: "approve" })}>Approve the tokens</Action>
        </Callout>
      )}
    </Card>
  );
}

function NoteRow({ note, escrow, owner }: { note: Note; escrow: string; owner: string }) {
  const [task, isOpen, recipient] = [useTask(), useSignal(false), useSignal(owner)];
  const { position, status } = note;
  const toggle = () => {
    [isOpen.value, recipient.value] = [!isOpen.value, owner];
  };
  const withdraw = async () => {
    await run("transact", { action: "withdraw", position, recipient: recipient.value });
    await until(() => !notes.value?.some((it) => it.position === position && isFree(it)));
  };
  return (
    <div class="boxed stack">
      <div class="spread">
        <div>
          <strong>
            <Money of={escrow} unit={settings().quote} />
          </strong>
          <span class="note">Note {position}</span>
        </div>
        <div class="buttons">
          <Badge tone={status === "live" ? "good" : "info"}>
            {status === "live"
              ? "Ready"
              : status === "new"
                ? "Awaiting a checkpoint"
                : "Backing an order"}
          </Badge>
          {isFree(note) && (
            <TextButton act={toggle}>{isOpen.value ? "Cancel" : "Withdraw"}</TextButton>
          )}
        </div>
      </div>
      {isOpen.value && isFree(note) && (
        <TaskForm task={task} act={withdraw}>
          <Field
            label="Send the escrow to"
            kind="address"
            hint="A relayer sends it, for a fee that the note has paid already."
            {...bound(recipient)}
          />
          <Submit task={task}>Withdraw the escrow</Submit>
        </TaskForm>
      )}
    </div>
  );
}

function Prepaid({ holdings: { prepaid, prepaid_trades } }: { holdings: Holdings }) {
  const costs = useAnswer("costs", () => run("costs", { trades: PREPAID_TRADES })).value;
  return (
    <Card title="Prepaid balance">
      <p class="received">
        <Money of={prepaid} unit="ETH" />
        {prepaid_trades !== null && (
          <span class="note">Enough for at least {counted(prepaid_trades, "trade")}</span>
        )}
      </p>
      <p class="muted">
        It pays for reveals and renewals, so that a trade needs no transaction. Top up well before
        you trade, or the two can be linked.
      </p>
      <div class="buttons">
        <Action act={() => run("transact", { action: "top_up", trades: PREPAID_TRADES })}>
          <span>Add {costs && <Money of={costs.prepaid} unit="ETH" round="expand" />}</span>
        </Action>
        {prepaid !== "0" && (
          <Action act={() => run("transact", { action: "take_back" })}>Take it back</Action>
        )}
      </div>
    </Card>
  );
}

function Credits({ holdings: { credits, owner } }: { holdings: Holdings }) {
  const [task, recipient] = [useTask(), useSignal(owner)];
  const claim = () => run("transact", { action: "claim", recipient: recipient.value });
  return (
    <Card title="Credits">
      <p class="muted">
        A payment that cannot be delivered waits here until you claim it.{" "}
        {credits.length === 0 && "None is waiting."}
      </p>
      {credits.length > 0 && (
        <>
          <dl class="facts boxed">
            {credits.map(({ symbol, amount }) => (
              <Fact key={symbol} name="Owed to you">
                <Money of={amount} unit={symbol} />
              </Fact>
            ))}
          </dl>
          <TaskForm task={task} act={claim}>
            <Field
              label="Send it to"
              kind="address"
              hint="If the token refuses this account, name another of yours."
              {...bound(recipient)}
            />
            <Submit task={task}>Claim</Submit>
          </TaskForm>
        </>
      )}
    </Card>
  );
}

function Backup() {
  const [task, password, phrase] = [useTask(), useSignal(""), useSignal<string>()];
  const show = async () => {
    phrase.value = await run("show_phrase", { password: password.value });
    password.value = "";
  };
  const hide = () => {
    phrase.value = undefined;
  };
  return (
    <Card title="Recovery phrase">
      <p class="muted">
        It restores these notes in another browser, or on the command line with{" "}
        <code>fairtradex recover</code>.
      </p>
      {phrase.value ? (
        <>
          <Words phrase={phrase.value} />
          <TextButton act={hide}>Hide it</TextButton>
        </>
      ) : (
        <details>
          <summary>Show it</summary>
          <TaskForm task={task} act={show}>
            <Field label="Password" kind="current-password" {...bound(password)} />
            <Submit task={task}>Show the phrase</Submit>
          </TaskForm>
        </details>
      )}
    </Card>
  );
}
