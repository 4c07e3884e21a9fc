// Where a test runs. One that places an order has an exchange of its own, so that no other test's round
// decides what it sees.

import { test as base, expect } from "@playwright/test";
import { Chain } from "./chain.ts";
import { Gateway } from "./gateway.ts";
import { LONG_WINDOW, type Playground, sharedPlayground, startPlayground } from "./playground.ts";
import { Stack } from "./stack.ts";
import { Visitor } from "./visitor.ts";
import { Wallet } from "./wallet.ts";

interface Fixtures {
  /** Whether the chain makes blocks that have no transaction. */
  mines: boolean;
  playground: Playground;
  chain: Chain;
  visitor: Visitor;
}

/** On the playground that all share. */
export const onShared = base.extend<Fixtures>({
  mines: [false, { option: true }],
  // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern
  playground: ({}, use) => use(sharedPlayground()),
  chain: async ({ playground, mines }, use) => {
    const chain = new Chain(playground.env);
    const stop = mines ? chain.startMining() : undefined;
    await use(chain);
    stop?.();
  },
  visitor: async ({ context, playground, chain }, use) => {
    const wallet = new Wallet(context, playground);
    await wallet.install(context);
    const rpc = await Gateway.before(playground.env.ETH_RPC_URL);
    const relayer = await Gateway.before(playground.env.FAIRTRADEX_RELAYERS);
    const visitor = new Visitor(context, playground, chain.deployment, wallet, rpc, relayer);
    await use(visitor);
    rpc.stop();
    relayer.stop();
    expect(visitor.faults).toEqual([]);
  },
});

/** On a playground of its own, started with `flags`. */
export function onPlayground(...flags: string[]) {
  return onShared.extend({
    // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern
    playground: async ({}, use) => {
      const [playground, stop] = await startPlayground(...flags);
      await use(playground);
      stop();
    },
  });
}

/** On a playground whose round lasts until the test ends it. */
export const onSlowPlayground = onPlayground("--commit-window", String(LONG_WINDOW)).extend({
  mines: true,
});

/** On an exchange that has only the services that the test starts. */
export const onStack = onShared.extend<{ version: 1 | 2; stack: Stack }>({
  mines: true,
  version: [2, { option: true }],
  stack: async ({ version }, use) => {
    const stack = new Stack();
    try {
      await stack.start(version);
      await use(stack);
    } finally {
      stack.stop();
    }
  },
  playground: ({ stack }, use) => use(stack.playground),
});
