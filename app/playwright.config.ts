import { defineConfig } from "@playwright/test";
import { launchOptions } from "./tests/kit/chromium.ts";

export default defineConfig({
  testDir: "tests",
  globalSetup: "./tests/kit/setup.ts",
  // The tests spend much of their time waiting for an exchange, so several run at once.
  fullyParallel: true,
  workers: 4,
  // They run against real timeouts, so a machine that stalls can fail one. It is reported as flaky.
  retries: 1,
  forbidOnly: true,
  reporter: "list",
  timeout: 480_000,
  expect: { timeout: 150_000 },
  use: { launchOptions, actionTimeout: 90_000, reducedMotion: "reduce" },
});
