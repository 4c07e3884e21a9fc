//! Which makers' orders are in the book, under each version of the exchange.

use crate::{Market, Order, Price, Side, Winner};

/// What happens when markets cross. The rest of clearing is the same in both versions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rule {
    /// Only the sides that cross the tightest market join it. Two accounts that cross each other
    /// can thus keep an honest market out of the book.
    V1,
    /// If any side crosses the tightest market, both sides of every market join.
    V2,
}

impl Rule {
    /// Which sides of `markets` this rule puts in the book.
    pub fn admission(self, markets: &[Market], winner: Option<Winner>) -> Admission {
        let is_crossed = |winner: Winner| {
            markets.iter().any(|market| market.bid > winner.offer || market.offer < winner.bid)
        };
        if self == Self::V2 && winner.is_some_and(is_crossed) {
            Admission::EveryMarket
        } else {
            Admission::CrossingSides
        }
    }
}

/// The makers' orders that are in one round's book.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Admission {
    /// The winner, and any side that crosses it. Under [`Rule::V2`] that is the winner alone.
    CrossingSides,
    /// Both sides of every market.
    EveryMarket,
}

impl Admission {
    /// Whether a side of the market at `index` is in the book.
    pub fn admits(self, winner: Winner, index: usize, market: &Market, side: Side) -> bool {
        self == Self::EveryMarket || winner.admits(index, market, side)
    }

    /// Shows `visit` each maker's order that is in the book. Returns the least and the greatest of
    /// their prices, between which the candidates for the clearing price run.
    pub(crate) fn visit_maker_orders(
        self,
        markets: &[Market],
        winner: Option<Winner>,
        mut visit: impl FnMut(&Order),
    ) -> (Price, Price) {
        let Some(winner) = winner else { return (Price::MIN, Price::MAX) };
        let (mut least, mut greatest) = (winner.bid, winner.offer);
        for (index, market) in markets.iter().enumerate() {
            for (side, price) in [(Side::Buy, market.bid), (Side::Sell, market.offer)] {
                if self.admits(winner, index, market, side) {
                    (least, greatest) = (least.min(price), greatest.max(price));
                    visit(&market.order(side));
                }
            }
        }
        (least, greatest)
    }
}
