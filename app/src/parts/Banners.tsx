// What must be seen on every screen.

import type { Order } from "../sdk/types.ts";
import {
  codeCheck,
  foreignOrder,
  isUnlocked,
  keyCheck,
  market,
  needsThisTab,
  notices,
  now,
  openOrders,
  settings,
  terms,
  trouble,
  unattended,
} from "../state.ts";
import { isSameAddress, sentence, shortAddress } from "../text.ts";
import { isOnWrongNetwork, switchNetwork, walletAccount } from "../wallet/connection.ts";
import { pendingRequests } from "../wallet/requests.ts";
import { Action, Callout } from "./basics.tsx";
import { Icon } from "./Icon.tsx";

export function Banners({ isOnTrade }: { isOnTrade: boolean }) {
  const [code, key] = [codeCheck.value, keyCheck.value];
  return (
    <div class="banners stack">
      <Unattended />
      {foreignOrder.value && (
        <Callout tone="bad" title="An escrow is at stake that this page cannot protect.">
          {sentence(foreignOrder.value)}
        </Callout>
      )}
      {trouble.value && (
        <Callout tone="bad" title="The exchange cannot be read. This page keeps trying.">
          {sentence(trouble.value)}
        </Callout>
      )}
      {typeof code === "object" && (
        <Callout
          tone="bad"
          title="The contract’s code is not confirmed, so this page will not deposit into it."
        >
          {code.failed}
        </Callout>
      )}
      {typeof key === "object" && (
        <Callout
          tone="bad"
          title="Without the exchange’s proving key, no note can be made or spent."
        >
          {key.failed}
        </Callout>
      )}
      {terms.value && !terms.value.is_local && !terms.value.is_key_trusted && (
        <Callout
          tone="warn"
          title="Whoever made this exchange’s proving key may be able to take its escrows."
        >
          It uses {terms.value.key}.
        </Callout>
      )}
      {isOnWrongNetwork.value && (
        <Callout tone="warn" title="Your wallet is on another network.">
          <Action act={switchNetwork}>Switch to {settings().network}</Action>
        </Callout>
      )}
      <OtherAccount />
      {!isOnTrade && needsThisTab.value && unattended.value.length === 0 && (
        <Callout tone="warn" title="Keep this tab open.">
          An order still needs it. <a href="#/trade">See its progress</a>
        </Callout>
      )}
    </div>
  );
}

function Unattended() {
  const [stake] = unattended.value;
  if (stake === undefined) return null;
  const advice = !isUnlocked.value
    ? "Unlock your notes now."
    : stake.is_unlocked
      ? "Keep this tab open."
      : "It belongs to another phrase: reload, and restore that one.";
  return (
    <Callout tone="bad" title={`An order is unfinished. ${advice}`}>
      {stake.reveal_by !== null &&
        `Its escrow of ${stake.escrow} can be lost unless it is revealed by ${new Date(stake.reveal_by * 1000).toLocaleTimeString()}. `}
      {!isUnlocked.value && <a href="#/trade">Go to the password</a>}
    </Callout>
  );
}

function OtherAccount() {
  const current = walletAccount.value;
  const asked = pendingRequests.value.find(({ from }) => !isSameAddress(from, current))?.from;
  const placed = openOrders.value.find(
    (it) => it.status !== "revealed" && !isSameAddress(it.owner, current),
  );
  if (asked) {
    return (
      <Callout tone="bad" title={`Switch your wallet back to ${shortAddress(asked)} now.`}>
        An order of that account waits for its signature, and loses its escrow if it is not
        revealed.
      </Callout>
    );
  }
  if (current === undefined || placed === undefined) return null;
  return (
    <Callout tone="warn" title="Your wallet has changed account.">
      The open order belongs to {shortAddress(placed.owner)}, and is paid to it. Switch back, in
      case it has to sign.
    </Callout>
  );
}

/** The SDK's warnings, and what the wallet is waiting for. */
export function Notices() {
  const request = pendingRequests.value.find(({ from }) =>
    isSameAddress(from, walletAccount.value),
  );
  const isHidden = ({ status }: Order) =>
    status === "uncommitted" || (status === "sealed" && market.value?.phase === "commit");
  const dismiss = (message: string) => {
    notices.value = notices.value.filter((notice) => notice.message !== message);
  };
  return (
    <aside class="notices" aria-label="Notices" aria-live="polite">
      {notices.value
        .filter(({ until }) => until > now.value)
        .map(({ message }) => (
          <div key={message} class="callout warn">
            <Icon name="alert" />
            <div>{sentence(message)}</div>
            <button
              type="button"
              class="link"
              aria-label="Dismiss"
              onClick={() => dismiss(message)}
            >
              <Icon name="close" />
            </button>
          </div>
        ))}
      {request && (
        <div class="callout info">
          <span class="spinner" />
          <div>
            Your wallet is asking you to confirm a {request.kind}.{" "}
            {request.kind === "transaction" && openOrders.value.some(isHidden) && (
              <strong>
                Your order is still hidden, and a transaction now can show that it is yours.
              </strong>
            )}
          </div>
        </div>
      )}
    </aside>
  );
}
