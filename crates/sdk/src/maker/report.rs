//! How a market ended, and what it earned.

use alloy::primitives::{Address, I256};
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
    /// The two changes in quote, with base at the middle of the market, before gas and fees.
    pub profit: I256,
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
        })
    }

    /// `round` must be finished.
    pub(super) fn of_committed(
        exchange: &Exchange,
        maker: Address,
        sealed: &SealedMarket,
        round: &Round,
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
        Ok(Self {
            status: Status::Settled,
            price: round.price(),
            won: round.resolved.as_ref().is_some_and(|resolved| resolved.winner == maker),
            profit: quote_change
                + worth_at_mid(base_change, &quoted.market, exchange.scale().tick()),
            bid,
            offer,
            base_change,
            quote_change,
            ..quoted
        })
    }
}

/// Rounded towards zero.
fn worth_at_mid(base: I256, market: &Market, tick: Tick) -> I256 {
    let twice_mid = signed((market.bid.ticks() + market.offer.ticks()).into());
    base.saturating_mul(twice_mid * signed(tick.numerator())) / signed(2 * tick.denominator())
}

fn signed(atoms: u128) -> I256 {
    I256::unchecked_from(atoms)
}
