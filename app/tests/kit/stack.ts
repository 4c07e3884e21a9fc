// An exchange whose services are started one by one, so that a test can leave one out.

import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { slice } from "viem";
import { ROOT, runCommand, type Service, startService } from "./binary.ts";
import { Chain, DEVNET_PHRASE } from "./chain.ts";
import { Gateway } from "./gateway.ts";
import { LONG_WINDOW, type Playground, sharedPlayground } from "./playground.ts";

const ROLES = ["deployer", "relayer", "keeper", "maker"] as const;
/** The parameters, the verifying key and the hasher, which both versions' constructors take. */
const CONSTRUCTOR_BYTES = 32 * (15 + 22 + 1);

function signAs(role: (typeof ROLES)[number]): string[] {
  return ["--mnemonic", DEVNET_PHRASE, "--mnemonic-index", String(ROLES.indexOf(role))];
}

export class Stack {
  /** The exchange, with the shared playground's page. */
  playground!: Playground;
  /** Stands before the one relay of drand that the deployment names. */
  drand!: Gateway;
  readonly #folder = mkdtempSync(join(tmpdir(), "fairtradex-stack-"));
  readonly #services: Service[] = [];
  readonly #env = {
    ETH_RPC_URL: "",
    FAIRTRADEX_DEPLOYMENT: join(this.#folder, "deployment.json"),
    FAIRTRADEX_HOME: join(this.#folder, "home"),
    FAIRTRADEX_PASSWORD: "only for this test",
  };

  /** Starts a chain, a beacon, an exchange of that version and its relayer. */
  async start(version: 1 | 2): Promise<void> {
    this.#env.ETH_RPC_URL = (await this.#spawn("devnet", "--port", "0").ready()).url;
    this.drand = await Gateway.before((await this.#spawn("beacon", "--port", "0").ready()).url);
    const config = join(this.#folder, "parameters.toml");
    const parameters = readFileSync(join(ROOT, "deploy/devnet.toml"), "utf8")
      .replace(/^commit_window = .*/m, `commit_window = ${LONG_WINDOW}`)
      .replace(/^reveal_window = .*/m, `reveal_window = ${3 * LONG_WINDOW}`)
      .replace(/^relays = .*/m, `relays = ["${this.drand.url}"]`);
    writeFileSync(config, parameters);
    const flags = ["-c", config, "-o", this.#env.FAIRTRADEX_DEPLOYMENT, "--edition", "solidity"];
    await runCommand(["deploy", ...flags, ...signAs("deployer")], this.#env);
    if (version === 1) await this.#deployVersion1();

    const relaying = ["--listen", "127.0.0.1:0", "--batch-wait", "0.2", "--allow-loss"];
    const relayer = await this.#spawn("relayer", ...relaying, ...signAs("relayer")).ready();
    const env = { ...this.#env, FAIRTRADEX_RELAYERS: relayer.url };
    this.playground = { app: sharedPlayground().app, env };
  }

  stop(): void {
    for (const service of this.#services) service.stop("SIGKILL");
    this.drand?.stop();
    rmSync(this.#folder, { recursive: true, maxRetries: 5 });
  }

  startKeeper(): void {
    this.#spawn("keeper", "--checkpoint-interval", "1", ...signAs("keeper"));
  }

  /** Has a keeper take the steps that are due now. */
  async keepOnce(): Promise<void> {
    await runCommand(["keeper", "--once", ...signAs("keeper")], this.#env);
  }

  /** Starts a maker that joins the next round with a client in it. */
  async startMaker(): Promise<void> {
    await runCommand(["faucet", ...signAs("maker")], this.#env);
    const quote = ["--bid", "1539", "--offer", "1541", "--join", "--no-envelope"];
    this.#spawn("maker", "quote", ...quote, ...signAs("maker"));
  }

  /** Deploys the released bytes with the same arguments, and has the deployment file name them. */
  async #deployVersion1(): Promise<void> {
    const chain = new Chain(this.#env);
    const { beacon: _, ...file } = chain.deployment;
    const creation = { blockNumber: BigInt(file.first_block), includeTransactions: true } as const;
    const [{ input = "0x" } = {}] = (await chain.client.getBlock(creation)).transactions;
    const made = await chain.create(
      "test/released/v1/solidity.bin",
      slice(input, -CONSTRUCTOR_BYTES),
    );
    const [address, first_block] = [made.contractAddress, Number(made.blockNumber)];
    const released = { ...file, version: 1, address, first_block };
    writeFileSync(this.#env.FAIRTRADEX_DEPLOYMENT, JSON.stringify(released));
  }

  #spawn(...words: string[]): Service {
    const service = startService(words, this.#env);
    this.#services.push(service);
    return service;
  }
}
