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
const LATER_VISITS = 3;
const PHRASE = `${"abandon ".repeat(11)}about`;
const PASSWORD = "only for the benchmark";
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
add("/bench/index.html", '<!doctype html><script src="snarkjs.js"></script>');
const sdk = [...files.keys()].find((path) => /^\/assets\/.*\.wasm$/.test(path));

const server = createServer(async (request, response) => {
  // The chain and the relayer are passed on from here, since their stand-in allows no other origin.
  if (request.url === task.rpc_path || request.url.startsWith("/v1/")) {
    const [{ method }, headers] = [request, { "content-type": "application/json" }];
    // The real chain behind it has none of the made-up blocks, in which the page looks for the code.
    const atBlock = /("eth_getCode","params":\["\w+",)"0x\w+"/;
    const body = (await text(request)).replace(atBlock, '$1"latest"') || undefined;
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
  const figures = { ...(await visits()), ...(await proofs()), ...(await firstScreen()) };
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
    await page.getByText(/Step [34] of 4/).waitFor({ timeout: 30_000 });
    const unlock = performance.now() - started;
    await page.close();
    return { ready, unlock };
  };
  const first = await visit(async (page) => {
    await page.getByRole("button", { name: "Use a test account" }).click();
    await page.getByRole("button", { name: "Restore from a phrase" }).click();
    await page.getByLabel("Recovery phrase").fill(PHRASE);
    await page.getByLabel("New password").fill(PASSWORD);
    await page.keyboard.press("Enter");
  });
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
  const { ours, theirs, stall, threads } = await page.evaluate(race, { runs: RUNS, sdk });
  await page.close();
  return {
    proof_ms: median(ours),
    snarkjs_proof_ms: median(theirs),
    longest_stall_ms: Math.round(stall),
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

  const [ours, theirs, gaps] = [[], [], []];
  while (ours.length < runs + 2) {
    let last = performance.now();
    const beat = () => {
      gaps.push(performance.now() - last);
      last = performance.now();
    };
    const heart = setInterval(beat, 10);
    ours.push(await timed(() => ask(null)));
    beat();
    clearInterval(heart);
    const witness = { type: "mem" };
    await snarkjs.wtns.calculate(inputs, circuit, witness);
    theirs.push(await timed(() => snarkjs.groth16.prove(zkey, witness)));
  }
  return {
    ours: ours.slice(2),
    theirs: theirs.slice(2),
    stall: Math.max(...gaps),
    threads: navigator.hardwareConcurrency,
  };
}
