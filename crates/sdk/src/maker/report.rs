//! How a market ended, and what it earned.

use alloy::primitives::{Address, I256, U256};
use anyhow::{Context, Result};
use fairtradex_auction::{Fill, Market, Price, Tick};
use fairtradex_protocol::ledger::Round;

use super::journal::SealedMarket;
use crate::exchange::Exchange;

/// How a market ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// Its commit never landed.
    Uncommitted,
    /// It was revealed, and filled or refunded.
    Settled,
    /// It was not revealed in time, and its escrow is lost.
    Forfeited,
}

impl Status {
    /// A fixed word for programs, the same as in its JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Uncommitted => "uncommitted",
            Self::Settled => "settled",
            Self::Forfeited => "forfeited",
        }
    }
}

/// One round of one maker. Amounts are in atoms.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The round.
    pub round: u64,
    /// How the market ended.
    pub status: Status,
    /// What was quoted, before any clipping.
    pub market: Market,
    /// The clearing price, if the market was revealed and the round traded.
    pub price: Option<Price>,
    /// Whether it was the tightest market.
    pub won: bool,
    /// The quote that the bid spent, and the base that it received.
    pub bid: Fill,
    /// The base that the offer spent, and the quote that it received.
    pub offer: Fill,
    /// Base gained.
    pub base_change: I256,
    /// Quote gained.
    pub quote_change: I256,
    /// The two changes in quote, before gas and fees. Base is valued at the middle of the market, or at
    /// [`valued_at`](Self::valued_at).
    pub profit: I256,
    /// The reference price, if the market was far from it and its fills are worth less at that price.
    pub valued_at: Option<Price>,
}

impl Report {
    pub(super) fn of_uncommitted(sealed: &SealedMarket) -> Result<Self> {
        let stored = &sealed.market;
        let prices = Price::new(stored.bid).zip(Price::new(stored.offer));
        let (bid, offer) = prices.context("a price in the market journal is out of range")?;
        Ok(Self {
            round: sealed.round,
            status: Status::Uncommitted,
            market: Market { bid, bid_size: stored.bidSize, offer, offer_size: stored.offerSize },
            price: None,
            won: false,
            bid: Fill::default(),
            offer: Fill::default(),
            base_change: I256::ZERO,
            quote_change: I256::ZERO,
            profit: I256::ZERO,
            valued_at: None,
        })
    }

    /// `round` must be finished. `reference` is given if the market was far from it.
    pub(super) fn of_committed(
        exchange: &Exchange,
        maker: Address,
        sealed: &SealedMarket,
        round: &Round,
        reference: Option<Price>,
    ) -> Result<Self> {
        let quoted = Self::of_uncommitted(sealed)?;
        let Some(revealed) = round.markets.iter().find(|market| market.maker == maker) else {
            let loss = -signed(exchange.params().makerEscrow);
            return Ok(Self {
                status: Status::Forfeited,
                quote_change: loss,
                profit: loss,
                ..quoted
            });
        };
        let &(bid, offer) = round
            .market_fills
            .get(&revealed.index)
            .context("the payout is missing from the logs")?;
        let base_change = signed(bid.received) - signed(offer.spent);
        let quote_change = signed(offer.received) - signed(bid.spent);
        let (tick, market) = (exchange.scale().tick(), quoted.market);
        let at_middle = worth(base_change, [market.bid, market.offer], tick);
        let valued_at = reference.filter(|&price| worth(base_change, [price; 2], tick) < at_middle);
        let base_worth = valued_at.map_or(at_middle, |price| worth(base_change, [price; 2], tick));
        Ok(Self {
            status: Status::Settled,
            price: round.price(),
            won: round.resolved.as_ref().is_some_and(|resolved| resolved.winner == maker),
            profit: quote_change + base_worth,
            valued_at,
            bid,
            offer,
            base_change,
            quote_change,
            ..quoted
        })
    }
}

/// What a maker has earned over several rounds, in quote atoms, before gas and fees.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Earnings {
    /// The sum of the rounds' [profits](Report::profit).
    pub total: I256,
    /// The same trades, with all the base that they gained or lost valued as in the latest round. Unlike
    /// the total, this falls when the price moves against the maker's position.
    pub marked: I256,
    base_change: I256,
    quote_change: I256,
}

impl Earnings {
    /// Adds the latest round.
    pub fn add(&mut self, report: &Report, tick: Tick) {
        if report.status == Status::Uncommitted {
            return;
        }
        self.total = self.total.saturating_add(report.profit);
        self.base_change = self.base_change.saturating_add(report.base_change);
        self.quote_change = self.quote_change.saturating_add(report.quote_change);
        let prices =
            report.valued_at.map_or([report.market.bid, report.market.offer], |at| [at; 2]);
        self.marked = self.quote_change.saturating_add(worth(self.base_change, prices, tick));
    }

    /// The loss by the worse of the two measures, or zero.
    pub fn loss(&self) -> U256 {
        self.total.min(self.marked).min(I256::ZERO).unsigned_abs()
    }
}

/// What `base` is worth halfway between two prices, rounded towards zero.
fn worth(base: I256, [low, high]: [Price; 2], tick: Tick) -> I256 {
    let twice_mid = signed((low.ticks() + high.ticks()).into());
    base.saturating_mul(twice_mid * signed(tick.numerator())) / signed(2 * tick.denominator())
}

fn signed(atoms: u128) -> I256 {
    I256::unchecked_from(atoms)
}
