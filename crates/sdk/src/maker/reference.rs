//! Prices that do not come from the maker's own source, against which a market is judged.

use alloy::primitives::U256;
use fairtradex_auction::Price;

use crate::exchange::{Exchange, View};

const MILLION: u128 = 1_000_000;
/// How many rounds back a clearing price still counts as the last one.
const PRICE_MEMORY: u64 = 100;

/// Where the price comes from that a market was compared with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ReferenceKind {
    /// A recent round cleared at it.
    Cleared,
    /// The exchange was made for it: its largest sell is then worth its largest buy.
    Indicative,
    /// The maker's operator gave it.
    Given,
}

#[derive(Clone, Copy)]
pub(super) struct Reference {
    pub price: Price,
    pub kind: ReferenceKind,
}

impl Reference {
    /// The last clearing price before `round`, or with none the indicative price. Rounds that a snapshot
    /// skipped are passed over, since reading them can take longer than a round lasts.
    pub fn before(round: u64, view: &View, exchange: &Exchange) -> Self {
        let mut recent = (round.saturating_sub(PRICE_MEMORY)..round).rev();
        match recent.find_map(|number| Price::new(view.ledger.resolution(number)?.price)) {
            Some(price) => Self { price, kind: ReferenceKind::Cleared },
            None => Self { price: indicative_price(exchange), kind: ReferenceKind::Indicative },
        }
    }

    /// The one of a bid and an offer that is over `ppm` parts per million worse for its maker than this price. A
    /// low bid or a high offer costs the maker nothing, however far away it is.
    pub fn far_quote(self, [bid, offer]: [Price; 2], ppm: u64) -> Option<Price> {
        let exceeds = |high: Price, low: Price| {
            u128::from(high.ticks()) * MILLION
                > u128::from(low.ticks()) * (MILLION + u128::from(ppm))
        };
        exceeds(bid, self.price).then_some(bid).or(exceeds(self.price, offer).then_some(offer))
    }
}

/// The price that the exchange was made for: the one at which `max_sell` is worth `client_escrow`.
pub fn indicative_price(exchange: &Exchange) -> Price {
    let params = exchange.params();
    let quote = U256::from(params.clientEscrow) * U256::from(params.tickDenominator);
    let one_tick = U256::from(params.maxSell) * U256::from(params.tickNumerator);
    let ticks: u64 = quote.checked_div(one_tick).unwrap_or_default().saturating_to();
    Price::new(ticks.max(1)).unwrap_or(Price::MAX)
}

impl ReferenceKind {
    pub fn words(self) -> &'static str {
        match self {
            Self::Cleared => "the last clearing price",
            Self::Indicative => "the price that this exchange was made for",
            Self::Given => "the reference price",
        }
    }
}
