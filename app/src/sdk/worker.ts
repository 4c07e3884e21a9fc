// The worker that runs the SDK, so that syncing and proving never hold up the page.

import { expose } from "comlink";
import init, { Session } from "../../wasm/fairtradex_web.js";
import { Files } from "./storage.ts";

let session: Session | undefined;

const api = {
  async start(
    settings: string,
    emit: (event: string) => void,
    askWallet: (request: string) => Promise<string>,
  ): Promise<void> {
    const [files] = await Promise.all([Files.load(), init()]);
    session = new Session(settings, {
      emit: (event: string) => emit(event),
      askWallet: (request: string) => askWallet(request),
      read: (key: string) => files.read(key),
      write: (key: string, value: Uint8Array) => files.write(key, value),
      keys: () => files.keys(),
      flush: () => files.flush(),
    });
  },

  run(command: string): Promise<string> {
    if (session === undefined) throw new Error("the SDK has not started");
    return session.run(command);
  },
};

export type WorkerApi = typeof api;

expose(api);
