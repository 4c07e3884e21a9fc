//! The clearing rules, through the crate's public interface.

mod brute_force;
mod clearing;
mod crossing;
mod properties;
mod types;

use fairtradex_auction::{Book, Limit, Market, MaxWidth, Order, Price, Side, Tick, tightest};

fn price(ticks: u64) -> Price {
    Price::new(ticks).unwrap()
}

fn limit(ticks: u64) -> Limit {
    Limit::from_ticks(ticks).unwrap()
}

fn tick(numerator: u128, denominator: u128) -> Tick {
    Tick::new(numerator, denominator).unwrap()
}

/// An order of any width. A limit of zero is the market.
fn order(side: Side, amount: u128, limit_ticks: u64) -> Order {
    Order { side, amount, limit: limit(limit_ticks), max_width: MaxWidth::ANY }
}

fn market(bid: u64, bid_size: u128, offer: u64, offer_size: u128) -> Market {
    Market { bid: price(bid), bid_size, offer: price(offer), offer_size }
}

fn book<'a>(tick: Tick, orders: &'a [Order], markets: &'a [Market]) -> Book<'a> {
    Book { tick, orders, markets, winner: tightest(markets, |_| ()) }
}
