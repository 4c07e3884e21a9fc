// What a test does to the local chain behind the page's back.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "@playwright/test";
import {
  type Address,
  concat,
  createTestClient,
  encodeAbiParameters,
  type Hex,
  http,
  parseAbi,
  parseAbiParameters,
  publicActions,
  toHex,
  walletActions,
} from "viem";
import { mnemonicToAccount } from "viem/accounts";
import { type Json, ROOT } from "./binary.ts";

/** The devnet funds this phrase's accounts. */
export const DEVNET_PHRASE = `${"test ".repeat(11)}junk`;
const BLOCK_MS = 1_000;

const ABI = parseAbi([
  "event MarketCommitted(uint64 indexed round, address maker, bytes32 marketHash)",
  "function balanceOf(address account) view returns (uint256)",
  "function mint(address to, uint256 amount)",
  "function setBlocked(address account, bool blocked)",
]);

export class Chain {
  readonly deployment: Json;
  readonly client;

  constructor(env: { ETH_RPC_URL: string; FAIRTRADEX_DEPLOYMENT: string }) {
    this.deployment = JSON.parse(readFileSync(env.FAIRTRADEX_DEPLOYMENT, "utf8"));
    const chain = {
      id: this.deployment.chain_id,
      name: "devnet",
      nativeCurrency: { name: "Ether", symbol: "ETH", decimals: 18 },
      rpcUrls: { default: { http: [env.ETH_RPC_URL] } },
    };
    const account = mnemonicToAccount(DEVNET_PHRASE, { addressIndex: 9 });
    this.client = createTestClient({ mode: "anvil", account, chain, transport: http() })
      .extend(publicActions)
      .extend(walletActions);
  }

  /** Makes blocks steadily, as a public chain does, until the result is called. */
  startMining(): () => void {
    // The chain may be stopped while a request is on its way.
    const miner = setInterval(() => this.client.mine({ blocks: 1 }).catch(() => {}), BLOCK_MS);
    return () => clearInterval(miner);
  }

  /** Once the first round has this many markets, moves the chain past its deadline and the early beacon. */
  async endCommits(markets = 2): Promise<void> {
    const { address, params } = this.deployment;
    const commits = () => this.client.getLogs({ address, event: ABI[0], fromBlock: 0n });
    await expect.poll(commits).toHaveLength(markets);
    await this.client.increaseTime({ seconds: params.commit_window + 20 });
    await this.client.mine({ blocks: 1 });
  }

  baseOf(account: Address): Promise<bigint> {
    const { address } = this.deployment.base;
    return this.client.readContract({
      address,
      abi: ABI,
      functionName: "balanceOf",
      args: [account],
    });
  }

  async mintBase(to: Address, amount: bigint): Promise<void> {
    const { address } = this.deployment.base;
    await this.client.writeContract({
      address,
      abi: ABI,
      functionName: "mint",
      args: [to, amount],
    });
  }

  /** Gives the base token a blocklist, with `account` on it. */
  async blockInBase(account: Address): Promise<void> {
    const { address } = this.deployment.base;
    const names = encodeAbiParameters(parseAbiParameters("string, string, uint8"), ["", "", 18]);
    const model = await this.create("contracts/artifacts/solidity/AwkwardToken.bin", names);
    const bytecode = await this.client.getCode({ address: model.contractAddress as Address });
    await this.client.setCode({ address, bytecode: bytecode as Hex });
    const args = [account, true] as const;
    await this.client.writeContract({ address, abi: ABI, functionName: "setBlocked", args });
  }

  /** Deploys the creation code in the repository's file `path`. */
  async create(path: string, encodedArguments: Hex) {
    const data = concat([toHex(readFileSync(join(ROOT, path))), encodedArguments]);
    const hash = await this.client.sendTransaction({ data });
    return this.client.waitForTransactionReceipt({ hash });
  }
}
