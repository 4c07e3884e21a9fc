/** `settings.json`, which lies beside the page. The SDK checks the deployment in it against the chain. */
export interface Settings {
  /** The file as it was served. */
  text: string;
  network: string;
  rpcs: string[];
  relayers: string[];
  beacons: string[];
  chainId: number;
  exchange: string;
  base: string;
  quote: string;
}

const VERSION = 1;
const FIELDS = [
  "version",
  "network",
  "rpcs",
  "relayers",
  "confirmations",
  "proving_key_sha256",
  "deployment",
];

export async function fetchSettings(): Promise<Settings> {
  const answer = await fetch("settings.json", { cache: "no-cache" });
  if (!answer.ok) {
    throw new Error(
      `settings.json could not be loaded (HTTP ${answer.status}); put it beside the page`,
    );
  }
  return parseSettings(await answer.text());
}

export function parseSettings(text: string): Settings {
  if (text.includes("\ufffd")) throw new Error("settings.json is not in UTF-8; save it as that");
  let file: unknown;
  try {
    file = JSON.parse(text);
  } catch (cause) {
    throw new Error(`settings.json is not JSON (${cause})`);
  }
  if (at(file, "version") !== VERSION) {
    throw invalid("version", `${VERSION}, which is what this page reads`);
  }
  const unknown = Object.keys(file as object).find((name) => !FIELDS.includes(name));
  if (unknown !== undefined) {
    throw new Error(`settings.json has no setting "${unknown}"; it takes ${FIELDS.join(", ")}`);
  }
  const chainId = at(file, "deployment.chain_id");
  if (typeof chainId !== "number") throw invalid("deployment", "the content of a deployment file");
  return {
    text,
    network: words(file, "network"),
    rpcs: urls(file, "rpcs"),
    relayers: urls(file, "relayers"),
    beacons: at(file, "deployment.beacon") ? urls(file, "deployment.beacon.relays") : [],
    chainId,
    exchange: words(file, "deployment.address"),
    base: symbol(file, "deployment.base.symbol"),
    quote: symbol(file, "deployment.quote.symbol"),
  };
}

function at(file: unknown, path: string): unknown {
  const step = (value: unknown, key: string) => (value as Record<string, unknown> | null)?.[key];
  return path.split(".").reduce(step, file);
}

function words(file: unknown, path: string): string {
  const value = at(file, path);
  if (typeof value !== "string" || value === "") throw invalid(path, "some text");
  return value;
}

/** A token names itself, so its name loses what could reorder or hide the text around it. */
function symbol(file: unknown, path: string): string {
  return [...words(file, path).replace(/\p{C}/gu, "")].slice(0, 16).join("");
}

function urls(file: unknown, path: string): string[] {
  const list = at(file, path);
  // The host goes into the content security policy, where other characters have meanings.
  const isUrl = (url: unknown) =>
    typeof url === "string" &&
    URL.canParse(url) &&
    /^https?:\/\/[\w.:-]+$/.test(new URL(url).origin);
  if (!Array.isArray(list) || list.length === 0 || !list.every(isUrl)) {
    throw invalid(path, "a list of one or more http:// or https:// URLs");
  }
  return list;
}

function invalid(path: string, expected: string): Error {
  return new Error(`in settings.json, "${path}" must be ${expected}`);
}
