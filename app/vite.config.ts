import { defineConfig } from "vite";

export default defineConfig({
  // Any folder of any host can serve the page.
  base: "./",
  // The content security policy allows nothing inline.
  build: { target: "es2023", assetsInlineLimit: 0, modulePreload: { polyfill: false } },
  worker: { format: "es" },
});
