// One person with a browser, and the steps that they take in the page.

import { AxeBuilder } from "@axe-core/playwright";
import { type BrowserContext, expect, type Locator, type Page } from "@playwright/test";
import type { Json } from "./binary.ts";
import type { Gateway } from "./gateway.ts";
import { commandLine, type Playground } from "./playground.ts";
import type { Wallet } from "./wallet.ts";

export const PASSWORD = "correct horse";
export const SAFE = "It is safe to close this tab.";

export class Visitor {
  page!: Page;
  phrase = "";
  /** Changes the settings before the page reads them. */
  editSettings: (settings: Json) => void = () => {};
  /** Uncaught errors, and what the content security policy has stopped. */
  readonly faults: string[] = [];
  #commandLine: ReturnType<typeof commandLine> | undefined;

  constructor(
    readonly context: BrowserContext,
    readonly playground: Playground,
    readonly deployment: Json,
    readonly wallet: Wallet,
    readonly rpc: Gateway,
    readonly relayer: Gateway,
  ) {}

  /** Opens a new tab, which the later steps use. */
  async open(): Promise<Page> {
    this.page = await this.context.newPage();
    this.page.on("pageerror", (error) => this.faults.push(error.message));
    this.page.on("console", (line) => {
      if (/Content Security Policy|Trusted/.test(line.text())) this.faults.push(line.text());
    });
    await this.page.route("**/settings.json", async (route) => {
      const json = await (await route.fetch()).json();
      const deployment = structuredClone(this.deployment);
      Object.assign(json, { rpcs: [this.rpc.url], relayers: [this.relayer.url], deployment });
      this.editSettings(json);
      await route.fulfill({ json });
    });
    await this.page.goto(this.playground.app);
    return this.page;
  }

  /** Reloads, whatever the page warns of. */
  async reload(): Promise<void> {
    this.page.once("dialog", (dialog) => dialog.accept());
    await this.page.reload();
    this.page.removeAllListeners("dialog");
  }

  press(name: string | RegExp): Promise<void> {
    return this.page.getByRole("button", { name, exact: true }).click();
  }

  type(label: string, text: string): Promise<void> {
    return this.page.getByLabel(label, { exact: true }).fill(text);
  }

  go(screen: string): Promise<void> {
    return this.page.getByRole("navigation").getByRole("link", { name: screen }).click();
  }

  sees(text: string | RegExp): Promise<void> {
    return expect(this.page.getByText(text).first()).toBeVisible();
  }

  card(name: string): Locator {
    return this.page.getByRole("region", { name, exact: true });
  }

  async readNewPhrase(): Promise<void> {
    await this.press("Create a recovery phrase");
    const words = this.page.getByRole("list", { name: "Recovery phrase" }).getByRole("listitem");
    await expect(words).toHaveCount(24);
    this.phrase = (await words.allTextContents()).join(" ");
  }

  async confirmPhrase(): Promise<void> {
    await this.type("New password", PASSWORD);
    for (const label of await this.page.getByText(/^Word \d+$/).allTextContents()) {
      await this.type(label, this.phrase.split(" ")[Number(label.slice(5)) - 1] ?? "");
    }
    await this.press("Confirm and encrypt");
  }

  async restore(): Promise<void> {
    await this.press("Restore from a phrase");
    await this.type("Recovery phrase", this.phrase);
    await this.type("New password", PASSWORD);
    await this.press("Restore");
  }

  async unlock(): Promise<void> {
    await this.type("Password", PASSWORD);
    await this.press("Unlock");
  }

  /** From the first screen to the form that registers a note. */
  async fund(account: "Headless wallet" | "Use a test account"): Promise<void> {
    await this.press(account);
    await this.readNewPhrase();
    await this.press("I have written them down");
    await this.confirmPhrase();
    await this.press("Get test money");
  }

  async register(): Promise<void> {
    await this.page.getByLabel("I understand that the escrow can be lost").check();
    await this.press("Register a note");
  }

  /** From no tab to a note that can trade. */
  async arrive(account: "Headless wallet" | "Use a test account"): Promise<void> {
    await this.open();
    await this.fund(account);
    await this.register();
    await expect(this.card("Your account")).toContainText("Free notes1");
  }

  async order(side: "Buy" | "Sell", amount: string, limit?: string): Promise<void> {
    await this.page.getByRole("radio", { name: side }).check();
    await this.type("You spend", amount);
    if (limit) await this.type(side === "Buy" ? "Highest price" : "Lowest price", limit);
    await this.press("Place sealed order");
  }

  async signLater(): Promise<void> {
    await this.page.getByText("Options").click();
    await this.page.getByLabel("Sign only after the deadline").check();
  }

  /** Whether the page would have the browser ask before it closes. */
  warnsOnLeaving(): Promise<boolean> {
    return this.page.evaluate(
      () => !dispatchEvent(new Event("beforeunload", { cancelable: true })),
    );
  }

  /** Runs a command of the binary with this visitor's phrase. */
  async command(name: string): Promise<Json> {
    this.#commandLine ??= commandLine(this.playground, this.phrase);
    return (await this.#commandLine)(name);
  }

  /** Checks the screen with axe, wide in light and narrow in dark, and keeps a picture of each. */
  async inspect(name: string): Promise<void> {
    for (const [colorScheme, width] of [
      ["dark", 360],
      ["light", 1200],
    ] as const) {
      await this.page.emulateMedia({ colorScheme });
      await this.page.setViewportSize({ width, height: 800 });
      await this.page.screenshot({
        path: `test-results/screens/${name}-${colorScheme}.png`,
        fullPage: true,
      });
      expect
        .soft(await this.page.evaluate(() => document.documentElement.scrollWidth), name)
        .toBe(width);
      const { violations } = await new AxeBuilder({ page: this.page })
        .setLegacyMode()
        .options({ preload: false, resultTypes: ["violations"] })
        .analyze();
      const serious = violations.filter(
        ({ impact }) => impact === "serious" || impact === "critical",
      );
      expect.soft(serious.map(({ id, nodes }) => `${name}: ${id}: ${nodes[0]?.html}`)).toEqual([]);
    }
  }
}

/** The chain shows one paid order, and the escrow behind a new note. */
export async function expectOneFill(visitor: Visitor): Promise<void> {
  await expect(visitor.card("Order filled")).toBeVisible();
  await expect(visitor.card("Your account")).toContainText("Free notes1");
  expect((await visitor.command("history")).orders).toMatchObject([{ status: "settled" }]);
}
