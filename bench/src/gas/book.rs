//! Seeded books like a busy market's. A smaller one is the start of a larger one.

use fairtradex::book::BookFile;
use fairtradex::units::Scale;
use fairtradex_auction::{Limit, MaxWidth, Order, Side};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::pair::{self, USDC, fair_price_plus};

pub const MAKERS: u16 = 8;
const SEED: u64 = 1;
const LARGEST_ORDER: u128 = 10_000 * USDC;

pub fn book(clients: u16) -> BookFile {
    let mut rng = ChaCha8Rng::seed_from_u64(SEED);
    // An instance asks each maker to cover a whole round of the largest orders, even of sells.
    let notional = (u128::from(clients) + 1) * LARGEST_ORDER;
    let makers: Vec<_> = (0..MAKERS)
        .map(|number| {
            let [bid, offer] = [-1, 1].map(|sign| fair_price_plus(sign * rng.gen_range(2..=10)));
            (format!("maker {number}"), pair::market(bid, offer, notional))
        })
        .collect();
    let clients = (0..clients).map(|number| (format!("client {number}"), order(number, &mut rng)));
    BookFile::new(Scale::new(pair::tick(), 18, 6), clients, makers)
}

/// Every fourth is a market order, and about a fifth of the others ask for too good a price.
fn order(number: u16, rng: &mut impl Rng) -> Order {
    let worth = rng.gen_range(100 * USDC..=LARGEST_ORDER);
    let slippage: i64 = rng.gen_range(-10..=50);
    let (side, amount, slippage) = if rng.r#gen() {
        (Side::Buy, worth, slippage)
    } else {
        (Side::Sell, pair::tick().to_base_down(worth, fair_price_plus(0)), -slippage)
    };
    let limit =
        if number.is_multiple_of(4) { Limit::Market } else { Limit::At(fair_price_plus(slippage)) };
    Order { side, amount, limit, max_width: MaxWidth::from_ppm(100 * rng.gen_range(20..=50)) }
}
