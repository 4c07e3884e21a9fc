//! One round, rebuilt from its events.

use std::collections::BTreeMap;
use std::ops::Range;

use alloy::primitives::{B256, Bytes, keccak256};
use anyhow::Result;
use fairtradex_auction::{
    Book, Clearing, Fill, Limit, Market, MaxWidth, Order, Price, Rule, Settlement, Side, Tick,
    tightest,
};

use super::error::LedgerError;
use crate::abi::Event;
use crate::abi::IFairTraDEX::{
    MarketCommitted, MarketRevealed, OrderCommitted, OrderRevealed, RoundResolved,
};
use crate::encoding;

/// What has happened in a round so far.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Round {
    /// Counted from 1.
    pub number: u64,
    /// The first second at which commits are refused and reveals taken.
    pub commit_end: u64,
    /// The clients' sealed orders.
    pub order_commits: Vec<OrderCommitted>,
    /// The makers' sealed markets.
    pub market_commits: Vec<MarketCommitted>,
    /// The revealed orders, by index.
    pub orders: Vec<OrderRevealed>,
    /// The revealed markets, by index.
    pub markets: Vec<MarketRevealed>,
    /// Whether reveals are over.
    pub closed: bool,
    /// The answer that the contract accepted.
    pub resolved: Option<RoundResolved>,
    /// What each order was paid, by index.
    pub order_fills: BTreeMap<u32, Fill>,
    /// What each market's bid and offer were paid, by index.
    pub market_fills: BTreeMap<u32, (Fill, Fill)>,
    /// Whether everything is paid.
    pub finished: bool,
    /// How many orders and markets the contract said were not revealed.
    forfeited: [u32; 2],
}

impl Round {
    /// The round that `event` opens, if it opens one.
    pub(super) fn opened_by(event: &Event) -> Option<Self> {
        let Event::RoundOpened(opened) = event else { return None };
        Some(Self { number: opened.round, commit_end: opened.commitEnd, ..Self::default() })
    }

    /// Records one of the round's later events.
    pub(super) fn apply(&mut self, event: &Event) {
        match event.clone() {
            Event::OrderCommitted(e) => self.order_commits.push(e),
            Event::MarketCommitted(e) => self.market_commits.push(e),
            Event::OrderRevealed(e) => self.orders.push(e),
            Event::MarketRevealed(e) => self.markets.push(e),
            Event::RoundClosed(e) => {
                (self.closed, self.forfeited) = (true, [e.ordersForfeited, e.marketsForfeited]);
            }
            Event::RoundResolved(e) => self.resolved = Some(e),
            Event::OrderSettled(e) => {
                self.order_fills.insert(e.index, Fill { spent: e.spent, received: e.received });
            }
            Event::MarketSettled(e) => {
                let bid = Fill { spent: e.bidSpent, received: e.bidReceived };
                let offer = Fill { spent: e.offerSpent, received: e.offerReceived };
                self.market_fills.insert(e.index, (bid, offer));
            }
            Event::RoundFinished(_) => self.finished = true,
            _ => {}
        }
    }

    /// The price that the contract accepted, if the round is resolved and traded.
    pub fn price(&self) -> Option<Price> {
        Price::new(self.resolved.as_ref()?.price)
    }

    /// The index of the market that the contract chose, if the round is resolved and had one.
    pub fn winner(&self) -> Option<usize> {
        let winner = self.resolved.as_ref()?.winner;
        self.markets.iter().position(|market| market.maker == winner)
    }

    /// The revealed orders, as the clearing rules take them.
    pub fn book_orders(&self) -> Result<Vec<Order>> {
        self.orders.iter().map(book_order).collect()
    }

    /// The revealed markets, as the clearing rules take them.
    pub fn book_markets(&self) -> Result<Vec<Market>> {
        let market = |e: &MarketRevealed| {
            let (bid, offer) =
                Price::new(e.bid).zip(Price::new(e.offer)).ok_or(LedgerError::InvalidReveal)?;
            Ok(Market { bid, bid_size: e.bidSize, offer, offer_size: e.offerSize })
        };
        self.markets.iter().map(market).collect()
    }

    /// Clears what has been revealed by version 1's rule. See [`clear_under`](Self::clear_under).
    pub fn clear(&self, tick: Tick) -> Result<Clearing> {
        Ok(self.clear_under(Rule::V1, tick)?.clearing)
    }

    /// Clears what has been revealed by `rule`, without looking at the contract's answer.
    pub fn clear_under(&self, rule: Rule, tick: Tick) -> Result<Settlement> {
        let (orders, markets) = (self.book_orders()?, self.book_markets()?);
        let seed = encoding::seed(self.markets.iter().map(|market| (market.maker, market.salt)));
        let winner = tightest(&markets, |index| encoding::rank(seed, self.markets[index].maker));
        Ok(Book { tick, orders: &orders, markets: &markets, winner }.clear_under(rule)?)
    }

    /// A run of the revealed orders as `resolve` and `settleOrders` take them, and the book hash
    /// before it.
    pub fn packed_orders(&self, run: Range<usize>) -> Result<(B256, Bytes)> {
        let (mut previous, mut packed) = (B256::ZERO, Vec::new());
        for (index, revealed) in self.orders.iter().enumerate().take(run.end) {
            let entry = book_order(revealed)?.pack(revealed.owner.into());
            if index < run.start {
                previous = keccak256([previous.as_slice(), &entry].concat());
            } else {
                packed.extend(entry);
            }
        }
        Ok((previous, packed.into()))
    }

    /// Whether it is paid out, with every commit either forfeited or revealed and paid. If a finished
    /// round is not, one of its logs is missing.
    pub(super) fn adds_up(&self) -> bool {
        let revealed = [self.orders.len(), self.markets.len()];
        let ended = [0, 1].map(|kind| revealed[kind].saturating_add(self.forfeited[kind] as usize));
        self.closed
            && self.resolved.is_some()
            && ended == [self.order_commits.len(), self.market_commits.len()]
            && revealed == [self.order_fills.len(), self.market_fills.len()]
    }

    pub(super) fn orders_unpaid(&self) -> usize {
        self.resolved
            .as_ref()
            .map_or(0, |_| self.orders.len().saturating_sub(self.order_fills.len()))
    }

    pub(super) fn markets_unpaid(&self) -> usize {
        self.resolved
            .as_ref()
            .map_or(0, |_| self.markets.len().saturating_sub(self.market_fills.len()))
    }
}

fn book_order(revealed: &OrderRevealed) -> Result<Order> {
    Ok(Order {
        side: if revealed.isBuy { Side::Buy } else { Side::Sell },
        amount: revealed.amount,
        limit: Limit::from_ticks(revealed.limit).ok_or(LedgerError::InvalidReveal)?,
        max_width: MaxWidth::from_ppm(revealed.maxWidth),
    })
}

/// The round that an event is part of. A skipped commit is part of none.
pub(super) fn number_of(event: &Event) -> Option<u64> {
    Some(match event {
        Event::RoundOpened(e) => e.round,
        Event::OrderCommitted(e) => e.round,
        Event::MarketCommitted(e) => e.round,
        Event::OrderRevealed(e) => e.round,
        Event::MarketRevealed(e) => e.round,
        Event::RoundClosed(e) => e.round,
        Event::RoundResolved(e) => e.round,
        Event::OrderSettled(e) => e.round,
        Event::MarketSettled(e) => e.round,
        Event::RoundFinished(e) => e.round,
        _ => return None,
    })
}
