//! A whole book, and the search for its answer.

use alloc::vec::Vec;

use crate::market::exclusion;
use crate::verifier::Balance;
use crate::{
    Clearing, Error, Limit, Market, Order, Price, Proposal, Rule, Settlement, Side, Tick, Verifier,
    Winner,
};

/// Everything revealed in a round.
#[derive(Clone, Copy, Debug)]
pub struct Book<'a> {
    /// The price step.
    pub tick: Tick,
    /// The clients' orders.
    pub orders: &'a [Order],
    /// The makers' markets.
    pub markets: &'a [Market],
    /// The index of the winning market, from [`tightest`](crate::tightest).
    pub winner: Option<usize>,
}

impl Book<'_> {
    /// Finds the answer and verifies it, by version 1's rule.
    ///
    /// # Errors
    ///
    /// As [`Self::solve`].
    pub fn clear(&self) -> Result<Clearing, Error> {
        self.verify(self.solve()?)
    }

    /// Finds the one proposal that [`Self::verify`] accepts, by version 1's rule.
    ///
    /// # Errors
    ///
    /// As [`Self::solve_under`].
    pub fn solve(&self) -> Result<Proposal, Error> {
        self.solve_under(Rule::V1)
    }

    /// Checks a proposal by version 1's rule.
    ///
    /// # Errors
    ///
    /// As [`Self::verify_under`].
    pub fn verify(&self, proposal: Proposal) -> Result<Clearing, Error> {
        Ok(self.verify_under(Rule::V1, proposal)?.clearing)
    }

    /// Finds the answer under `rule` and verifies it.
    ///
    /// # Errors
    ///
    /// As [`Self::solve_under`].
    pub fn clear_under(&self, rule: Rule) -> Result<Settlement, Error> {
        self.verify_under(rule, self.solve_under(rule)?)
    }

    /// Finds the one proposal that [`Self::verify_under`] accepts, in the time of a sort.
    ///
    /// # Errors
    ///
    /// [`Error::UnknownWinner`] or [`Error::Overflow`].
    pub fn solve_under(&self, rule: Rule) -> Result<Proposal, Error> {
        let winner = self.winning_market()?;
        let admission = rule.admission(self.markets, winner);
        let (mut buys, mut sells) = (Vec::new(), Vec::new());
        let mut add = |order: &Order| match order.side {
            Side::Buy => buys.push((order.limit, order.amount)),
            Side::Sell => sells.push((order.limit, order.amount)),
        };
        let (least, greatest) = admission.visit_maker_orders(self.markets, winner, &mut add);
        self.orders.iter().filter(|order| exclusion(winner, order).is_none()).for_each(add);
        let (buys, sells) = (Curve::new(Side::Buy, buys)?, Curve::new(Side::Sell, sells)?);

        let balance = |price| Balance::new(self.tick, price, buys.at(price), sells.at(price));
        let price = best_price(least, greatest, balance);
        let balance = balance(price);
        if balance.volume().is_zero() {
            return Ok(Proposal::NO_TRADE);
        }
        let cutoff = balance.longer_side().and_then(|side| {
            let curve = if side == Side::Buy { &buys } else { &sells };
            curve.first_beyond(self.tick.atoms_down(side, balance.volume(), price))
        });
        Ok(Proposal { price: Some(price), cutoff: cutoff.unwrap_or(Limit::Market) })
    }

    /// Checks a proposal as a contract with that `rule` does.
    ///
    /// # Errors
    ///
    /// [`Error::UnknownWinner`], or as [`Verifier::finish`].
    pub fn verify_under(&self, rule: Rule, proposal: Proposal) -> Result<Settlement, Error> {
        let winner = self.winning_market()?;
        let admission = rule.admission(self.markets, winner);
        let mut verifier =
            Verifier::with_admission(self.tick, self.markets, winner, admission, proposal);
        self.orders.iter().for_each(|order| verifier.add(order));
        Ok(Settlement { clearing: verifier.finish()?, admission })
    }

    fn winning_market(&self) -> Result<Option<Winner>, Error> {
        let winner = |index| Winner::at(self.markets, index).ok_or(Error::UnknownWinner);
        self.winner.map(winner).transpose()
    }
}

/// Volume rises while demand exceeds supply and never after, so the best price is one of the two
/// between which that changes. Bisection narrows the candidates to those.
fn best_price(mut low: Price, mut high: Price, balance: impl Fn(Price) -> Balance) -> Price {
    while let Some(middle) =
        Price::new(low.ticks().midpoint(high.ticks())).filter(|&middle| middle != low)
    {
        if balance(middle).longer_side() == Some(Side::Buy) {
            low = middle;
        } else {
            high = middle;
        }
    }
    if balance(high).beats(&balance(low)) { high } else { low }
}

/// One side's limits in the order that they are filled, each with the running sum of the amounts.
struct Curve {
    side: Side,
    steps: Vec<(Limit, u128)>,
}

impl Curve {
    fn new(side: Side, mut steps: Vec<(Limit, u128)>) -> Result<Self, Error> {
        steps.sort_unstable_by_key(|(limit, _)| limit.level(side));
        let mut sum = 0u128;
        for (_, amount) in &mut steps {
            sum = sum.checked_add(*amount).ok_or(Error::Overflow)?;
            *amount = sum;
        }
        Ok(Self { side, steps })
    }

    /// The amount that accepts `price`.
    fn at(&self, price: Price) -> u128 {
        let accepting = self.steps.partition_point(|(limit, _)| limit.accepts(self.side, price));
        self.steps[..accepting].last().map_or(0, |&(_, sum)| sum)
    }

    /// The first level at which the running sum passes `amount`.
    fn first_beyond(&self, amount: u128) -> Option<Limit> {
        self.steps.iter().find(|&&(_, sum)| sum > amount).map(|&(limit, _)| limit)
    }
}
