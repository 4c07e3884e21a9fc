// What people type, and what operators write. These need no browser.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@playwright/test";
import { display, isLess, readTyped, readTypedPrice, typeable } from "../src/amounts.ts";
import { parseSettings } from "../src/settings.ts";

test("a number is read with a point or a comma, and never by a guess", () => {
  const read = {
    "1540.5": [
      "1540.5",
      "1540,5",
      " 1,540.5 ",
      "1.540,5",
      "1 540,5",
      "1\u202f540,5",
      "1’540.5",
      "１５４０．５",
    ],
    "0.125": ["0,125"],
    ".5": [",5"],
    "1.540": ["1.540"],
    "1234567": ["1,234,567", "1.234.567"],
    "0.000000000000000001": ["0,000000000000000001"],
  };
  for (const [value, spellings] of Object.entries(read)) {
    for (const typed of spellings) expect(readTyped(typed), typed).toEqual({ value });
  }
  for (const typed of [
    "",
    "1,540",
    "-1",
    "1e3",
    "1,54,0",
    "1,540,5",
    "1.2.3",
    "1 5",
    ",",
    "0x10",
  ]) {
    expect(readTyped(typed).error, typed).toBeDefined();
  }
});

test("a price is refused if its point could be a separator of thousands", () => {
  for (const typed of ["1.540", "1,540"])
    expect(readTypedPrice(typed).error).toContain("1540 or 1.5400");
  for (const typed of ["0.125", "1540.125", typeable("1.545")])
    expect(readTypedPrice(typed)).toEqual({ value: typed });
});

test("amounts are compared to their last digit", () => {
  expect([isLess("2", "2.000000000000000001"), isLess("10", "9.99"), isLess("2", "2")]).toEqual([
    true,
    false,
    false,
  ]);
});

test("display rounds against the user, and loses no digit to a float", () => {
  expect(display("2.999999999999999999")).toBe("2.99999");
  expect(display("0.002600000000000001", "expand")).toBe("0.00260001");
  expect(display("123456789012345678901.239")).toBe("123,456,789,012,345,678,901.23");
  expect(display("0.000000000000000001")).toBe("0.000000000000000001");
});

test("settings of version 1 are read, and a mistake in them is named", () => {
  const text = readFileSync(join(import.meta.dirname, "settings-v1.json"), "utf8");
  expect(parseSettings(text)).toMatchObject({
    chainId: 412346,
    base: "WETH",
    rpcs: ["http://127.0.0.1:8545"],
  });
  const changed = (change: object) => () =>
    parseSettings(JSON.stringify({ ...JSON.parse(text), ...change }));
  expect(changed({ version: 2 })).toThrow('"version" must be 1');
  expect(changed({ relayer: [] })).toThrow('no setting "relayer"');
  expect(changed({ deployment: "deployment.json" })).toThrow("the content of a deployment file");
  for (const rpcs of [
    [],
    "https://a.example",
    ["wss://a.example"],
    ["https://*"],
    ["https://a;b"],
  ]) {
    expect(changed({ rpcs })).toThrow('"rpcs" must be a list');
  }
  expect(changed({ network: "R\ufffdseau" })).toThrow("not in UTF-8");
  expect(() => parseSettings("<html>")).toThrow("is not JSON");
});
