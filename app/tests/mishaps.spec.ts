// Accidents. Each ends in a clear message, and with the escrow safe.

import { expect } from "@playwright/test";
import { encodeFunctionData, erc20Abi, parseEther } from "viem";
import { onSlowPlayground as test } from "./kit/fixtures.ts";
import { expectOneFill, SAFE } from "./kit/visitor.ts";
import { SIGNATURE, TRANSACTION } from "./kit/wallet.ts";

test("a reload at each step, and a second tab, carry the order on", async ({ visitor, chain }) => {
  await visitor.open();
  await visitor.press("Use a test account");
  await visitor.readNewPhrase();
  await visitor.reload();
  await visitor.readNewPhrase();
  await visitor.press("I have written them down");
  await visitor.press("Confirm and encrypt");
  await visitor.sees(/That is not word \d+/);
  await visitor.confirmPhrase();
  await visitor.press("Get test money");
  await visitor.register();
  await expect(visitor.card("Your account")).toBeVisible();

  // The commit is held back, so that the reload comes between it and the chain.
  const { relayer } = visitor;
  relayer.refuse = ({ path }) => (path === "/v1/commits" ? {} : undefined);
  await visitor.order("Buy", "1000");
  await expect.poll(() => relayer.requests.some(({ body }) => body.includes("proof"))).toBe(true);
  await visitor.reload();
  await visitor.sees("An order is unfinished. Unlock your notes now.");
  expect(await visitor.warnsOnLeaving()).toBe(true);
  await visitor.type("Password", "wrong");
  await visitor.press("Unlock");
  await visitor.sees("That is not the password.");
  relayer.refuse = ({ path }) => (path === "/v1/envelopes" ? {} : undefined);
  await visitor.unlock();
  await expect(visitor.card("Your order")).toContainText(/Round \d/);
  await visitor.sees("Keep this tab open.");
  await expect.poll(() => relayer.requests.map(({ path }) => path)).toContain("/v1/envelopes");

  const first = visitor.page;
  await visitor.open();
  await visitor.sees("FairTraDEX is open in another tab");
  await visitor.press("Use this tab instead");
  await expect(first.getByText("FairTraDEX is open in another tab")).toBeVisible();
  await visitor.sees(/Its escrow of 10000 USDC can be lost/);
  relayer.refuse = () => undefined;
  await visitor.unlock();
  await visitor.sees(SAFE);

  await visitor.page.close();
  visitor.page = first;
  await visitor.unlock();
  await chain.endCommits();
  await expectOneFill(visitor);
});

test("a refusal costs nothing, and an order outlasts a change of account", async ({
  visitor,
  chain,
}) => {
  const { wallet } = visitor;
  await visitor.open();
  await visitor.fund("Headless wallet");
  wallet.declines = [TRANSACTION];
  await visitor.register();
  await visitor.sees("Nothing was signed: you declined");
  wallet.declines = [SIGNATURE];
  await visitor.register();
  await visitor.order("Buy", "700");
  await visitor.sees("Nothing was signed: you declined");
  expect(await visitor.warnsOnLeaving()).toBe(false);
  expect(visitor.relayer.requests.filter(({ body }) => body)).toEqual([]);

  [wallet.declines, wallet.prompts] = [[], []];
  await visitor.signLater();
  await visitor.press("Place sealed order");
  await visitor.sees("No envelope: you stay instead");
  await wallet.switchAccount();
  await visitor.sees("Your wallet has changed account.");
  await chain.endCommits();
  await visitor.sees(/Switch your wallet back to 0x/);
  expect(wallet.prompts).toEqual([]);
  expect(await visitor.warnsOnLeaving()).toBe(true);
  await wallet.switchBack();
  await expectOneFill(visitor);
  expect(wallet.prompts).toEqual([SIGNATURE]);
});

test("after the site's data is cleared, the phrase finds the sealed order and reveals it", async ({
  visitor,
  chain,
}) => {
  await visitor.arrive("Use a test account");
  await visitor.signLater();
  await visitor.order("Sell", "0.5");
  await visitor.sees("No envelope: you stay instead");
  await visitor.page.close();

  const blank = await visitor.context.newPage();
  const devtools = await visitor.context.newCDPSession(blank);
  const { origin } = new URL(visitor.playground.app);
  await devtools.send("Storage.clearDataForOrigin", { origin, storageTypes: "all" });
  await visitor.open();
  await visitor.press("Use a test account");
  await visitor.sees("your notes and any open order come back");
  await visitor.restore();
  await visitor.sees("Keep this tab open.");
  await chain.endCommits();
  await expectOneFill(visitor);
});

test("a dead RPC or relayer is named, and the owner reveals without the relayer", async ({
  visitor,
  chain,
}) => {
  const { rpc, relayer, wallet } = visitor;
  rpc.isDead = true;
  await visitor.open();
  await visitor.sees(/The RPC at 127\.0\.0\.1:\d+ gave no usable answer/);
  rpc.isDead = false;
  await visitor.fund("Headless wallet");
  await visitor.register();

  relayer.isDead = true;
  await visitor.order("Buy", "900");
  await visitor.sees("No relayer is working, so the order was not placed");
  relayer.isDead = false;
  await visitor.signLater();
  await visitor.press("Place sealed order");
  await visitor.sees("No envelope: you stay instead");

  [rpc.isDead, relayer.isDead, wallet.prompts] = [true, true, []];
  await visitor.sees("The exchange cannot be read. This page keeps trying.");
  await chain.endCommits();
  rpc.isDead = false;
  await expectOneFill(visitor);
  expect(wallet.prompts).toEqual([SIGNATURE, TRANSACTION]);
});

test("a reload while revealing, and then a declined signature, still end in the fill", async ({
  visitor,
  chain,
}) => {
  const { wallet } = visitor;
  await visitor.arrive("Headless wallet");
  await visitor.signLater();
  await visitor.order("Buy", "500");
  await visitor.sees("No envelope: you stay instead");
  [wallet.ignores, wallet.prompts] = [[SIGNATURE], []];
  await chain.endCommits();
  await visitor.sees("Sign in your wallet now.");
  await expect.poll(() => wallet.prompts).toEqual([SIGNATURE]);

  await visitor.reload();
  await visitor.sees(/Its escrow of 10000 USDC can be lost/);
  [wallet.ignores, wallet.declines, wallet.prompts] = [[], [SIGNATURE], []];
  await visitor.unlock();
  await expectOneFill(visitor);
  expect(wallet.prompts).toEqual([SIGNATURE, TRANSACTION]);
});

test("with nothing prepaid the owner is told to stay, reveals, and keeps its note", async ({
  visitor,
  chain,
}) => {
  const { wallet } = visitor;
  await visitor.arrive("Headless wallet");
  await visitor.go("Notes");
  await visitor.press("Take it back");
  await visitor.sees("Enough for at least 0 trades");
  await visitor.go("Trade");
  await visitor.sees("Your prepaid balance may not cover this trade.");
  wallet.prompts = [];
  await visitor.order("Buy", "500");
  await expect(visitor.card("Your order")).toContainText("A signed reveal would not pay for");
  expect(await visitor.warnsOnLeaving()).toBe(true);

  await chain.endCommits();
  await expectOneFill(visitor);
  expect(wallet.prompts).toEqual([SIGNATURE, TRANSACTION]);
});

test("a sell whose tokens are moved away is no longer called safe, until they are back", async ({
  visitor,
  chain,
}) => {
  const { wallet } = visitor;
  await visitor.arrive("Headless wallet");
  await visitor.order("Sell", "2");
  await visitor.sees(SAFE);

  const args = [`0x${"11".repeat(20)}`, parseEther("1299")] as const;
  await wallet.send(
    chain.deployment.base.address,
    encodeFunctionData({ abi: erc20Abi, functionName: "transfer", args }),
  );
  await visitor.sees("Your account cannot pay for this order now.");
  await expect(visitor.page.getByText(SAFE)).toBeHidden();
  expect(await visitor.warnsOnLeaving()).toBe(true);
  await visitor.inspect("unfunded");

  await chain.mintBase(wallet.address, parseEther("1"));
  await visitor.sees(SAFE);
  await chain.endCommits();
  await expectOneFill(visitor);
});
