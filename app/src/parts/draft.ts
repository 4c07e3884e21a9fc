// The order that the trade form holds. It outlasts a visit to another screen.

import { computed, signal } from "@preact/signals";
import { typeable } from "../amounts.ts";
import type { Order, Side } from "../sdk/types.ts";
import { isOver, market, orders, remembered, unplaced } from "../state.ts";

export const side = signal<Side>("buy");
export const amount = signal("");
/** None while the limit follows the last price. */
export const typedLimit = signal<string>();
export const limit = computed(
  () => typedLimit.value ?? typeable(market.value?.limits[side.value] ?? ""),
);
/** The command line's default. */
export const maxWidth = signal("50");
export const renews = signal(true);
export const signsLater = signal(false);

export function chooseSide(chosen: Side): void {
  // An amount is in another token on the other side, and a limit points the other way.
  if (chosen !== side.value) [amount.value, typedLimit.value] = ["", undefined];
  side.value = chosen;
}

/** Fills the form with `order`, at a limit from today's price. */
export function tryAgain(order: Order): void {
  side.value = order.side;
  amount.value = order.amount;
  typedLimit.value = undefined;
  dismissResult();
  document.querySelector<HTMLElement>(".large input")?.focus();
}

const dismissed = remembered("dismissed");
const lastEnded = computed(() => {
  const last = orders.value.findLast(isOver);
  // A lost escrow must not hide behind another order of its round.
  const isLost = ({ round, status }: Order) => round === last?.round && status === "forfeited";
  return orders.value.find(isLost) ?? last;
});
const nameOf = (order: Order) => `${order.time}/${order.note}`;

/** The order that ended last, until the user has put it away. */
export const result = computed(() => {
  const order = lastEnded.value;
  return order && nameOf(order) !== dismissed.value ? order : undefined;
});

export function dismissResult(): void {
  if (lastEnded.value) dismissed.value = nameOf(lastEnded.value);
  unplaced.value = undefined;
}
