import { defineConfig } from "@playwright/test";
import { launchOptions } from "./tests/kit/chromium.ts";

export default defineConfig({
  testDir: "tests",
  globalSetup: "./tests/kit/setup.ts",
  // The tests share one playground, and mostly wait for its rounds, so several run at once.
  fullyParallel: true,
  workers: 4,
  forbidOnly: true,
  reporter: "list",
  timeout: 480_000,
  expect: { timeout: 150_000 },
  use: { launchOptions, actionTimeout: 90_000, reducedMotion: "reduce" },
});
