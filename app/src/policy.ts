import type { Settings } from "./settings.ts";

interface TrustedTypes {
  createPolicy(name: string, rules: ScriptUrls): ScriptUrls;
}

interface ScriptUrls {
  createScriptURL(url: string): string;
}

/** Lets requests go only to the hosts in the settings. A policy can be added, but never taken back. */
export function restrictHosts({ rpcs, relayers, beacons }: Settings): void {
  const origins = new Set([...rpcs, ...relayers, ...beacons].map((url) => new URL(url).origin));
  const policy = document.createElement("meta");
  policy.httpEquiv = "Content-Security-Policy";
  policy.content = `connect-src 'self' ${[...origins].join(" ")}`;
  document.head.append(policy);
}

/**
 * Starts the module at `url` under the page's policy. A worker from a blob inherits that, while one
 * from a URL would have only what its host sends as headers.
 */
export function startWorker(url: string): Worker {
  const source = `import ${JSON.stringify(new URL(url, document.baseURI))};`;
  const blob = URL.createObjectURL(new Blob([source], { type: "text/javascript" }));
  const rules: ScriptUrls = { createScriptURL: () => blob };
  const { trustedTypes } = window as { trustedTypes?: TrustedTypes };
  const policy = trustedTypes?.createPolicy("worker", rules) ?? rules;
  return new Worker(policy.createScriptURL(blob), { type: "module" });
}
