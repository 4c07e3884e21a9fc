// A newcomer's way from the first screen to a fill, and back out.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "@playwright/test";
import { english, generateMnemonic } from "viem/accounts";
import { ROOT } from "./kit/binary.ts";
import { onPlayground, onSlowPlayground } from "./kit/fixtures.ts";
import type { Passed } from "./kit/gateway.ts";
import { SAFE, type Visitor } from "./kit/visitor.ts";
import { SIGNATURE, TRANSACTION } from "./kit/wallet.ts";

/** Closes the tab while the order is sealed, and returns once the chain shows that it was paid. */
async function leaveAndReturn(visitor: Visitor) {
  expect(await visitor.warnsOnLeaving()).toBe(false);
  await visitor.page.close();
  expect(visitor.relayer.requests.map(({ path }) => path)).not.toContain("/v1/reveals");
  const order = async () => (await visitor.command("history")).orders[0];
  await expect.poll(async () => (await order()).status, { intervals: [8_000] }).toBe("settled");
  await visitor.open();
  await visitor.unlock();
  await expect(visitor.card("Order filled")).toBeVisible();
  return order();
}

onPlayground()(
  "a wallet signs once, the tab closes before the deadline, and the fill is there later",
  async ({ visitor }) => {
    const { wallet } = visitor;
    await visitor.open();
    await visitor.fund("Headless wallet");
    expect(wallet.prompts).toContain("wallet_addEthereumChain");
    await visitor.sees("Escrow, which you get back");
    await visitor.inspect("register");
    await visitor.register();
    await expect(visitor.card("Your account")).toBeVisible();
    expect(wallet.prompts.filter((method) => method === TRANSACTION)).toHaveLength(3);

    wallet.prompts = [];
    await visitor.type("You spend", "4.321,987654");
    await visitor.type("Highest price", "1545,5");
    await expect(visitor.card("New order")).toContainText("you get at least2.79649 WETH");
    await visitor.press("Place sealed order");
    await visitor.sees("Keep this tab open.");
    expect(await visitor.warnsOnLeaving()).toBe(true);
    await visitor.sees(SAFE);
    const sent = [...visitor.rpc.requests, ...visitor.relayer.requests]
      .map(({ body }) => body)
      .join();
    const order = await leaveAndReturn(visitor);
    expect(wallet.prompts).toEqual([SIGNATURE]);
    expect(order).toMatchObject({ side: "buy", spent: "4321.987654", limit: "1545.5" });
    await expect(visitor.card("Order filled").getByTitle(`${order.received} WETH`)).toBeVisible();
    await visitor.inspect("filled");

    // While it was sealed, nothing had shown the amount, or named the owner to the relayer.
    const { relayer, rpc } = visitor;
    expect(sent).not.toMatch(new RegExp(`4321987654|${(4321987654).toString(16)}`));
    const committed = relayer.requests.find(({ path, body }) => path === "/v1/commits" && body);
    const serial = BigInt(JSON.parse(committed?.body ?? "").spend.serial).toString(16);
    expect(rpc.requests.filter(({ body }) => body.includes(serial))).toEqual([]);
    expect(JSON.stringify(relayer.requests).toLowerCase()).not.toContain(
      wallet.address.slice(2).toLowerCase(),
    );

    await visitor.page.getByRole("link", { name: "Audit the round" }).click();
    await visitor.sees("Audited in this browser.");
    await expect(visitor.page.getByRole("img", { name: /Demand and supply/ })).toBeVisible();
    await expect(visitor.page.getByRole("row", { name: wallet.address.slice(0, 6) })).toContainText(
      "4,321.99 USDC",
    );
    await visitor.inspect("rounds");

    await visitor.go("History");
    const download = visitor.page.waitForEvent("download");
    await visitor.press("Export CSV");
    const [names, cells] = readFileSync(await (await download).path(), "utf8")
      .split("\n")
      .map((line) => line.split(","));
    const row = Object.fromEntries(names?.map((name, index) => [name, cells?.[index]]) ?? []);
    expect(row).toMatchObject({ spent: order.spent, received: order.received, price: order.price });
    await visitor.inspect("history");

    await visitor.go("Notes");
    await visitor.press("Withdraw");
    await visitor.inspect("notes");
    await visitor.type("Send the escrow to", wallet.address.slice(0, -1));
    await visitor.press("Withdraw the escrow");
    await visitor.sees("An address is 0x and 40");
    await visitor.type("Send the escrow to", wallet.address);
    await visitor.press("Withdraw the escrow");
    await visitor.sees("You have no unspent note.");
    await visitor.press("Take it back");
    await visitor.sees("Enough for at least 0 trades");
    await visitor.press(/^Add /);
    await visitor.sees("Enough for at least 5 trades");
  },
);

const KEY = join(ROOT, "node_modules/@zk-kit/semaphore-artifacts/semaphore-26.zkey");
const withSemaphore = onPlayground("--edition", "solidity", "--proving-key", KEY).extend({
  mines: true,
});

withSemaphore(
  "the journey works with Semaphore's key, which is checked and kept",
  async ({ visitor }) => {
    const isKey = ({ path }: Passed) => path === "/v1/proving-key";
    visitor.relayer.refuse = (request) => (isKey(request) ? new Blob(["another key"]) : undefined);
    await visitor.open();
    await visitor.sees("its file has the SHA-256");
    await visitor.page.close();
    visitor.relayer.refuse = () => undefined;
    visitor.relayer.requests.length = 0;

    await visitor.arrive("Use a test account");
    await visitor.sees("Semaphore's key of depth 26");
    await visitor.order("Sell", "1,25");
    await visitor.sees(SAFE);
    expect(await leaveAndReturn(visitor)).toMatchObject({ side: "sell", spent: "1.25" });
    await visitor.sees("Proving key checked");
    expect(visitor.relayer.requests.filter(isKey)).toHaveLength(1);
  },
);

onSlowPlayground(
  "the command line's note trades here by keyboard, and an order that misses says why",
  async ({ visitor, chain }) => {
    visitor.phrase = generateMnemonic(english);
    await visitor.command("faucet");
    await visitor.command("register");
    const page = await visitor.open();
    await visitor.sees("Use a test account");
    await visitor.inspect("welcome");
    await visitor.press("Use a test account");
    await visitor.restore();
    await expect(visitor.card("Your account")).toContainText("Free notes1");

    await page.getByRole("radio", { name: "Buy" }).focus();
    await page.keyboard.press("ArrowRight");
    await page.keyboard.press("Tab");
    await page.keyboard.type("2");
    await page.keyboard.press("Tab");
    await page.keyboard.type("1600");
    await page.keyboard.press("Enter");
    await visitor.sees(SAFE);
    await visitor.type("You spend", "1.5");
    await visitor.inspect("sealed");
    await chain.endCommits();
    await expect(visitor.card("Order not filled")).toContainText("The whole amount was refunded");
    await visitor.press("Try again");
    await expect(page.getByLabel("You spend")).toHaveValue("2");
    await expect(page.getByLabel("Lowest price")).toHaveValue(/^15[23]\d/);
  },
);
