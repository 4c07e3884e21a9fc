// Putting the SDK's requests to the wallet.

import { signal } from "@preact/signals";
import type { WalletAnswer, WalletRequest } from "../sdk/types.ts";
import { settings, until } from "../state.ts";
import { isSameAddress } from "../text.ts";
import { isDeclined, reasonOf, switchNetwork, wallet, walletAccount } from "./connection.ts";

/** The requests that have not been answered. */
export const pendingRequests = signal<WalletRequest[]>([]);

export async function askWallet(request: WalletRequest): Promise<WalletAnswer> {
  pendingRequests.value = [...pendingRequests.value, request];
  try {
    return await answer(request);
  } finally {
    pendingRequests.value = pendingRequests.value.filter((other) => other !== request);
  }
}

async function answer(request: WalletRequest): Promise<WalletAnswer> {
  const hasAccount = () => isSameAddress(request.from, walletAccount.value);
  // The SDK asks for a signature only once, so that waits for its account. It repeats a transaction.
  if (request.kind === "signature") await until(hasAccount);
  const provider = wallet.value?.provider;
  if (provider === undefined || !hasAccount()) {
    return { refused: `this needs the account ${request.from}; connect it in your wallet` };
  }

  let isAsked = false;
  try {
    const [{ perform }] = await Promise.all([import("./actions.ts"), switchNetwork()]);
    isAsked = true;
    return { done: await perform(provider, settings(), request) };
  } catch (error) {
    return isAsked && !isDeclined(error)
      ? { failed: reasonOf(error) }
      : { refused: reasonOf(error) };
  }
}
