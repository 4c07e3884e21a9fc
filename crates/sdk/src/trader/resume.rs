//! Taking up the orders that an earlier run left.

use std::collections::BTreeSet;

use anyhow::Result;
use fairtradex_protocol::abi::Phase;
use futures::future::join_all;

use super::hand_over::HandOver;
use super::order::Committed;
use super::setup::Trader;
use crate::chain::ChainError;
use crate::error::{Error, Warning};
use crate::exchange::{View, Wanted};
use crate::reveal::{EnvelopeLog, Presence};
use crate::wallet::{Exposure, PendingOrder, Stage, Trade};

impl Trader {
    /// Follows every unfinished order at once and to its end, whether the journal or only the chain knows
    /// of it, and whether or not it has an envelope. It outlasts a node that does not answer.
    ///
    /// # Errors
    /// The first of the orders' own, a journal's that cannot be read, or [`Error::ForeignCommit`], but only
    /// after every order that can be followed has ended.
    pub async fn resume(&self) -> Result<Vec<Trade>> {
        let view = self.sync_patiently().await?;
        let unfinished = self.wallet.unfinished(&view.ledger);
        let foreign = self.wallet.check_no_foreign_stake(&view.ledger);
        if let Err(error) = &foreign {
            self.exchange.progress().warn_of(error);
        }
        let mut notes = BTreeSet::new();
        match &unfinished {
            Ok(trades) => notes.extend(trades.iter().map(|trade| trade.note)),
            Err(error) => {
                self.exchange.progress().warn_of(error);
                let is_open = |&note: &u32| {
                    let trade = self.wallet.trade(&view.ledger, note).ok().flatten();
                    trade.is_some_and(|it| matches!(it.stage, Stage::Sealed | Stage::Revealed))
                };
                notes.extend(self.wallet.positions(&view.ledger).into_keys().filter(is_open));
            }
        }
        notes.extend(self.wallet.journal().unwrap_or_default().orders.into_keys());
        drop(view);

        let trades = join_all(notes.into_iter().map(|note| self.resume_one(note))).await;
        let mut trades = trades.into_iter().collect::<Result<Vec<_>>>()?;
        trades.sort_by_key(|trade| trade.round.unwrap_or(u64::MAX));
        if foreign.is_err() {
            self.wallet.check_no_foreign_stake(&self.sync_patiently().await?.ledger)?;
        }
        unfinished.map(|_| trades)
    }

    /// Catches up with the chain. It waits for as long as the node gives no answer, and through any other
    /// failure too while the journal has an order.
    pub async fn sync_patiently(&self) -> Result<View> {
        loop {
            let error = match self.exchange.sync().await {
                Ok(view) => return Ok(view),
                Err(error) => error,
            };
            let is_silent = matches!(error.downcast_ref(), Some(ChainError::Unreachable { .. }));
            if !is_silent && self.wallet.journal().is_ok_and(|journal| journal.orders.is_empty()) {
                return Err(error);
            }
            self.exchange.progress().warn_of(&error);
            self.exchange.pause().await;
        }
    }

    /// Looks once at each order whose owner has left, and waits for nothing. One that is over leaves the
    /// journal. One that is past its deadline and still sealed goes to a relayer, and is revealed from the
    /// owner's account if no keeper has opened its envelope in good time. Failures are only reported.
    pub async fn check_detached(&self) {
        for (note, pending) in self.wallet.journal().unwrap_or_default().orders {
            if pending.exposure == Exposure::Covered
                && let Err(error) = Box::pin(self.check_one(note, pending)).await
            {
                self.exchange.progress().warn_of(&error);
            }
        }
    }

    /// Whether the order that spends `note` was last seen with its envelope on the chain, and unrevealed.
    pub fn has_envelope(&self, note: u32) -> bool {
        self.pending(note).is_some_and(|pending| pending.exposure == Exposure::Covered)
    }

    async fn resume_one(&self, note: u32) -> Result<Trade> {
        let followed = self.follow_as(note, Presence::Stays).await;
        let Err(error) = &followed else { return followed };
        // Reported at once, because the other orders may end only after this one has been forfeited.
        self.exchange.progress().warn_of(error);
        // The order that took its place is this wallet's too, and its own machine may be gone.
        if matches!(error.downcast_ref(), Some(Error::NoteTaken))
            && let Err(error) = self.follow_as(note, Presence::Stays).await
        {
            self.exchange.progress().warn_of(&error);
        }
        followed
    }

    async fn check_one(&self, note: u32, mut pending: PendingOrder) -> Result<()> {
        let (view, progress) = (self.exchange.sync().await?, self.exchange.progress());
        // Its round is over, so nothing is at stake, and old logs must not hold up a new trade.
        if !view.ledger.has(Wanted::Spending(self.serial(note))) {
            progress
                .step("a detached order is over; its result is in logs that the history will read");
            return Ok(());
        }
        let trade = self.wallet.own_trade(&view.ledger, note)?;
        let trade = trade.filter(|_| !self.is_displaced(&view, note, &pending));
        let needs_owner = |commit_end| {
            self.record_exposure(note, self.at_risk(commit_end));
            progress.warn_of(&Warning::NeedsOwner.into());
        };
        match trade {
            Some(Trade { stage: Stage::Revealed, .. }) => {}
            Some(trade @ Trade { stage: Stage::Settled { .. } | Stage::Forfeited, .. }) => {
                self.report_leftovers(&view, &trade, &pending);
                if trade.stage == Stage::Forfeited {
                    progress.warn_of(&Error::Forfeited.into());
                }
                self.wallet.update(|journal| Ok(journal.orders.remove(&note).is_some()))?;
            }
            Some(Trade { stage: Stage::Sealed, .. }) => {
                let in_hand = self.help_reveal(&view, note, &mut pending).await;
                let in_hand = in_hand.inspect_err(|error| progress.warn_of(error));
                // A failure to look says nothing of the envelope while keepers still have time.
                if !in_hand.unwrap_or_else(|_| !self.is_overdue(&view, &pending)) {
                    needs_owner(view.state.commitEnd);
                }
            }
            // A reorg has undone its commit, which may land again.
            _ => needs_owner(view.time_likely()),
        }
        Ok(())
    }

    /// Whether keepers have had their time to open the order's envelope.
    fn is_overdue(&self, view: &View, pending: &PendingOrder) -> bool {
        let opens_at = pending.envelope.as_ref().map_or(0, |envelope| envelope.opens_at);
        let allowed = self.exchange.failover_timeout().as_secs();
        view.time_likely() >= opens_at.saturating_add(allowed) || self.is_late(view)
    }

    /// Returns whether the order is revealed, or can still be left to others.
    async fn help_reveal(
        &self,
        view: &View,
        note: u32,
        pending: &mut PendingOrder,
    ) -> Result<bool> {
        let (Some(order), Some(envelope)) = (self.committed(view, note)?, pending.envelope.clone())
        else {
            return Ok(false);
        };
        let Committed { round, order_hash, .. } = order;
        let is_overdue = self.is_overdue(view, pending);
        if view.state.phase == Phase::Commit || !self.may_reveal(view, &order).await? {
            let mut log = EnvelopeLog::new(round);
            log.update(&self.exchange, view).await?;
            let is_logged =
                envelope.order_hash == order_hash && log.confirmations(&envelope.bytes) > 0;
            return Ok(is_logged && !is_overdue);
        }
        let relayers = self.relayers(&self.routes.clone().or(&pending.routes), note);
        if !is_overdue {
            HandOver::default().poll(self, view, &order, pending, &relayers?).await;
            return Ok(true);
        }
        // If this program is stopped now, the envelope is no reason to think the escrow safe.
        self.record_exposure(note, self.at_risk(order.commit_end));
        let revealed = self.reveal(note).await;
        match revealed {
            // The next look takes it out of the journal, once it is paid.
            Ok(true) => self.record_exposure(note, Exposure::Covered),
            Ok(false) => {}
            Err(_) => {
                let relayers = relayers.unwrap_or_default();
                Box::pin(HandOver::default().retry(self, &order, pending, &relayers)).await;
            }
        }
        revealed
    }
}
