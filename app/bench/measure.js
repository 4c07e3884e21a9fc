// The browser's half of `cargo xtask bench app`. It takes its task as JSON, and prints its figures.

import { once } from "node:events";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { extname, join } from "node:path";
import { text } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { chromium } from "@playwright/test";

const RUNS = 7;
const LATER_VISITS = 5;
const PASSWORD = "only for the benchmark";
const KEY = "/v1/proving-key";
const TYPES = {
  ".html": "text/html",
  ".js": "text/javascript",
  ".css": "text/css",
  ".wasm": "application/wasm",
  ".svg": "image/svg+xml",
};

const task = JSON.parse(process.argv[2]);
const inRoot = (path) => join(import.meta.dirname, "../..", path);
const median = (times) => Math.round(times.toSorted((a, b) => a - b)[times.length >> 1]);

/** What is served, by path. */
const files = new Map();
const add = (path, content) => files.set(path, gzipSync(content));
for (const name of readdirSync(inRoot("app/dist"), { recursive: true }).filter(extname)) {
  add(`/${name}`, readFileSync(inRoot(`app/dist/${name}`)));
}
for (const [name, path] of Object.entries({
  "fairtradex_web.js": "app/wasm/fairtradex_web.js",
  "ours.js": "app/bench/ours.js",
  "snarkjs.js": "node_modules/snarkjs/build/snarkjs.min.js",
  "circuit.wasm": "node_modules/@zk-kit/semaphore-artifacts/semaphore-26.wasm",
  "circuit.zkey": "node_modules/@zk-kit/semaphore-artifacts/semaphore-26.zkey",
})) {
  add(`/bench/${name}`, readFileSync(inRoot(path)));
}
files.set(KEY, files.get("/bench/circuit.zkey"));
add("/bench/index.html", '<!doctype html><script src="snarkjs.js"></script>');
const sdk = [...files.keys()].find((path) => /^\/assets\/.*\.wasm$/.test(path));

const server = createServer(async (request, response) => {
  // The chain and the relayer are passed on from here, since their stand-in allows no other origin.
  if (request.url === task.rpc_path || (request.url.startsWith("/v1/") && request.url !== KEY)) {
    const [{ method }, headers] = [request, { "content-type": "application/json" }];
    const body = (await text(request)) || undefined;
    const answer = await fetch(task.server + request.url, { method, headers, body });
    return response.writeHead(answer.status).end(Buffer.from(await answer.arrayBuffer()));
  }
  if (!files.has(request.url)) return response.writeHead(404).end();
  response.writeHead(200, {
    "content-type": TYPES[extname(request.url)] ?? "application/octet-stream",
    "content-encoding": "gzip",
    "cache-control": request.url.startsWith("/assets/")
      ? "max-age=31536000, immutable"
      : "no-cache",
  });
  return response.end(files.get(request.url));
});
await once(server.listen(0, "127.0.0.1"), "listening");
const origin = `http://127.0.0.1:${server.address().port}`;
const [rpcs, relayers] = [[origin + task.rpc_path], [origin]];
add(
  "/settings.json",
  JSON.stringify({ version: 1, network: "Benchmark", rpcs, relayers, deployment: task.deployment }),
);

const profile = mkdtempSync(join(tmpdir(), "fairtradex-bench-"));
const browser = await chromium.launchPersistentContext(profile, {
  executablePath: task.chromium,
  args: ["--disable-gpu", "--disable-quic"],
  reducedMotion: "reduce",
});
browser.setDefaultTimeout(300_000);
try {
  const figures = {};
  for (const measure of [visits, proofs, order, firstScreen])
    Object.assign(figures, await measure());
  console.log(JSON.stringify(figures));
} finally {
  await browser.close();
  server.close().closeAllConnections();
  rmSync(profile, { recursive: true });
}

/** The bytes with which the form shows while the SDK is held back. */
async function firstScreen() {
  const [page, asked] = [await browser.newPage(), new Set()];
  await browser.route("**/*.wasm", () => {});
  page.on("request", (request) => asked.add(new URL(request.url()).pathname));
  await page.goto(`${origin}/index.html`);
  await page.getByLabel("You spend").waitFor();
  await page.evaluate(() => document.fonts.ready);
  const scripts = [...files.keys()].filter((path) => path.includes("/worker-"));
  const paths = [...new Set([...asked, ...scripts])].filter((path) => path !== sdk);
  const kilobytes = (paths) =>
    Math.ceil(paths.reduce((sum, path) => sum + (files.get(path)?.length ?? 0), 0) / 1000);
  return { first_screen_kb: kilobytes(paths), sdk_kb: kilobytes([sdk]) };
}

async function visits() {
  const visit = async (signIn) => {
    const page = await browser.newPage();
    await page.goto(`${origin}/index.html`);
    const ready = await page.evaluate(whenReady);
    await signIn(page);
    const started = performance.now();
    await page.evaluate(whenShown, `Free notes${task.free_notes}`);
    const unlock = performance.now() - started;
    await page.close();
    return { ready, unlock };
  };
  const first = await visit(restore);
  const later = [];
  while (later.length < LATER_VISITS) {
    later.push(
      await visit(async (page) => {
        await page.getByLabel("Password").fill(PASSWORD);
        await page.keyboard.press("Enter");
      }),
    );
  }
  return {
    notes: task.notes,
    first_visit_ms: Math.round(first.ready),
    later_visit_ms: median(later.map(({ ready }) => ready)),
    unlock_ms: median(later.map(({ unlock }) => unlock)),
  };
}

async function restore(page) {
  await page.getByRole("button", { name: "Use a test account" }).click();
  await page.getByRole("button", { name: "Restore from a phrase" }).click();
  await page.getByLabel("Recovery phrase").fill(task.phrase);
  await page.getByLabel("New password").fill(PASSWORD);
  await page.keyboard.press("Enter");
}

/** One real order, with a timer that shows whether the page's own thread is held up. */
async function order() {
  const page = await browser.newPage();
  await page.goto(task.playground);
  await restore(page);
  await page.getByRole("button", { name: "Get test money" }).click();
  await page.getByLabel("I understand that the escrow can be lost").check();
  await page.getByRole("button", { name: "Register a note" }).click();
  await page.getByRole("link", { name: "Manage" }).click();
  await page.getByText("Ready", { exact: true }).waitFor();
  await page.getByRole("link", { name: "Trade", exact: true }).click();
  await page.getByLabel("You spend").fill("1000");

  await page.evaluate(() => {
    window.beats = [];
    setInterval(() => window.beats.push(performance.now()), 10);
  });
  await page.keyboard.press("Enter");
  await page.evaluate(whenShown, "It is safe to close this tab.");
  const beats = await page.evaluate(() => window.beats);
  await page.close();
  const gaps = beats.slice(1).map((beat, index) => beat - beats[index]);
  return {
    order_ms: Math.round(beats.at(-1) - beats[0]),
    longest_stall_ms: Math.round(Math.max(...gaps)),
  };
}

/** Runs in the page. */
function whenShown(text) {
  return new Promise((resolve, reject) => {
    setTimeout(reject, 120_000, new Error(`the page did not show: ${text}`));
    setInterval(() => document.body.textContent.includes(text) && resolve(), 10);
  });
}

/** Runs in the page. */
function whenReady() {
  return new Promise((resolve, reject) => {
    setInterval(() => {
      const alert = document.querySelector("[role=alert], .stopped");
      if (alert) reject(new Error(alert.textContent));
    }, 1000);
    const observer = new PerformanceObserver((list) => resolve(list.getEntries()[0].startTime));
    observer.observe({ type: "mark", buffered: true });
  });
}

async function proofs() {
  const page = await browser.newPage();
  await page.goto(`${origin}/bench/index.html`);
  const { ours, theirs, threads } = await page.evaluate(race, { runs: RUNS, sdk });
  await page.close();
  return {
    proof_ms: median(ours),
    snarkjs_proof_ms: median(theirs),
    threads,
  };
}

/** Runs in the page. The provers take turns, so that other load falls on both, and two turns warm them up. */
async function race({ runs, sdk }) {
  const bytes = async (name) => new Uint8Array(await (await fetch(name)).arrayBuffer());
  const { snarkjs } = window;
  const [circuit, zkey] = await Promise.all([bytes("circuit.wasm"), bytes("circuit.zkey")]);
  const worker = new Worker("ours.js", { type: "module" });
  const ask = (message) =>
    new Promise((resolve, reject) => {
      worker.onmessage = ({ data }) => (data ? reject(new Error(data)) : resolve());
      worker.postMessage(message);
    });
  await ask({ sdk, zkey });
  const large = (1n << 240n) / 3n;
  const inputs = {
    secret: large,
    merkleProofLength: 26,
    merkleProofIndex: 0,
    merkleProofSiblings: Array.from({ length: 26 }, (_, level) => large + BigInt(level)),
    message: 1,
    scope: 0,
  };
  const timed = async (work) => {
    const started = performance.now();
    await work();
    return performance.now() - started;
  };

  const [ours, theirs] = [[], []];
  while (ours.length < runs + 2) {
    ours.push(await timed(() => ask(null)));
    const witness = { type: "mem" };
    await snarkjs.wtns.calculate(inputs, circuit, witness);
    theirs.push(await timed(() => snarkjs.groth16.prove(zkey, witness)));
  }
  return {
    ours: ours.slice(2),
    theirs: theirs.slice(2),
    threads: navigator.hardwareConcurrency,
  };
}
