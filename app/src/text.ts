/** A message of the SDK's, or anything thrown, as a sentence. */
export function sentence(message: unknown): string {
  const text = message instanceof Error ? message.message : String(message);
  const start = /^settings\.json/.test(text) ? text : text.charAt(0).toUpperCase() + text.slice(1);
  return /[.!?]$/.test(start) ? start : `${start}.`;
}

export function shortAddress(address: string): string {
  return `${address.slice(0, 6)}…${address.slice(-4)}`;
}

export function isSameAddress(a: string | undefined, b: string | undefined): boolean {
  return a !== undefined && a.toLowerCase() === b?.toLowerCase();
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;
}

export function minutesAndSeconds(seconds: number): string {
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
}

export function localTime(time: string | number | null): string {
  const style = { dateStyle: "medium", timeStyle: "short" } as const;
  return time === null ? "–" : new Date(time).toLocaleString(undefined, style);
}
