//! One order, as the journal and the chain have it.

use std::time::Duration;

use alloy::primitives::{B256, U256};
use anyhow::{Context, Result, ensure};
use fairtradex_protocol::abi;

use super::setup::Trader;
use crate::error::Error;
use crate::exchange::{View, Wanted};
use crate::wallet::{Exposure, Intent, PendingOrder};

/// How often the chain is read while a second matters.
pub const QUICK_POLL: Duration = Duration::from_secs(1);

/// One of our orders, as it is committed on the chain.
#[derive(Clone)]
pub struct Committed {
    pub note: u32,
    pub intent: Intent,
    pub order: abi::Order,
    pub order_hash: B256,
    pub round: u64,
    pub commit_end: u64,
    pub is_revealed: bool,
}

impl Trader {
    pub(super) fn serial(&self, note: u32) -> U256 {
        self.wallet.keys().note(note).serial()
    }

    /// Catches up with the chain, and with whatever old logs say how `note` was spent.
    pub(super) async fn sync_note(&self, note: u32) -> Result<View> {
        self.exchange.sync_for(Wanted::Spending(self.serial(note))).await
    }

    /// The journal's entry for `note`, if the journal can be read and has one.
    pub(super) fn pending(&self, note: u32) -> Option<PendingOrder> {
        self.wallet.journal().ok()?.orders.remove(&note)
    }

    pub(super) fn intent(&self, pending: &PendingOrder) -> Result<Intent> {
        self.wallet.keys().decrypt(&pending.memo).context("the order journal is damaged")
    }

    /// The order that `view` shows on `note`.
    ///
    /// # Errors
    /// If another program sealed it, or sealed it for another account.
    pub(super) fn committed(&self, view: &View, note: u32) -> Result<Option<Committed>> {
        let Some(commit) = self.wallet.commit(&view.ledger, note) else {
            return Ok(None);
        };
        let (mut intent, order) =
            self.wallet.keys().open(commit).ok_or(Error::ForeignCommit { round: commit.round })?;
        self.check_owner(&intent)?;
        // The order's hash does not cover the renewal, so a node could lie about it. The journal cannot.
        if let Some(pending) = self.pending(note).filter(|it| !self.is_displaced(view, note, it)) {
            intent.renew = self.intent(&pending).map_or(intent.renew, |placed| placed.renew);
        }
        let round =
            view.ledger.borrow_round(commit.round).context("the round is missing from the logs")?;
        Ok(Some(Committed {
            note,
            intent,
            is_revealed: round.orders.iter().any(|revealed| revealed.serial == order.serial),
            order,
            order_hash: commit.orderHash,
            round: commit.round,
            commit_end: round.commit_end,
        }))
    }

    /// Whether `note` is spent on another order than `pending`, by another copy of the wallet.
    pub(super) fn is_displaced(&self, view: &View, note: u32, pending: &PendingOrder) -> bool {
        let Some(commit) = self.wallet.commit(&view.ledger, note) else {
            return false;
        };
        let Some((sealed, _)) = self.wallet.keys().open(commit) else {
            // It may be ours with a memo that the node has garbled, so it is watched while it can be revealed.
            let is_closed = view.ledger.borrow_round(commit.round).is_some_and(|it| it.closed);
            return is_closed
                && pending.marks_commits
                && !pending.holders.contains_key(&commit.orderHash);
        };
        if pending.marks_commits {
            return !pending.has_marked(commit.memo[0]);
        }
        self.intent(pending).is_ok_and(|it| (it.order, it.owner) != (sealed.order, sealed.owner))
    }

    pub(super) fn check_owner(&self, intent: &Intent) -> Result<()> {
        ensure!(intent.owner == self.owner.address(), Error::WrongOwner { owner: intent.owner });
        Ok(())
    }

    /// Records that the order is about to become readable, so that it is never committed again, along with
    /// any other `change`.
    pub(super) async fn stop_committing(
        &self,
        order: &Committed,
        change: impl FnOnce(&mut PendingOrder),
    ) -> Result<()> {
        self.wallet.update(|journal| {
            let entry = journal.orders.entry(order.note);
            let pending = entry.or_insert_with(|| self.wallet.pending_order(&order.intent));
            pending.note_commit(order.round, order.commit_end);
            pending.give_up_at = 0;
            change(pending);
            Ok(())
        })?;
        self.wallet.flush().await
    }

    /// The exposure of an order whose commit deadline is `commit_end`.
    pub(super) fn at_risk(&self, commit_end: u64) -> Exposure {
        let escrow = self.exchange.deployment().quote.show(self.exchange.params().clientEscrow);
        Exposure::AtRisk { escrow, reveal_by: self.reveal_end(commit_end) }
    }

    /// It only informs later commands, so a journal that cannot be written stops nothing.
    pub(super) fn record_exposure(&self, note: u32, exposure: Exposure) {
        if self.pending(note).is_some_and(|pending| pending.exposure != exposure) {
            let _ = self.wallet.update(|journal| {
                journal.orders.entry(note).and_modify(|pending| pending.exposure = exposure);
                Ok(())
            });
        }
    }

    pub(super) fn reveal_end(&self, commit_end: u64) -> u64 {
        commit_end.saturating_add(self.exchange.params().revealWindow.into())
    }

    /// Whether two thirds of the running round's reveal window have gone. The rest is kept for the owner's
    /// own transaction.
    pub(super) fn is_late(&self, view: &View) -> bool {
        let kept = self.exchange.params().revealWindow.div_ceil(3);
        view.state.commitEnd != 0 && view.time_at_least() >= view.reveal_end() - u64::from(kept)
    }

    /// Runs `work`, but drops it once the chain meets `condition`. A relayer or a signer that keeps us
    /// waiting can then not make us miss the reveal.
    pub(super) async fn unless<T>(
        &self,
        condition: impl Fn(&View) -> bool,
        work: impl Future<Output = T>,
    ) -> Option<T> {
        let met = async {
            loop {
                self.exchange.clock().sleep(QUICK_POLL).await;
                if self.exchange.sync().await.is_ok_and(|view| condition(&view)) {
                    return;
                }
            }
        };
        tokio::select! {
            done = work => Some(done),
            () = met => None,
        }
    }
}
