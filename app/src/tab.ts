// One tab at a time runs the SDK, so that two never write the journal or follow one order.

const NAME = "fairtradex";
const HANDED_OVER = "handed-over";
const channel = new BroadcastChannel(NAME);

/**
 * Resolves once this tab has its turn, which it keeps until it closes or another asks for it.
 * `onWaiting` is called if another tab has it now.
 */
export function takeTurn(onWaiting: () => void): Promise<void> {
  const { promise, resolve } = Promise.withResolvers<void>();
  const keep = () => {
    resolve();
    return new Promise<never>(() => {});
  };
  const wait = () => {
    onWaiting();
    return navigator.locks.request(NAME, keep);
  };
  const hasHandedOver = sessionStorage.getItem(HANDED_OVER) !== null;
  sessionStorage.removeItem(HANDED_OVER);
  if (hasHandedOver) void wait();
  else
    void navigator.locks.request(NAME, { ifAvailable: true }, (lock) => (lock ? keep() : wait()));
  return promise;
}

/** Asks the tab that has the turn to give it up. */
export function askForTurn(): void {
  channel.postMessage(null);
}

/** Gives the turn to a tab that asks. Reloading releases the lock, and forgets the mnemonic. */
export function handOverWhenAsked(stop: () => void): void {
  channel.onmessage = () => {
    stop();
    sessionStorage.setItem(HANDED_OVER, "");
    location.reload();
  };
}
