//! Random scenarios in which the honest maker only just meets the promise's precondition.

use fairtradex_auction::{Limit, Market, MaxWidth, Order, Price, Side};
use fairtradex_protocol::units::Scale;

use super::draw::{Draw, price, ticks};
use super::scenario::{Instance, Scenario, total};

/// A tick, the base's and the quote's decimals, the least fair price in ticks, and a client's escrow.
const PAIRS: [(&str, u8, u8, u128, u128); 7] = [
    ("0.01", 18, 6, 154_000, 10_000_000_000),
    // Coarse ticks, where one tick on the whole book is worth the most.
    ("10", 18, 6, 154, 10_000_000_000),
    ("100", 18, 6, 8, 10_000_000_000),
    // So few atoms that rounding decides.
    ("1", 0, 0, 3, 40),
    ("0.01", 0, 0, 50, 12),
    // Near the greatest price, and near the greatest amounts.
    ("1e-11", 18, 6, 1 << 46, 10_000_000_000),
    ("1", 18, 18, 100_000, 1 << 102),
];

/// What the honest clients send.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flow {
    Buys,
    Sells,
    Both,
    Limits,
    MaxWidths,
}

impl Flow {
    pub const ALL: [Self; 5] = [Self::Buys, Self::Sells, Self::Both, Self::Limits, Self::MaxWidths];

    pub fn name(self) -> &'static str {
        match self {
            Self::Buys => "buys",
            Self::Sells => "sells",
            Self::Both => "both",
            Self::Limits => "limits",
            Self::MaxWidths => "max-widths",
        }
    }
}

/// The scenario with this number. Each run of 35 has every kind of flow on every pair.
pub fn scenario(number: usize, accounts: usize, draw: &mut Draw) -> (Flow, Scenario) {
    let kind = Flow::ALL[number % Flow::ALL.len()];
    let (tick, base_decimals, quote_decimals, least, client_escrow) = PAIRS[number % PAIRS.len()];
    let scale = Scale::parse(tick, base_decimals, quote_decimals).expect("the tick is in range");
    let (tick, fair) = (scale.tick(), price(least + draw.log_scale(least)));
    let round_size: usize = draw.pick(&[1, 2, 4, 10]);
    let min_notional = round_size as u128 * client_escrow;
    let instance = Instance {
        scale,
        client_escrow,
        max_sell: tick.to_base_up(client_escrow * draw.pick(&[2, 3]) / 2, fair),
        min_notional,
        maker_escrow: min_notional * draw.pick(&[2, 3, 20]),
    };

    let mut half_spread = || if draw.one_in(6) { 0 } else { draw.log_scale(ticks(fair) / 5) };
    let (bid, offer) = (price(ticks(fair) - half_spread()), price(ticks(fair) + half_spread()));
    let clients = round_size - draw.below(round_size.div_ceil(2));
    let flow: Vec<_> = (0..clients).map(|_| order(kind, &instance, fair, draw)).collect();

    // The margin is one tick on the most that the makers can trade, or on as little as an eighth
    // of it. So the coalition can often trade enough with itself to use all of it.
    let most_volume = instance.maker_escrow * (accounts as u128 + 1);
    let margin = (most_volume / ticks(fair) / draw.pick(&[1, 2, 4, 8])).max(1);
    let [buys, sells] = [Side::Buy, Side::Sell].map(|side| total(flow.iter().copied(), side));
    let bid_size = tick.to_quote_up(sells, bid) + margin;
    let offer_size = tick.to_base_up(buys + margin, offer);
    let honest = instance.fit(Market { bid, bid_size, offer, offer_size });
    let honest = honest.expect("every pair leaves room for a market near its price");
    (kind, Scenario { instance, fair, honest, stale: Vec::new(), flows: vec![flow] })
}

fn order(kind: Flow, instance: &Instance, fair: Price, draw: &mut Draw) -> Order {
    let side = match kind {
        Flow::Buys => Side::Buy,
        Flow::Sells => Side::Sell,
        _ => draw.side(),
    };
    let largest = instance.largest_order(side);
    let amount = if draw.one_in(4) { draw.log_scale(largest) } else { largest };
    let mut order = Order { side, amount, limit: Limit::Market, max_width: MaxWidth::ANY };
    if kind == Flow::Limits {
        // Only a limit beyond the band leaves anything to take, so half of them are generous.
        let generous = if side == Side::Buy { ticks(fair) * 2 } else { ticks(fair) / 2 };
        let landmark = draw.pick(&[ticks(fair), generous]);
        order.limit = Limit::At(price(draw.nudge(landmark)));
    }
    if kind == Flow::MaxWidths {
        order.max_width = MaxWidth::from_ppm(draw.log_scale(500_000) as u32 - 1);
    }
    order
}
