// A headless wallet, which the page finds by EIP-6963.

import type { BrowserContext } from "@playwright/test";
import headless, { type Web3ProviderBackend } from "headless-web3-provider";
import { generatePrivateKey, privateKeyToAddress } from "viem/accounts";
import type { Playground } from "./playground.ts";

type Request = { method: string; params?: never[] };
type Answer = { result?: unknown; error?: { code?: number; message: string } };

export const SIGNATURE = "eth_signTypedData_v4";
export const TRANSACTION = "eth_sendTransaction";
const PROMPTS = [
  SIGNATURE,
  TRANSACTION,
  "eth_requestAccounts",
  "wallet_addEthereumChain",
  "wallet_switchEthereumChain",
];

export class Wallet {
  /** What it has asked its user to confirm. */
  prompts: string[] = [];
  /** What its user says no to. */
  declines: string[] = [];
  /** What its user never answers. */
  ignores: string[] = [];
  readonly #key = generatePrivateKey();
  readonly address = privateKeyToAddress(this.#key);
  readonly #backend: Web3ProviderBackend;

  /** It starts on another network, and does not know the playground's. */
  constructor(context: BrowserContext, playground: Playground) {
    const emit = async (_method: string, ...detail: unknown[]) => {
      const tell = (detail: unknown[]) => dispatchEvent(new CustomEvent("wallet", { detail }));
      await Promise.allSettled(context.pages().map((page) => page.evaluate(tell, detail)));
    };
    this.#backend = headless.makeHeadlessWeb3Provider(
      [this.#key],
      1,
      playground.env.ETH_RPC_URL,
      emit,
      {
        permitted: PROMPTS,
      },
    );
  }

  async install(context: BrowserContext): Promise<void> {
    await context.exposeFunction("askWallet", (request: Request) => this.#answer(request));
    await context.addInitScript(announce);
  }

  /** Sends a transaction that the page has not asked for. */
  async send(to: string, data: string): Promise<void> {
    const params = [{ from: this.address, to, data }] as never[];
    await this.#backend.request({ method: TRANSACTION, params });
  }

  switchAccount(): Promise<void> {
    return this.#backend.changeAccounts([generatePrivateKey()]);
  }

  switchBack(): Promise<void> {
    return this.#backend.changeAccounts([this.#key]);
  }

  async #answer(request: Request): Promise<Answer> {
    if (PROMPTS.includes(request.method)) this.prompts.push(request.method);
    if (this.ignores.includes(request.method)) await new Promise(() => {});
    if (this.declines.includes(request.method)) {
      return { error: { code: 4001, message: "User rejected the request." } };
    }
    try {
      return { result: await this.#backend.request(request) };
    } catch (error) {
      const { code, message } = error as { code?: number; message: string };
      return { error: { code, message } };
    }
  }
}

/** Runs in the page. The library's own version loses the codes of errors, and serves only one tab. */
function announce(): void {
  const { askWallet } = window as unknown as { askWallet(request: Request): Promise<Answer> };
  const provider = {
    async request(request: Request) {
      const { result, error } = await askWallet(request);
      if (error) throw Object.assign(new Error(error.message), error);
      return result;
    },
    on(name: string, listener: (value: unknown) => void) {
      addEventListener("wallet", (event) => {
        const [emitted, value] = (event as CustomEvent).detail;
        if (emitted === name) listener(value);
      });
    },
  };
  const detail = { provider, info: { name: "Headless wallet", rdns: "test.headless", icon: "" } };
  addEventListener("eip6963:requestProvider", () => {
    dispatchEvent(new CustomEvent("eip6963:announceProvider", { detail }));
  });
}
