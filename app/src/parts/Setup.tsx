// The steps from a first visit to a note that can trade.

import type { ComponentChildren } from "preact";
import { run } from "../sdk/client.ts";
import {
  activity,
  hasFreeNote,
  isUnlocked,
  notes,
  openOrders,
  settings,
  terms,
  until,
  vault,
} from "../state.ts";
import { sentence } from "../text.ts";
import { chooseThrowaway, connect, holdings, owner, wallets } from "../wallet/connection.ts";
import { Action, Card, Money, Waiting } from "./basics.tsx";
import { Icon } from "./Icon.tsx";
import { Phrase } from "./Phrase.tsx";
import { Register } from "./Register.tsx";

/** Whether the page knows the account and its notes. */
export function isSignedIn(): boolean {
  return isUnlocked.value && owner.value !== null && notes.value !== undefined;
}

export function needsSetup(): boolean {
  return !isSignedIn() || !(hasFreeNote.value || openOrders.value.length > 0);
}

export function Setup() {
  // Someone who returns may have an order at stake, so nothing comes before the password.
  if (vault.value?.exists && !isUnlocked.value) {
    return (
      <Card title="Unlock your notes" aside={<Icon name="lock" />}>
        <Phrase />
      </Card>
    );
  }
  if (isUnlocked.value && owner.value && !(notes.value && holdings.value)) {
    return (
      <Card title="Finding your notes">
        <Waiting>{activity.value ? sentence(activity.value) : "Reading the chain…"}</Waiting>
      </Card>
    );
  }
  const hasNote = hasFreeNote.value || openOrders.value.length > 0;
  const steps: [name: string, isDone: boolean, body: ComponentChildren][] = [
    ["Connect an account", owner.value !== null, <Connect key="connect" />],
    ["Back up your notes", isUnlocked.value, <Phrase key="phrase" />],
    ["Add funds", hasNote || Boolean(holdings.value?.covers_escrow), <Funds key="funds" />],
    ["Register a note", hasNote, terms.value && <Register key="register" terms={terms.value} />],
  ];
  const current = steps.findIndex(([, isDone]) => !isDone);
  return (
    <Card
      title="Get ready to trade"
      aside={
        <span class="muted">
          Step {current + 1} of {steps.length}
        </span>
      }
    >
      <ol class="steps">
        {steps.map(([name, isDone, body], index) => (
          <li
            key={name}
            class={isDone ? "done" : ""}
            aria-current={index === current ? "step" : undefined}
          >
            <span class="mark">{isDone ? <Icon name="check" /> : index + 1}</span>
            <div class="stack">
              <h3>{name}</h3>
              {index === current && body}
            </div>
          </li>
        ))}
      </ol>
    </Card>
  );
}

function Connect() {
  const isLocal = terms.value?.is_local;
  return (
    <>
      <p class="muted">
        {wallets.value.length > 0 || isLocal
          ? "This account pays for your orders, and receives what they trade for."
          : "No wallet was found in this browser. Install one, and reload."}
      </p>
      {wallets.value.map((wallet) => (
        <Action key={wallet.info.rdns} act={() => connect(wallet)}>
          {wallet.info.icon.startsWith("data:image/") && (
            <img src={wallet.info.icon} alt="" width="20" height="20" />
          )}
          {wallet.info.name}
        </Action>
      ))}
      {isLocal && (
        <button type="button" class="button primary" onClick={chooseThrowaway}>
          Use a test account
        </button>
      )}
    </>
  );
}

export function Faucet({ isPrimary }: { isPrimary?: boolean }) {
  const fund = async () => {
    await run("transact", { action: "faucet" });
    await until(() => holdings.value?.covers_escrow ?? true);
  };
  return (
    <Action isPrimary={isPrimary} act={fund}>
      Get test money
    </Action>
  );
}

function Funds() {
  if (terms.value === undefined) return null;
  return (
    <>
      <p class="muted">
        A note takes an escrow of{" "}
        <Money of={terms.value.escrow} unit={settings().quote} round="expand" />, and some ETH for
        fees and gas.{" "}
        {terms.value.is_local
          ? "This is a local chain, so the money is free and worth nothing."
          : `Send them to your account on ${settings().network}.`}
      </p>
      {terms.value.is_local && <Faucet isPrimary />}
    </>
  );
}
