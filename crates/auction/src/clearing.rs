//! A verified result, and what it gives each order.

use core::cmp::Ordering;

use ruint::aliases::U256;

use crate::market::exclusion;
use crate::wide::div_rem;
use crate::{Limit, Market, Order, Price, Proposal, Settlement, Side, Tick, Winner};

/// What an order traded. The rest of its amount is refunded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Fill {
    /// Atoms of the token that it spends, rounded up.
    pub spent: u128,
    /// Atoms of the other token, rounded down.
    pub received: u128,
}

/// Why an order, or one side of a market, traded as it did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// It was filled whole.
    Filled,
    /// It is at the cutoff, and shared what was left there, which may be nothing.
    Rationed,
    /// It accepts the price, but more generous orders took all the volume.
    Outranked,
    /// The price is beyond its limit.
    LimitNotMet,
    /// It was in the book, which did not cross.
    NoTrade,
    /// The tightest market was wider than it allows.
    MarketTooWide,
    /// There was no market, and it is not a limit order of any width.
    NoMarket,
    /// It is a side of a market that did not win, and that the [`Rule`](crate::Rule) left out.
    Lost,
}

/// How the longer side shares the volume.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rationing {
    /// The longer side.
    pub side: Side,
    /// Its first level that does not fit whole.
    pub cutoff: Limit,
    /// The sum of that level's amounts, which is never zero.
    pub at_cutoff: u128,
    /// The volume left for that level, in quote atoms times the tick's denominator.
    pub value_left: U256,
}

/// All that fills depend on. The fields are public so that a contract can store and restore it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Clearing {
    /// The price step.
    pub tick: Tick,
    /// The tightest market, if there was any.
    pub winner: Option<Winner>,
    /// The clearing price, or `None` if nothing trades.
    pub price: Option<Price>,
    /// `None` unless one side is longer at the price.
    pub rationing: Option<Rationing>,
}

impl Clearing {
    /// The proposal that gives this clearing.
    pub fn proposal(&self) -> Proposal {
        let cutoff = self.rationing.map_or(Limit::Market, |rationing| rationing.cutoff);
        Proposal { price: self.price, cutoff }
    }

    /// What one of the book's orders trades.
    pub fn fill_order(&self, order: &Order) -> Fill {
        self.fill(order, self.order_outcome(order))
    }

    /// What the bid and the offer of the book's market at `index` trade, by version 1's rule.
    /// [`Settlement::fill_market`] serves both rules.
    pub fn fill_market(&self, index: usize, market: &Market) -> (Fill, Fill) {
        Settlement::from(*self).fill_market(index, market)
    }

    /// Why one of the book's orders trades as it does.
    pub fn order_outcome(&self, order: &Order) -> Outcome {
        exclusion(self.winner, order).unwrap_or_else(|| self.outcome_in_book(order))
    }

    /// Why the bid and the offer of the book's market at `index` trade as they do, by version 1's
    /// rule. [`Settlement::market_outcome`] serves both rules.
    pub fn market_outcome(&self, index: usize, market: &Market) -> (Outcome, Outcome) {
        Settlement::from(*self).market_outcome(index, market)
    }

    pub(crate) fn outcome_in_book(&self, &Order { side, limit, .. }: &Order) -> Outcome {
        let Some(price) = self.price else { return Outcome::NoTrade };
        if !limit.accepts(side, price) {
            return Outcome::LimitNotMet;
        }
        let rationing = self.rationing.filter(|rationing| rationing.side == side);
        match rationing.map(|rationing| limit.level(side).cmp(&rationing.cutoff.level(side))) {
            None | Some(Ordering::Less) => Outcome::Filled,
            Some(Ordering::Equal) => Outcome::Rationed,
            Some(Ordering::Greater) => Outcome::Outranked,
        }
    }

    pub(crate) fn fill(&self, &Order { side, amount, .. }: &Order, outcome: Outcome) -> Fill {
        let Some(price) = self.price else { return Fill::default() };
        let (value_down, value_up) = match (outcome, &self.rationing) {
            (Outcome::Filled, _) => {
                let value = self.tick.value(side, amount, price);
                (value, value)
            }
            (Outcome::Rationed, Some(rationing)) => rationing.share(amount),
            _ => return Fill::default(),
        };
        // Two divisions that round the same way give what one division by the product would.
        Fill {
            spent: self.tick.atoms_up(side, value_up, price),
            received: self.tick.atoms_down(side.opposite(), value_down, price),
        }
    }
}

impl Rationing {
    /// `value_left * amount / at_cutoff`, rounded down and up. The product can need 384 bits, so
    /// the quotient and the remainder are scaled apart; `amount` is at most `at_cutoff`.
    fn share(&self, amount: u128) -> (U256, U256) {
        let (quotient, remainder) = div_rem(self.value_left, self.at_cutoff);
        let (part, lost) = div_rem(U256::from(remainder) * U256::from(amount), self.at_cutoff);
        let down = quotient * U256::from(amount) + part;
        (down, down + U256::from(lost != 0))
    }
}
