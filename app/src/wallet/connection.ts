// Which account is the owner: that of an EIP-6963 wallet, or on a local chain a throw-away one.

import { computed, signal } from "@preact/signals";
import type { EIP1193Provider } from "viem";
import { lastHoldings, remembered, settings } from "../state.ts";
import { isSameAddress } from "../text.ts";

export interface Wallet {
  info: { rdns: string; name: string; icon: string };
  provider: EIP1193Provider;
}

const THROWAWAY = "throwaway";

/** `THROWAWAY`, or the wallet's reverse domain name. */
const choice = remembered("wallet");
export const wallets = signal<Wallet[]>([]);
export const wallet = computed(() => wallets.value.find(({ info }) => info.rdns === choice.value));
export const walletAccount = signal<string>();
const walletChain = signal<number>();

export const isThrowaway = computed(() => choice.value === THROWAWAY);
export const isOnWrongNetwork = computed(
  () => walletAccount.value !== undefined && walletChain.value !== settings().chainId,
);

export const owner = computed(() => {
  if (isThrowaway.value) return THROWAWAY;
  return walletAccount.value === undefined ? null : { wallet: walletAccount.value };
});

/** Those of the account that is connected now, and never an earlier one's. */
export const holdings = computed(() => {
  const held = lastHoldings.value;
  return isThrowaway.value || isSameAddress(held?.owner, walletAccount.value) ? held : undefined;
});

export function discoverWallets(): void {
  addEventListener("eip6963:announceProvider", (event) => {
    const found = (event as CustomEvent<Wallet>).detail;
    if (wallets.value.some(({ info }) => info.rdns === found.info.rdns)) return;
    wallets.value = [...wallets.value, found];
    found.provider.on("accountsChanged", ([account]) => {
      if (wallet.value === found) walletAccount.value = account;
    });
    found.provider.on("chainChanged", (chain) => {
      if (wallet.value === found) walletChain.value = Number(chain);
    });
    // A wallet that is locked or has forgotten the page is simply offered again.
    if (wallet.value === found) adopt(found, "eth_accounts").catch(() => {});
  });
  dispatchEvent(new Event("eip6963:requestProvider"));
}

export async function connect(chosen: Wallet): Promise<void> {
  await explained(adopt(chosen, "eth_requestAccounts"));
  await switchNetwork();
}

/** Asks the wallet to go to the exchange's network, and to add it first if it must. */
export async function switchNetwork(): Promise<void> {
  if (!isOnWrongNetwork.value || wallet.value === undefined) return;
  const { provider } = wallet.value;
  const { switchChain } = await import("./actions.ts");
  await explained(switchChain(provider, settings()));
  walletChain.value = Number(await provider.request({ method: "eth_chainId" }));
}

export function chooseThrowaway(): void {
  disconnect();
  choice.value = THROWAWAY;
}

export function disconnect(): void {
  choice.value = null;
  walletAccount.value = undefined;
  lastHoldings.value = undefined;
}

async function adopt(chosen: Wallet, method: "eth_accounts" | "eth_requestAccounts") {
  const [account] = (await chosen.provider.request({ method })) as string[];
  walletChain.value = Number(await chosen.provider.request({ method: "eth_chainId" }));
  choice.value = chosen.info.rdns;
  walletAccount.value = account;
}

/** Whether an error, or any of its causes, has EIP-1193's code for a user who said no. */
export function isDeclined(error: unknown): boolean {
  const { code, cause } = (error ?? {}) as { code?: unknown; cause?: unknown };
  return code === 4001 || (cause !== undefined && isDeclined(cause));
}

export function reasonOf(error: unknown): string {
  if (isDeclined(error)) return "you declined the request in your wallet";
  const { details, message } = (error ?? {}) as { details?: unknown; message?: unknown };
  return String(details || message || "the wallet gave no reason");
}

function explained<T>(request: Promise<T>): Promise<T> {
  return request.catch((error) => Promise.reject(new Error(reasonOf(error))));
}
