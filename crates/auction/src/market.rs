//! Makers' markets, the choice among them, and who takes part as a result.

use crate::{Limit, MAX_AMOUNT, MaxWidth, Order, Outcome, Price, Side, Tick};

/// A maker's two-sided quote. The bid is at most the offer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Market {
    /// The price at which the maker buys.
    pub bid: Price,
    /// What the bid spends, in quote atoms.
    pub bid_size: u128,
    /// The price at which the maker sells.
    pub offer: Price,
    /// What the offer spends, in base atoms.
    pub offer_size: u128,
}

impl Market {
    /// The market as a reveal records it, with each side clipped to the worth of `maker_escrow`.
    /// `None` if a side is worth less than `min_notional`, or the offer size stays above
    /// [`MAX_AMOUNT`].
    pub fn clipped(self, tick: Tick, min_notional: u128, maker_escrow: u128) -> Option<Self> {
        let bid_size = self.bid_size.min(maker_escrow);
        let offer_size = self.offer_size.min(tick.to_base_up(maker_escrow, self.offer));
        let valid = self.bid_size >= min_notional
            && tick.to_quote_down(self.offer_size, self.offer) >= min_notional
            && offer_size <= MAX_AMOUNT;
        valid.then_some(Self { bid_size, offer_size, ..self })
    }

    /// One side as the limit order that it is in the book.
    pub fn order(&self, side: Side) -> Order {
        let (amount, price) = match side {
            Side::Buy => (self.bid_size, self.bid),
            Side::Sell => (self.offer_size, self.offer),
        };
        Order { side, amount, limit: Limit::At(price), max_width: MaxWidth::ANY }
    }
}

/// The index of the market with the least offer / bid. Among equals it is the one whose index has
/// the largest `rank`, and then the first.
pub fn tightest<R: Ord>(markets: &[Market], rank: impl Fn(usize) -> R) -> Option<usize> {
    let cross = |a: usize, b: usize| {
        u128::from(markets[a].offer.ticks()) * u128::from(markets[b].bid.ticks())
    };
    (0..markets.len())
        .min_by(|&a, &b| cross(a, b).cmp(&cross(b, a)).then_with(|| rank(b).cmp(&rank(a))))
}

/// The tightest market, as far as it decides who else takes part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Winner {
    /// Its place among the round's markets.
    pub index: usize,
    /// Its bid.
    pub bid: Price,
    /// Its offer.
    pub offer: Price,
}

impl Winner {
    /// The market at `index` as the winner, if there is one.
    pub fn at(markets: &[Market], index: usize) -> Option<Self> {
        markets.get(index).map(|market| Self { index, bid: market.bid, offer: market.offer })
    }

    /// Whether a side of the market at `index` is the winner's, or crosses it. Version 1 admits
    /// only those to the book.
    pub fn admits(&self, index: usize, market: &Market, side: Side) -> bool {
        index == self.index
            || match side {
                Side::Buy => market.bid > self.offer,
                Side::Sell => market.offer < self.bid,
            }
    }
}

/// Why a client's order is not in the book, if it is not.
pub(crate) fn exclusion(winner: Option<Winner>, order: &Order) -> Option<Outcome> {
    match winner {
        Some(Winner { bid, offer, .. }) => {
            (!order.max_width.allows(bid, offer)).then_some(Outcome::MarketTooWide)
        }
        None => (order.limit == Limit::Market || order.max_width != MaxWidth::ANY)
            .then_some(Outcome::NoMarket),
    }
}
