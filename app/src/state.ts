// All that the page shows. The SDK's events are the only source of what is on the chain.

import { computed, type Signal, signal } from "@preact/signals";
import { isLess } from "./amounts.ts";
import type {
  Failure,
  Holdings,
  Market,
  Note,
  Order,
  SdkEvent,
  Stake,
  Step,
  Terms,
  Vault,
} from "./sdk/types.ts";
import type { Settings } from "./settings.ts";
import { isSameAddress } from "./text.ts";

const NOTICE_MS = 20_000;
const MOST_NOTICES = 3;

/** A signal that outlives the tab. Nothing secret goes here. */
export function remembered(name: string): Signal<string | null> {
  const value = signal(localStorage.getItem(name));
  value.subscribe((text) =>
    text === null ? localStorage.removeItem(name) : localStorage.setItem(name, text),
  );
  return value;
}

const loadedSettings = signal<Settings>();

export function setSettings(loaded: Settings): void {
  loadedSettings.value = loaded;
}

/** Nothing is shown before they are read. */
export function settings(): Settings {
  if (loadedSettings.value === undefined) throw new Error("the settings have not been read");
  return loadedSettings.value;
}

export const isInAnotherTab = signal(false);
/** Why the SDK has stopped for good. */
export const crash = signal<string>();
/** Why the chain cannot be read just now. */
export const trouble = signal<string>();
/** What a long sync is doing. */
export const activity = signal<string>();
export const notices = signal<{ message: string; until: number }[]>([]);

/** A check that has not ended, has passed, or says why it failed. */
export type Check = "pending" | "passed" | { failed: string };
export const codeCheck = signal<Check>("pending");
export const keyCheck = signal<Check>("pending");

export const terms = signal<Terms>();
export const market = signal<Market & { seenAt: number }>();
export const vault = signal<Vault>();
export const isUnlocked = signal(false);
export const lastHoldings = signal<Holdings>();
export const notes = signal<Note[]>();
export const orders = signal<Order[]>([]);
/** Set while another program's order on one of the notes has to be revealed. */
export const foreignOrder = signal<string>();
export const steps = signal<Record<number, Step>>({});
/** Whether an order is being checked and signed, or is not among `orders` yet. */
export const isPlacing = signal(false);
/** The last order that ended without reaching the chain. */
export const unplaced = signal<{ order: Order; failure: Failure }>();

/** The time in milliseconds, twice a second. */
export const now = signal(Date.now());
setInterval(() => {
  now.value = Date.now();
}, 500);

export const isFree = ({ status }: Note) => status === "new" || status === "live";
export const hasFreeNote = computed(() => notes.value?.some(isFree) ?? false);

export const isOver = ({ status }: Order) => status === "settled" || status === "forfeited";
export const openOrders = computed(() => orders.value.filter((order) => !isOver(order)));

/** Whether it is a sell that could not be revealed now. A buy can be paid for out of its escrow. */
export function isUnfunded({ side, status, owner, amount }: Order): boolean {
  const held = lastHoldings.value;
  if (side !== "sell" || status !== "sealed" || !held || !isSameAddress(held.owner, owner))
    return false;
  return !held.is_approved || isLess(held.base, amount);
}

/** Whether the order will be finished without this tab. */
export function isSafe(order: Order): boolean {
  const step = steps.value[order.note];
  const needsOwner = step?.step === "must_stay" || (step?.step === "revealing" && step.by_owner);
  return order.status === "revealed" || (order.detached && !needsOwner && !isUnfunded(order));
}

/**
 * What the journals have at stake that nothing is following: all of it until the notes are unlocked and
 * found, and after that what belongs to another phrase.
 */
export const unattended = computed(() => {
  const stakes = vault.value?.stakes ?? [];
  if (notes.value === undefined) return stakes;
  const isOpen = (stake: Stake) => (stake.reveal_by ?? 0) * 1000 > now.value;
  return stakes.filter((stake) => !stake.is_unlocked && isOpen(stake));
});

export const needsThisTab = computed(
  () => isPlacing.value || unattended.value.length > 0 || !openOrders.value.every(isSafe),
);

export function hear({ topic, value }: SdkEvent): void {
  switch (topic) {
    case "market":
      market.value = { ...value, seenAt: Date.now() };
      activity.value = undefined;
      break;
    case "holdings":
      lastHoldings.value = value;
      break;
    case "portfolio":
      notes.value = value.notes;
      orders.value = value.orders;
      foreignOrder.value = value.foreign?.message;
      break;
    case "step":
      steps.value = { ...steps.value, [value.note]: value.step };
      break;
    case "unplaced":
      unplaced.value = value;
      break;
    case "trouble":
      trouble.value = value?.message;
      break;
    case "progress":
      if (value.level === "waiting" && market.value === undefined) activity.value = value.message;
      // The form says how many notes hide an order, and a lost node has its own banner.
      if (value.level === "warning" && !value.message.startsWith("so few notes")) {
        if (value.code !== "rpc_unreachable" || trouble.value === undefined) notify(value.message);
      }
      break;
  }
}

export function notify(message: string): void {
  const others = notices.value.filter((it) => it.message !== message && it.until > Date.now());
  notices.value = [...others, { message, until: Date.now() + NOTICE_MS }].slice(-MOST_NOTICES);
}

/** Resolves once `isMet` holds. It may read only signals. */
export function until(isMet: () => boolean): Promise<void> {
  const { promise, resolve } = Promise.withResolvers<void>();
  const stop = computed(isMet).subscribe((met) => met && resolve());
  return promise.then(stop);
}
