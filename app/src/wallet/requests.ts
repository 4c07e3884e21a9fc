// Putting the SDK's requests to the wallet.

import { signal } from "@preact/signals";
import type { Order, WalletAnswer, WalletRequest } from "../sdk/types.ts";
import { openOrders, settings, steps, terms, until } from "../state.ts";
import { isSameAddress } from "../text.ts";
import { isDeclined, reasonOf, switchNetwork, wallet, walletAccount } from "./connection.ts";

/** The requests that have not been answered. */
export const pendingRequests = signal<WalletRequest[]>([]);

/** How long the SDK waits for the owner's reveal, before it tries the relayers again beside it. */
const PATIENCE_MS = 8_000;
/** The open prompts, so that a request that is repeated joins the first. */
const prompts = new Map<string, Promise<WalletAnswer>>();

export function askWallet(request: WalletRequest): Promise<WalletAnswer> {
  if (request.kind === "signature") return sign(request);
  if (!isRevealing(request.from)) return prompt(request);
  const name = [request.from, request.data.nonce, request.data.input].join();
  const answered = prompts.get(name) ?? prompt(request).finally(() => prompts.delete(name));
  prompts.set(name, answered);
  // The prompt stays open. An order is revealed only once, so it does no harm if both go through.
  const overdue = new Promise<WalletAnswer>((resolve) => {
    setTimeout(resolve, PATIENCE_MS, { refused: "your wallet is still waiting for you" });
  });
  return Promise.race([answered, overdue]);
}

/** The SDK stops waiting for a slow signature and asks again, so the answer is kept for a while. */
function sign(request: WalletRequest): Promise<WalletAnswer> {
  const name = JSON.stringify(request);
  const forgetLater = (answer: WalletAnswer) => {
    if ("done" in answer) setTimeout(() => prompts.delete(name), 2 * PATIENCE_MS);
    else prompts.delete(name);
    return answer;
  };
  const answered = prompts.get(name) ?? prompt(request).then(forgetLater);
  prompts.set(name, answered);
  return answered;
}

/** Whether `account` has to send a reveal that a relayer could send too. */
function isRevealing(account: string): boolean {
  const isDue = ({ note, owner }: Order) => {
    const step = steps.value[note];
    return isSameAddress(owner, account) && step?.step === "revealing" && step.by_owner;
  };
  return Boolean(terms.value?.prepays) && openOrders.value.some(isDue);
}

async function prompt(request: WalletRequest): Promise<WalletAnswer> {
  pendingRequests.value = [...pendingRequests.value, request];
  try {
    return await answer(request);
  } finally {
    pendingRequests.value = pendingRequests.value.filter((other) => other !== request);
  }
}

async function answer(request: WalletRequest): Promise<WalletAnswer> {
  const hasAccount = () => isSameAddress(request.from, walletAccount.value);
  // A signature waits for its account. The SDK asks again for a transaction.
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
