// Exchanges that are not the playground: with a service missing, an awkward token, or version 1.

import { expect } from "@playwright/test";
import { parseEther } from "viem";
import { onStack as test } from "./kit/fixtures.ts";
import { expectOneFill, SAFE } from "./kit/visitor.ts";
import { SIGNATURE, TRANSACTION } from "./kit/wallet.ts";

const WAITING = "The exchange is waiting for a keeper.";

test("with no keeper the page waits, and sends a keeper's step only when asked to", async ({
  visitor,
  chain,
}) => {
  const { wallet } = visitor;
  await visitor.arrive("Headless wallet");
  wallet.prompts = [];
  await visitor.order("Buy", "500");
  await visitor.sees("that can show others that it is yours");
  expect(wallet.prompts).toEqual([SIGNATURE]);
  await visitor.inspect("no-keeper");
  await visitor.press("Do the keeper’s work");
  await visitor.sees(SAFE);

  await chain.endCommits(0);
  await visitor.sees("Your order is revealed");
  await visitor.sees(WAITING);
  expect(wallet.prompts).toEqual([SIGNATURE, TRANSACTION]);
  await visitor.press("Do the keeper’s work");
  await expect(visitor.card("Order not filled")).toContainText("The whole amount was refunded");
  await expect(visitor.card("Your account")).toContainText("Free notes1");
});

test("with drand down, coming back to the page reveals the order", async ({
  visitor,
  stack,
  chain,
}) => {
  stack.drand.isDead = true;
  stack.startKeeper();
  await stack.startMaker();
  await visitor.arrive("Headless wallet");
  await visitor.order("Buy", "500");
  await visitor.sees(SAFE);
  await visitor.page.close();
  visitor.wallet.prompts = [];
  await chain.endCommits(1);
  await expect.poll(() => stack.drand.refused).toBeGreaterThan(0);

  await visitor.open();
  await visitor.unlock();
  await expectOneFill(visitor);
  expect(visitor.relayer.requests.map(({ path }) => path)).toContain("/v1/reveals");
  expect(visitor.wallet.prompts).toEqual([]);
});

test("prompts that nobody answers hold nothing up, and the page stops saying that it is safe", async ({
  visitor,
  stack,
  chain,
}) => {
  const { relayer, wallet } = visitor;
  const reloadAt = async (method: string, step: () => Promise<void>) => {
    [wallet.ignores, wallet.prompts] = [[method], []];
    await step();
    await expect.poll(() => wallet.prompts).toEqual([method]);
    await visitor.reload();
    [wallet.ignores, wallet.prompts] = [[], []];
    await visitor.unlock();
    await step();
  };
  // Otherwise a keeper would open the envelope before the page has to ask.
  stack.drand.isDead = true;
  stack.startKeeper();
  await stack.startMaker();
  await visitor.open();
  await visitor.fund("Headless wallet");
  await reloadAt(TRANSACTION, () => visitor.register());
  await expect(visitor.card("Your account")).toBeVisible();
  await reloadAt(SIGNATURE, () => visitor.order("Buy", "800"));
  await visitor.sees(SAFE);

  [relayer.isDead, wallet.ignores, wallet.prompts] = [true, [TRANSACTION], []];
  await chain.endCommits(1);
  await visitor.sees("Confirm the transaction in your wallet now.");
  await expect(visitor.page.getByText(SAFE)).toBeHidden();
  expect(await visitor.warnsOnLeaving()).toBe(true);
  relayer.isDead = false;
  await expect.poll(() => relayer.requests.map(({ path }) => path)).toContain("/v1/reveals");
  await expectOneFill(visitor);
  expect(wallet.prompts).toEqual([TRANSACTION]);
});

test("a refund that the token refuses waits as a credit, and is claimed to another account", async ({
  visitor,
  stack,
  chain,
}) => {
  const { address } = visitor.wallet;
  await visitor.arrive("Headless wallet");
  await stack.keepOnce();
  await visitor.order("Sell", "2");
  await visitor.sees(SAFE);
  await chain.endCommits(0);
  await visitor.sees("Your order is revealed");
  await chain.blockInBase(address);
  await stack.keepOnce();

  await visitor.card("Order not filled").getByRole("link", { name: "Claim it" }).click();
  await expect(visitor.card("Credits")).toContainText("Owed to you2 WETH");
  await visitor.press("Claim");
  await expect(visitor.card("Credits").getByRole("alert")).toBeVisible();
  await visitor.inspect("credit");
  const other = `0x${"22".repeat(20)}` as const;
  await visitor.type("Send it to", other);
  await visitor.press("Claim");
  await expect(visitor.card("Credits")).toContainText("None is waiting.");
  expect(await chain.baseOf(other)).toBe(parseEther("2"));
});

test.describe("on version 1", () => {
  test.use({ version: 1 });

  test("the owner stays, and reveals by a transaction", async ({ visitor, stack, chain }) => {
    const { wallet } = visitor;
    stack.startKeeper();
    await stack.startMaker();
    await visitor.arrive("Headless wallet");
    await expect(visitor.card("New order")).toContainText("Fees, plus the reveal’s gas");
    await visitor.sees("On this exchange you must keep the tab open");
    await expect(visitor.card("Your account")).not.toContainText("Prepaid");
    wallet.prompts = [];
    await visitor.order("Buy", "500");
    await visitor.sees("No envelope: you stay instead");
    expect(await visitor.warnsOnLeaving()).toBe(true);

    await chain.endCommits(1);
    await expectOneFill(visitor);
    expect(wallet.prompts).toEqual([TRANSACTION]);
    await visitor.page.getByRole("link", { name: "Audit the round" }).click();
    await visitor.sees("Audited in this browser.");
  });
});
