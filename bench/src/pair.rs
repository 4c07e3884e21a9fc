//! The paper's pair, ETH for USDC, at the fair price that its pool implies.

use fairtradex_auction::{Market, Price, Tick};

/// One USDC, in atoms.
pub const USDC: u128 = 10u128.pow(6);
/// One ETH, in atoms.
pub const ETH: u128 = 10u128.pow(18);
/// Basis points in a whole.
pub const BPS: u128 = 10_000;
/// The pool's whole USDC.
pub const POOL_USDC: u128 = 185_000_000;
/// The pool's whole ETH.
pub const POOL_ETH: u128 = 120_000;
/// The paper's largest order, in whole USDC.
pub const LARGEST_ORDER: u64 = 10_000_000;

/// A cent.
pub fn tick() -> Tick {
    Tick::new(1, 100 * ETH / USDC).expect("it is in range")
}

/// The price of so many cents.
pub fn price(cents: u64) -> Price {
    Price::new(cents).expect("it is near the fair price")
}

/// The fair price moved by `bps` basis points, rounded away from it.
pub fn fair_price_plus(bps: i64) -> Price {
    let (worth, per) = (100 * POOL_USDC * BPS.saturating_add_signed(bps.into()), POOL_ETH * BPS);
    price(if bps < 0 { worth / per } else { worth.div_ceil(per) } as u64)
}

/// What amounts of both tokens are worth together at the fair price, in USDC atoms.
pub fn worth(quote: i128, base: i128) -> i128 {
    quote + base * POOL_USDC.cast_signed() / (POOL_ETH * ETH / USDC).cast_signed()
}

/// A market that shows `notional` USDC atoms on each side.
pub fn market(bid: Price, offer: Price, notional: u128) -> Market {
    Market { bid, bid_size: notional, offer, offer_size: tick().to_base_up(notional, offer) }
}
