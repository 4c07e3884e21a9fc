//! A verified result under either rule.

use crate::{Admission, Clearing, Fill, Market, Order, Outcome, Proposal, Side};

/// A clearing, and the makers' orders that were in its book.
///
/// Ask this, and not its `clearing`, about markets: a [`Clearing`] alone answers by version 1's rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Settlement {
    /// The price, the winner and the rationing.
    pub clearing: Clearing,
    /// The makers' orders that were in the book.
    pub admission: Admission,
}

impl Settlement {
    /// The proposal that gives this settlement.
    pub fn proposal(&self) -> Proposal {
        self.clearing.proposal()
    }

    /// What one of the book's orders trades.
    pub fn fill_order(&self, order: &Order) -> Fill {
        self.clearing.fill_order(order)
    }

    /// What the bid and the offer of the book's market at `index` trade.
    pub fn fill_market(&self, index: usize, market: &Market) -> (Fill, Fill) {
        let (bid, offer) = self.market_outcome(index, market);
        let fill = |side, outcome| self.clearing.fill(&market.order(side), outcome);
        (fill(Side::Buy, bid), fill(Side::Sell, offer))
    }

    /// Why one of the book's orders trades as it does.
    pub fn order_outcome(&self, order: &Order) -> Outcome {
        self.clearing.order_outcome(order)
    }

    /// Why the bid and the offer of the book's market at `index` trade as they do.
    pub fn market_outcome(&self, index: usize, market: &Market) -> (Outcome, Outcome) {
        let Self { clearing, admission } = self;
        let outcome = |side| {
            if clearing.winner.is_some_and(|winner| admission.admits(winner, index, market, side)) {
                clearing.outcome_in_book(&market.order(side))
            } else {
                Outcome::Lost
            }
        };
        (outcome(Side::Buy), outcome(Side::Sell))
    }
}

/// The settlement of a book that was cleared by version 1's rule.
impl From<Clearing> for Settlement {
    fn from(clearing: Clearing) -> Self {
        Self { clearing, admission: Admission::CrossingSides }
    }
}
