//! Checking a proposed price and cutoff in one pass over the book.

use core::cmp::Ordering;
use core::fmt;

use ruint::aliases::U256;

use crate::market::exclusion;
use crate::{Admission, Clearing, Limit, Market, Order, Price, Rationing, Side, Tick, Winner};

/// An answer for a book. Each book has exactly one that is right.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Proposal {
    /// The clearing price, or `None` for no trade.
    pub price: Option<Price>,
    /// The first level of the longer side that does not fit whole. [`Limit::Market`] also stands
    /// for none.
    pub cutoff: Limit,
}

impl Proposal {
    /// The answer for a book that does not cross.
    pub const NO_TRADE: Self = Self { price: None, cutoff: Limit::Market };
}

/// Why a book was not cleared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    /// The proposed price is not the clearing price.
    WrongPrice,
    /// The price is right, but the proposed cutoff is not.
    WrongCutoff,
    /// One side adds up to 2^128 atoms or more. No round on the chain can.
    Overflow,
    /// The winner's index is not that of a market.
    UnknownWinner,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::WrongPrice => "the proposed price is not the clearing price",
            Self::WrongCutoff => "the proposed cutoff is not the level that is filled pro rata",
            Self::Overflow => {
                "one side of the book adds up to 2^128 atoms or more: use fewer decimals"
            }
            Self::UnknownWinner => "the winner is not one of the book's markets",
        })
    }
}

impl core::error::Error for Error {}

/// The values of the buys and the sells that accept one price.
pub(crate) struct Balance {
    pub demand: U256,
    pub supply: U256,
}

impl Balance {
    pub fn new(tick: Tick, price: Price, buys: u128, sells: u128) -> Self {
        Self {
            demand: tick.value(Side::Buy, buys, price),
            supply: tick.value(Side::Sell, sells, price),
        }
    }

    pub fn volume(&self) -> U256 {
        self.demand.min(self.supply)
    }

    /// The side that cannot be filled whole, if either.
    pub fn longer_side(&self) -> Option<Side> {
        match self.demand.cmp(&self.supply) {
            Ordering::Greater => Some(Side::Buy),
            Ordering::Less => Some(Side::Sell),
            Ordering::Equal => None,
        }
    }

    /// Whether this has more volume than `other`, or as much with less imbalance.
    pub fn beats(&self, other: &Self) -> bool {
        // At equal volumes, the lesser imbalance is the one whose longer side is shorter.
        let longer = |balance: &Self| balance.demand.max(balance.supply);
        (self.volume(), longer(other)) > (other.volume(), longer(self))
    }
}

/// What the verifier remembers of one side of the book. No sum exceeds `total`.
#[derive(Clone, Copy, Default)]
struct Tally {
    total: u128,
    /// The most generous limit of an order that is not empty.
    best: Option<Limit>,
    /// The amounts that accept a tick below the proposed price, the price, and a tick above.
    accepting: [u128; 3],
    ahead_of_cutoff: u128,
    at_cutoff: u128,
}

/// Checks a proposal against orders that it sees once each, in any order.
pub struct Verifier {
    tick: Tick,
    winner: Option<Winner>,
    proposal: Proposal,
    /// A tick below the proposed price, the price, and a tick above.
    prices: [Option<Price>; 3],
    candidates: (Price, Price),
    /// Indexed by side.
    tallies: [Tally; 2],
    overflowed: bool,
}

impl Verifier {
    /// Starts on a book that has these markets, by version 1's rule.
    pub fn new(tick: Tick, markets: &[Market], winner: Option<Winner>, proposal: Proposal) -> Self {
        Self::with_admission(tick, markets, winner, Admission::CrossingSides, proposal)
    }

    /// Starts on a book that has these markets, with the `admission` that a [`Rule`](crate::Rule)
    /// gives them. Keep it with the result, in a [`Settlement`](crate::Settlement).
    pub fn with_admission(
        tick: Tick,
        markets: &[Market],
        winner: Option<Winner>,
        admission: Admission,
        proposal: Proposal,
    ) -> Self {
        let prices = proposal.price.map_or([None; 3], |price| {
            [Price::new(price.ticks() - 1), Some(price), Price::new(price.ticks() + 1)]
        });
        let mut verifier = Self {
            tick,
            winner,
            proposal,
            prices,
            candidates: (Price::MIN, Price::MAX),
            tallies: Default::default(),
            overflowed: false,
        };
        verifier.candidates =
            admission.visit_maker_orders(markets, winner, |order| verifier.count(order));
        verifier
    }

    /// Takes a client's order, which counts if its maximum width allows.
    pub fn add(&mut self, order: &Order) {
        if exclusion(self.winner, order).is_none() {
            self.count(order);
        }
    }

    /// Judges the proposal.
    ///
    /// # Errors
    ///
    /// [`Error::Overflow`], [`Error::WrongPrice`] or [`Error::WrongCutoff`], in that order.
    pub fn finish(&self) -> Result<Clearing, Error> {
        if self.overflowed {
            return Err(Error::Overflow);
        }
        let rationing = match self.proposal.price {
            Some(price) => self.check_cutoff(price, &self.check_price()?)?,
            None if self.crosses() => return Err(Error::WrongPrice),
            None => None,
        };
        if rationing.is_none() && self.proposal.cutoff != Limit::Market {
            return Err(Error::WrongCutoff);
        }
        Ok(Clearing { tick: self.tick, winner: self.winner, price: self.proposal.price, rationing })
    }

    fn count(&mut self, &Order { side, amount, limit, .. }: &Order) {
        let tally = &mut self.tallies[side as usize];
        let Some(total) = tally.total.checked_add(amount) else {
            self.overflowed = true;
            return;
        };
        tally.total = total;
        if amount != 0 {
            let best = tally.best.unwrap_or(limit);
            tally.best = Some(core::cmp::min_by_key(best, limit, |limit| limit.level(side)));
        }
        for (sum, price) in tally.accepting.iter_mut().zip(&self.prices) {
            if price.is_some_and(|price| limit.accepts(side, price)) {
                *sum += amount;
            }
        }
        match limit.level(side).cmp(&self.proposal.cutoff.level(side)) {
            Ordering::Less => tally.ahead_of_cutoff += amount,
            Ordering::Equal => tally.at_cutoff += amount,
            Ordering::Greater => {}
        }
    }

    /// Whether some candidate is accepted by both a buy and a sell.
    fn crosses(&self) -> bool {
        let [Tally { best: Some(buy), .. }, Tally { best: Some(sell), .. }] = self.tallies else {
            return false;
        };
        let (least, greatest) = self.candidates;
        let lowest_sold = match sell {
            Limit::Market => least,
            Limit::At(price) => price.max(least),
        };
        lowest_sold <= greatest && buy.accepts(Side::Buy, lowest_sold)
    }

    /// Demand never rises with the price and supply rises strictly, so a price that trades and
    /// beats its neighbours beats every candidate. A tie goes to the lower price.
    fn check_price(&self) -> Result<Balance, Error> {
        let here = self.balance(1).ok_or(Error::WrongPrice)?;
        let is_best = !here.volume().is_zero()
            && self.balance(0).is_none_or(|below| here.beats(&below))
            && self.balance(2).is_none_or(|above| !above.beats(&here));
        is_best.then_some(here).ok_or(Error::WrongPrice)
    }

    /// The balance at one of `prices`, if that is a candidate.
    fn balance(&self, at: usize) -> Option<Balance> {
        let (least, greatest) = self.candidates;
        let price = self.prices[at].filter(|price| (least..=greatest).contains(price))?;
        let [buys, sells] = &self.tallies;
        Some(Balance::new(self.tick, price, buys.accepting[at], sells.accepting[at]))
    }

    /// The levels ahead of the cutoff must fit the volume, and the cutoff's own must not.
    fn check_cutoff(&self, price: Price, balance: &Balance) -> Result<Option<Rationing>, Error> {
        let Some(side) = balance.longer_side() else { return Ok(None) };
        let Tally { ahead_of_cutoff, at_cutoff, .. } = self.tallies[side as usize];
        let value_left = (balance.volume())
            .checked_sub(self.tick.value(side, ahead_of_cutoff, price))
            .filter(|left| *left < self.tick.value(side, at_cutoff, price))
            .ok_or(Error::WrongCutoff)?;
        Ok(Some(Rationing { side, cutoff: self.proposal.cutoff, at_cutoff, value_left }))
    }
}
