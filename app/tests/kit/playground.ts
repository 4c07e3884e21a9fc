// The real binary: its playground, and its commands.

import { execFile, spawn } from "node:child_process";
import { mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { promisify } from "node:util";

export const ROOT = join(import.meta.dirname, "../../..");
const BINARY = process.env.FAIRTRADEX ?? join(ROOT, "target/debug/fairtradex");

/** The line that a playground prints once it is ready. */
export interface Playground {
  app: string;
  chain_id: number;
  exchange: `0x${string}`;
  beacon: string;
  env: { ETH_RPC_URL: string; FAIRTRADEX_RELAYERS: string; FAIRTRADEX_HOME: string };
}

export async function startPlayground(...flags: string[]): Promise<[Playground, stop: () => void]> {
  const app = ["--app", join(ROOT, "app/dist")];
  const child = spawn(
    BINARY,
    ["playground", "--port", "0", "--quiet", "--json", ...app, ...flags],
    {
      stdio: ["ignore", "pipe", "inherit"],
    },
  );
  for await (const line of createInterface(child.stdout)) {
    return [JSON.parse(line), () => child.kill()];
  }
  throw new Error("the playground ended before it was ready");
}

/** The command line, in a new home folder with a wallet that it has restored from `phrase`. */
export async function commandLine({ env }: Playground, phrase: string) {
  const home = mkdtempSync(`${env.FAIRTRADEX_HOME}-`);
  const run = async (...words: string[]) => {
    const options = { env: { ...env, FAIRTRADEX_HOME: home } };
    return JSON.parse((await promisify(execFile)(BINARY, [...words, "--json"], options)).stdout);
  };
  writeFileSync(join(home, "phrase"), phrase);
  await run("recover", "--no-resume", "--mnemonic-file", join(home, "phrase"));
  return run;
}
