// The real binary, run for its JSON.

import { execFile, spawn } from "node:child_process";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { promisify } from "node:util";

export const ROOT = join(import.meta.dirname, "../../..");
const BINARY = process.env.FAIRTRADEX ?? join(ROOT, "target/debug/fairtradex");

// biome-ignore lint/suspicious/noExplicitAny: tests reach into output whose shape is the SDK's
export type Json = any;
type Variables = Record<string, string>;

/** Runs a command to its end, and returns its last line. */
export async function runCommand(words: string[], env: Variables): Promise<Json> {
  const { stdout } = await promisify(execFile)(BINARY, [...words, "--json"], { env });
  return JSON.parse(stdout.trim().split("\n").at(-1) || "null");
}

export interface Service {
  /** Resolves with the first line that it prints. */
  ready(): Promise<Json>;
  stop(signal: "SIGTERM" | "SIGKILL"): void;
}

/** Starts a command that keeps running. */
export function startService(words: string[], env: Variables = {}): Service {
  const child = spawn(BINARY, [...words, "--json"], {
    env: { FAIRTRADEX_LOG_LEVEL: "warn", ...env },
    stdio: ["ignore", "pipe", "inherit"],
  });
  const first = createInterface(child.stdout)[Symbol.asyncIterator]().next();
  return {
    async ready() {
      const { done, value } = await first;
      if (done) throw new Error(`fairtradex ${words[0]} ended before it was ready`);
      return JSON.parse(value);
    },
    stop: (signal) => void child.kill(signal),
  };
}
