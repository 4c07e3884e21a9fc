//! A wallet's orders, read from their memos on the chain.

use anyhow::{Context, Result, bail, ensure};
use fairtradex_auction::{Fill, Price};
use fairtradex_protocol::keys::Intent;
use fairtradex_protocol::ledger::{Ledger, Wanted};

use super::journal::PendingOrder;
use super::notes::Wallet;
use crate::error::Error;

/// How far an order has come.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stage {
    /// It is not on the chain. Its note is unspent.
    Uncommitted,
    /// It is committed, and its escrow is lost unless it is revealed.
    Sealed,
    /// It is revealed and waits to be paid.
    Revealed,
    /// It was paid.
    Settled {
        /// The round's price, if anything traded.
        price: Option<Price>,
        /// What it spent and received.
        fill: Fill,
    },
    /// The round closed without it.
    Forfeited,
}

/// One of our orders.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trade {
    /// The wallet's index of the note that it spends.
    pub note: u32,
    /// The order.
    pub intent: Intent,
    /// The round that it is committed in.
    pub round: Option<u64>,
    /// How far it has come.
    pub stage: Stage,
}

impl Trade {
    pub(crate) fn uncommitted(note: u32, intent: Intent) -> Self {
        Self { note, intent, round: None, stage: Stage::Uncommitted }
    }
}

impl Wallet {
    /// The order that spends a note, from the chain or else from the journal.
    ///
    /// # Errors
    /// [`Error::HistoryUnread`], if the note is one of the [`unread`](Self::unread), or
    /// [`Error::ForeignCommit`].
    pub fn trade(&self, ledger: &Ledger, note: u32) -> Result<Option<Trade>> {
        if let Some(round) = self.foreign_commit(ledger, note) {
            bail!(Error::ForeignCommit { round });
        }
        self.own_trade(ledger, note)
    }

    /// As [`trade`](Self::trade), but a commit that another program made counts as none.
    pub(crate) fn own_trade(&self, ledger: &Ledger, note: u32) -> Result<Option<Trade>> {
        let serial = self.keys.note(note).serial();
        ensure!(ledger.has(Wanted::Spending(serial)), Error::HistoryUnread);
        let opened = self.commit(ledger, note).and_then(|it| Some((it, self.keys.open(it)?.0)));
        let Some((commit, intent)) = opened else {
            let uncommitted = |pending: &PendingOrder| {
                let intent =
                    self.keys.decrypt(&pending.memo).context("the order journal is damaged")?;
                Ok(Trade::uncommitted(note, intent))
            };
            return self.journal()?.orders.get(&note).map(uncommitted).transpose();
        };
        let round =
            ledger.borrow_round(commit.round).context("a round is missing from the logs")?;
        let stage = match round.orders.iter().find(|order| order.serial == serial) {
            None if round.closed => Stage::Forfeited,
            None => Stage::Sealed,
            Some(order) => match round.order_fills.get(&order.index) {
                None => Stage::Revealed,
                Some(&fill) => Stage::Settled { price: round.price(), fill },
            },
        };
        Ok(Some(Trade { note, intent, round: Some(commit.round), stage }))
    }

    /// The notes that were spent in blocks which a snapshot skipped, newest first. None of them is in the
    /// current round, so nothing is at stake. [`Exchange::sync_for`](crate::exchange::Exchange::sync_for)
    /// reads what became of one.
    pub fn unread(&self, ledger: &Ledger) -> Vec<u32> {
        let mut notes: Vec<_> = self.positions(ledger).into_iter().collect();
        notes.retain(|&(note, _)| !self.is_read(ledger, note));
        notes.sort_unstable_by_key(|&(_, position)| std::cmp::Reverse(position));
        notes.into_iter().map(|(note, _)| note).collect()
    }

    fn is_read(&self, ledger: &Ledger, note: u32) -> bool {
        ledger.has(Wanted::Spending(self.keys.note(note).serial()))
    }

    /// Every order that it has made or is making, oldest first, but those of [`unread`](Self::unread) notes
    /// and the [`foreign_commits`](Self::foreign_commits).
    pub fn history(&self, ledger: &Ledger) -> Result<Vec<Trade>> {
        let mut trades = self.own_trades(ledger)?;
        trades.retain(|it| it.round.is_some() || self.foreign_commit(ledger, it.note).is_none());
        Ok(trades)
    }

    /// The history, and the journal's orders whose notes have a foreign commit.
    fn own_trades(&self, ledger: &Ledger) -> Result<Vec<Trade>> {
        let mut notes: Vec<_> = self.positions(ledger).into_keys().collect();
        notes.extend(self.journal()?.orders.into_keys());
        notes.sort_unstable();
        notes.dedup();
        notes.retain(|&note| self.is_read(ledger, note));
        let trades = notes.into_iter().filter_map(|note| self.own_trade(ledger, note).transpose());
        let mut trades = trades.collect::<Result<Vec<_>>>()?;
        trades.sort_by_key(|trade| trade.round.unwrap_or(u64::MAX));
        Ok(trades)
    }

    /// The orders that are not finished. Those known only from the chain enter the journal, so that
    /// every later command can warn of them.
    pub fn unfinished(&self, ledger: &Ledger) -> Result<Vec<Trade>> {
        let (mut trades, orders) = (self.own_trades(ledger)?, self.journal()?.orders);
        let is_open = |trade: &Trade| matches!(trade.stage, Stage::Sealed | Stage::Revealed);
        trades.retain(|trade| is_open(trade) || orders.contains_key(&trade.note));
        for trade in trades.iter().filter(|trade| !orders.contains_key(&trade.note)) {
            // The chain has all that the reveal needs, so a failure to write the journal is ignored.
            let _ = self.update(|journal| {
                journal.orders.entry(trade.note).or_insert_with(|| self.found_order(ledger, trade));
                Ok(())
            });
        }
        Ok(trades)
    }

    /// A journal entry for an order that only the chain knows of.
    pub(crate) fn found_order(&self, ledger: &Ledger, trade: &Trade) -> PendingOrder {
        let mut pending = self.pending_order(&trade.intent);
        if let Some(round) = trade.round.and_then(|round| ledger.borrow_round(round)) {
            pending.note_commit(round.number, round.commit_end);
        }
        pending
    }

    /// A journal entry for an order that will not be committed again.
    pub(crate) fn pending_order(&self, intent: &Intent) -> PendingOrder {
        PendingOrder {
            memo: self.keys.encrypt(intent),
            confirmations: 1,
            ..PendingOrder::default()
        }
    }
}
