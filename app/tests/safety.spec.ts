// What the page refuses to do, and to believe.

import { readFileSync } from "node:fs";
import { expect } from "@playwright/test";
import { toFunctionSelector } from "viem";
import { onSlowPlayground, onShared as test } from "./kit/fixtures.ts";
import { Gateway, type Passed } from "./kit/gateway.ts";
import { SAFE } from "./kit/visitor.ts";

const ALLOWANCE = toFunctionSelector("allowance(address,address)");

test("neither the page nor its worker can reach a host that the settings do not name", async ({
  visitor,
}) => {
  const other = await Gateway.before(visitor.playground.env.FAIRTRADEX_RELAYERS);
  const page = await visitor.open();
  await visitor.sees("Proving key checked");
  const reach = (url: string) =>
    fetch(`${url}/health`).then(
      () => true,
      () => false,
    );
  const [worker] = page.workers();
  for (const [url, isAllowed] of [
    [visitor.relayer.url, true],
    [other.url, false],
  ] as const) {
    expect([await page.evaluate(reach, url), await worker?.evaluate(reach, url)]).toEqual([
      isAllowed,
      isAllowed,
    ]);
  }
  expect(other.requests).toEqual([]);
  await page.close();
  expect(visitor.faults.splice(0).filter((fault) => !fault.includes(other.url))).toEqual([]);
  other.stop();
});

test("a token's name and a node's error stay text", async ({ visitor }) => {
  visitor.editSettings = ({ deployment }) => {
    deployment.base.symbol = "<i>WETH</i>\u202e";
  };
  visitor.rpc.refuse = ({ body }) => ({
    jsonrpc: "2.0",
    id: JSON.parse(body).id,
    error: { code: -32000, message: "<i>no</i>" },
  });
  const page = await visitor.open();
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("<i>WETH</i> / USDC");
  await visitor.sees("<i>no</i>");
  await expect(page.locator("i")).toHaveCount(0);
});

test("settings that name another key than the contract's are refused", async ({ visitor }) => {
  visitor.editSettings = ({ deployment }) => {
    deployment.key_hash = `0x${"11".repeat(32)}`;
  };
  await visitor.open();
  await visitor.sees("is not the one that the deployment file describes");
});

test("nothing is deposited while the contract's code is unconfirmed", async ({ visitor }) => {
  visitor.rpc.refuse = ({ body }) => {
    const { id, method, params } = JSON.parse(body);
    const isFragment = method === "eth_getCode" && params[0] !== visitor.deployment.address;
    return isFragment ? { jsonrpc: "2.0", id, result: "0x00" } : undefined;
  };
  await visitor.open();
  await visitor.sees("this page will not deposit into it");
  await visitor.fund("Headless wallet");
  visitor.wallet.prompts = [];
  await visitor.register();
  await expect(visitor.card("Get ready to trade").getByRole("alert")).toContainText("code");
  expect(visitor.wallet.prompts).toEqual([]);
});

onSlowPlayground(
  "a large buy and a small sell send the same until they are sealed, and export as text",
  async ({ visitor }) => {
    const { rpc, relayer } = visitor;
    visitor.editSettings = ({ deployment }) => {
      deployment.base.symbol = "A;=1+1";
    };
    await visitor.arrive("Use a test account");
    await visitor.go("Notes");
    await visitor.register();
    await expect(visitor.page.getByText("Ready", { exact: true })).toHaveCount(2);
    await visitor.go("Trade");
    // Blocks and times differ from one order to the next, so of the rest only the method is compared.
    const asked = () =>
      rpc.requests.splice(0).map(({ body }) => {
        const { method, params } = JSON.parse(body || "{}");
        return method === "eth_call" ? JSON.stringify([params[0], params[2]]) : method;
      });
    const routine = new Set(asked());
    const seen = async (side: "Buy" | "Sell", amount: string, orders: number) => {
      [rpc.requests.length, relayer.requests.length] = [0, 0];
      await visitor.order(side, amount);
      await expect(visitor.page.getByText(SAFE)).toHaveCount(orders);
      // An order reads both allowances when it is placed and when it is sealed, whichever token it spends.
      for (const { address } of [visitor.deployment.base, visitor.deployment.quote]) {
        const isRead = ({ body }: Passed) => body.includes(address) && body.includes(ALLOWANCE);
        expect(rpc.requests.filter(isRead).length).toBeGreaterThanOrEqual(2);
      }
      const posted = relayer.requests.map(({ path, body }) => `${path} ${body.length}`);
      const sent = [...asked().filter((it) => !routine.has(it)), ...posted];
      return new Set(sent);
    };
    const buy = await seen("Buy", "9999", 1);
    expect([...buy].join()).toContain("/v1/envelopes");
    expect(await seen("Sell", "0.001", 2)).toEqual(buy);

    await visitor.go("History");
    const download = visitor.page.waitForEvent("download");
    await visitor.press("Export CSV");
    expect(readFileSync(await (await download).path(), "utf8")).toContain(",USDC,A__1_1,");
  },
);
