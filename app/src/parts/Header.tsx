import { effect } from "@preact/signals";
import { remembered, settings } from "../state.ts";
import { shortAddress } from "../text.ts";
import {
  disconnect,
  holdings,
  isThrowaway,
  owner,
  wallet,
  walletAccount,
} from "../wallet/connection.ts";
import { Icon } from "./Icon.tsx";

/** None follows the system. */
const theme = remembered("theme");
effect(() => {
  document.documentElement.style.colorScheme = theme.value ?? "";
});

function switchTheme(): void {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const next = (theme.value ?? system) === "dark" ? "light" : "dark";
  theme.value = next === system ? null : next;
}

export function Header({
  screens,
  current,
}: {
  screens: { path: string; name: string }[];
  current: string;
}) {
  return (
    <header>
      <a class="brand" href="#/trade">
        <img src="logo.svg" alt="" width="28" height="28" />
        FairTraDEX
      </a>
      <nav aria-label="Screens">
        {screens.map(({ path, name }) => (
          <a key={path} href={`#/${path}`} aria-current={path === current ? "page" : undefined}>
            {name}
          </a>
        ))}
      </nav>
      <div class="tools">
        <span class="chip network">{settings().network}</span>
        {owner.value && <Account />}
        <button
          type="button"
          class="chip square"
          aria-label="Switch between light and dark"
          onClick={switchTheme}
        >
          <Icon name="theme" />
        </button>
      </div>
    </header>
  );
}

function Account() {
  const address = holdings.value?.owner ?? walletAccount.value;
  return (
    <>
      <button type="button" class="chip" popovertarget="account">
        <span class="dot" />
        {address ? shortAddress(address) : "Test account"}
      </button>
      <div id="account" class="card" popover="auto">
        <div class="stack">
          <strong>{isThrowaway.value ? "Throw-away test account" : wallet.value?.info.name}</strong>
          {address && <code>{address}</code>}
          <button type="button" class="button" onClick={disconnect}>
            Disconnect
          </button>
        </div>
      </div>
    </>
  );
}
