import { signal } from "@preact/signals";

const read = () => location.hash.replace(/^#\/?/, "").split("/");

/** The parts of the address after `#/`, which no server ever sees. */
export const route = signal(read());

addEventListener("hashchange", () => {
  route.value = read();
});
