import { Balances } from "../parts/Balances.tsx";
import { result } from "../parts/draft.ts";
import { OrderForm } from "../parts/OrderForm.tsx";
import { OrderProgress, OrderResult, OrderUnplaced } from "../parts/OrderProgress.tsx";
import { RoundClock } from "../parts/RoundClock.tsx";
import { needsSetup, Setup } from "../parts/Setup.tsx";
import { openOrders, unplaced } from "../state.ts";

export function Trade() {
  const hasNews = Boolean(
    needsSetup() || unplaced.value || result.value || openOrders.value.length,
  );
  return (
    <div class="stack roomy">
      <RoundClock />
      <div class={hasNews ? "trade has-news" : "trade"}>
        {hasNews && (
          <div class="news stack roomy">
            {openOrders.value.map((order) => (
              <OrderProgress key={order.note} order={order} />
            ))}
            {unplaced.value && <OrderUnplaced {...unplaced.value} />}
            {result.value && <OrderResult order={result.value} />}
            {needsSetup() && <Setup />}
          </div>
        )}
        <OrderForm />
        {!needsSetup() && <Balances />}
      </div>
    </div>
  );
}
