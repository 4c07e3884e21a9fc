// The page's line to the worker.

import { proxy, type Remote, wrap } from "comlink";
import { startWorker } from "../policy.ts";
import type { Commands, Failure, SdkEvent, WalletAnswer, WalletRequest } from "./types.ts";
import type { WorkerApi } from "./worker.ts";
import workerUrl from "./worker.ts?worker&url";

export interface Listeners {
  hear(event: SdkEvent): void;
  askWallet(request: WalletRequest): Promise<WalletAnswer>;
  crashed(reason: string): void;
}

export class SdkError extends Error {
  readonly code: string | null;

  constructor({ code, message }: Failure) {
    super(message);
    this.code = code;
  }
}

const started = Promise.withResolvers<Remote<WorkerApi>>();
let worker: Worker | undefined;

export async function startSdk(settings: string, listeners: Listeners): Promise<void> {
  worker = startWorker(workerUrl);
  worker.onerror = (event) => listeners.crashed(event.message || "its code could not be loaded");
  const api = wrap<WorkerApi>(worker);
  await api.start(
    settings,
    proxy((event) => listeners.hear(JSON.parse(event))),
    proxy(async (request) => JSON.stringify(await listeners.askWallet(JSON.parse(request)))),
  );
  started.resolve(api);
}

export function stopSdk(): void {
  worker?.terminate();
}

/** Carries out a command, as soon as the SDK has loaded. */
export async function run<Name extends keyof Commands>(
  name: Name,
  args: Commands[Name][0],
): Promise<Commands[Name][1]> {
  const api = await started.promise;
  const { result, failure } = JSON.parse(await api.run(JSON.stringify({ [name]: args })));
  if (failure) throw new SdkError(failure);
  return result;
}
