import { displayPrice } from "../amounts.ts";
import { activity, market, now, settings } from "../state.ts";
import { counted, minutesAndSeconds, sentence } from "../text.ts";

const PHASES = {
  idle: ["Open", "The first order starts the clock"],
  commit: ["Taking orders", "Orders stay sealed until the deadline"],
  reveal: ["Revealing", "New orders join the next round"],
  settle: ["Paying out", "Everyone gets the same price"],
} as const;

/** The pair, its last price, and where the round stands. */
export function RoundClock() {
  const { base, quote } = settings();
  const state = market.value;
  const passed = state ? Math.max(0, Math.floor((now.value - state.seenAt) / 1000)) : 0;
  const left = state?.seconds_left == null ? null : Math.max(0, state.seconds_left - passed);
  return (
    <section class="card ticker" aria-label="Market">
      <div class="pair">
        <h1>
          <bdi>{base}</bdi> / <bdi>{quote}</bdi>
        </h1>
        <span class="note">Sealed-bid rounds</span>
      </div>
      <div>
        <span class="note">Last price</span>
        <strong>{state?.last_price ? displayPrice(state.last_price) : "–"}</strong>
      </div>
      <div class="sealed">
        <span class="note">Sealed in this round</span>
        <strong>
          {state ? `${counted(state.orders, "order")}, ${counted(state.markets, "quote")}` : "–"}
        </strong>
      </div>
      <div class="clock">
        <span class="spread">
          <strong>
            {state ? `Round ${state.round}: ${PHASES[state.phase][0]}` : "Connecting…"}
          </strong>
          {left !== null && <strong role="timer">{minutesAndSeconds(left)}</strong>}
        </span>
        <progress aria-label="Time left in this phase" max={state?.window || 1} value={left ?? 0} />
        <span class="note">
          {state ? PHASES[state.phase][1] : sentence(activity.value ?? "reading the chain")}
        </span>
      </div>
    </section>
  );
}
