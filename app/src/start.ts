// What happens behind the first screen: the SDK loads, connects, syncs, and checks the code and the key.

import { effect, type Signal } from "@preact/signals";
import { run, startSdk, stopSdk } from "./sdk/client.ts";
import {
  type Check,
  codeCheck,
  crash,
  hear,
  isInAnotherTab,
  keyCheck,
  market,
  needsThisTab,
  settings,
  terms,
  trouble,
  until,
  vault,
} from "./state.ts";
import { handOverWhenAsked, takeTurn } from "./tab.ts";
import { sentence } from "./text.ts";
import { discoverWallets, owner } from "./wallet/connection.ts";
import { askWallet } from "./wallet/requests.ts";

const FIRST_RETRY_MS = 2_000;
const LONGEST_RETRY_MS = 30_000;

export async function start(): Promise<void> {
  await takeTurn(() => {
    isInAnotherTab.value = true;
  });
  isInAnotherTab.value = false;
  const warn = (event: Event) => needsThisTab.value && !crash.value && event.preventDefault();
  addEventListener("beforeunload", warn);
  handOverWhenAsked(() => {
    stopSdk();
    removeEventListener("beforeunload", warn);
  });
  discoverWallets();

  await startSdk(settings().text, { hear, askWallet, crashed });
  effect(() => void run("set_owner", { owner: owner.value }));
  vault.value = await run("vault", {});
  terms.value = await persist(
    () => run("connect", {}),
    (message) => {
      trouble.value = message;
    },
  );
  trouble.value = undefined;
  await until(() => market.value !== undefined);
  await Promise.all([check("check_code", codeCheck), check("load_prover", keyCheck)]);
  performance.mark("ready");
}

export function crashed(reason: unknown): void {
  stopSdk();
  crash.value ??= sentence(reason);
}

async function check(command: "check_code" | "load_prover", state: Signal<Check>): Promise<void> {
  await persist(
    () => run(command, {}),
    (failed) => {
      state.value = { failed };
    },
  );
  state.value = "passed";
}

/** Tries until it works, and reports each failure. */
async function persist<T>(work: () => Promise<T>, report: (message: string) => void): Promise<T> {
  for (let pause = FIRST_RETRY_MS; ; pause = Math.min(2 * pause, LONGEST_RETRY_MS)) {
    try {
      return await work();
    } catch (error) {
      report(sentence(error));
    }
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
}
