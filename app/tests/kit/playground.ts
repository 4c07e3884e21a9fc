// The binary's playground, and its commands.

import { mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT, runCommand, startService } from "./binary.ts";

/** A commit window that no test waits out, in seconds. */
export const LONG_WINDOW = 600;

/** The line that a playground prints once it is ready. */
export interface Playground {
  app: string;
  env: Record<"ETH_RPC_URL" | `FAIRTRADEX_${"DEPLOYMENT" | "HOME" | "RELAYERS"}`, string>;
}

export async function startPlayground(...flags: string[]): Promise<[Playground, stop: () => void]> {
  const app = ["--app", join(ROOT, "app/dist")];
  const service = startService(["playground", "--port", "0", "--quiet", ...app, ...flags]);
  return [await service.ready(), () => service.stop("SIGTERM")];
}

/** The playground that the tests share. */
export function sharedPlayground(): Playground {
  return JSON.parse(process.env.PLAYGROUND ?? "");
}

/** The command line, in a new home folder with a wallet that it has restored from `phrase`. */
export async function commandLine({ env }: Playground, phrase: string) {
  const home = mkdtempSync(`${env.FAIRTRADEX_HOME}-`);
  const run = (...words: string[]) => runCommand(words, { ...env, FAIRTRADEX_HOME: home });
  writeFileSync(join(home, "phrase"), phrase);
  await run("recover", "--no-resume", "--mnemonic-file", join(home, "phrase"));
  return run;
}
