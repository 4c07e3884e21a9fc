//! A trader doing a keeper's work, when no keeper does.

use std::collections::HashSet;
use std::sync::{Arc, MutexGuard, PoisonError};

use anyhow::Result;
use fairtradex_protocol::abi::Phase;

use super::setup::Trader;
use super::step::OrderStep;
use crate::exchange::View;
use crate::keeper::{Duty, FallbackKeeper};
use crate::wallet::Stage;

impl Trader {
    /// Has an order report [`OrderStep::AwaitingKeeper`] and wait, where it would take a keeper's overdue
    /// step by itself. That step costs gas, and before the commit it can show whose the order is.
    /// Revealing never waits for this, and nor does the empty transaction that makes a block on a quiet chain.
    #[must_use]
    pub fn asking_before_keeping(mut self) -> Self {
        self.keeping_allowed = Some(Arc::default());
        self
    }

    /// Lets the order that spends `note` take a keeper's steps, until it moves on or one of them fails.
    pub fn allow_keeping(&self, note: u32) {
        if let Some(mut allowed) = self.keeping_allowed() {
            allowed.insert(note);
        }
    }

    pub(super) fn forbid_keeping(&self, note: u32) {
        if let Some(mut allowed) = self.keeping_allowed() {
            allowed.remove(&note);
        }
    }

    fn keeping_allowed(&self) -> Option<MutexGuard<'_, HashSet<u32>>> {
        Some(self.keeping_allowed.as_ref()?.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Call on every poll while the order that spends `note` is at `step`, which a keeper has to end: by a
    /// checkpoint if that is what the step awaits, and otherwise by finishing the round.
    pub(super) async fn await_keeper(
        &self,
        view: &View,
        note: u32,
        step: OrderStep,
        keeper: &mut FallbackKeeper,
    ) -> Result<()> {
        let is_checkpoint = step == OrderStep::AwaitingCheckpoint;
        let is_allowed = self.keeping_allowed().map(|allowed| allowed.contains(&note));
        if is_allowed == Some(false) {
            let duty = match is_checkpoint {
                true => Some(Duty::Checkpoint),
                false => Duty::of_round(view, self.exchange.params()),
            };
            let is_overdue = keeper.overdue(duty, view).is_some();
            self.report(note, if is_overdue { OrderStep::AwaitingKeeper } else { step });
            return Ok(());
        }

        self.report(note, step);
        let keeping = Box::pin(async {
            match is_checkpoint {
                true => keeper.watch(Some(Duty::Checkpoint), view).await,
                false if self.reveal_late_order(view).await? => Ok(()),
                false => Box::pin(keeper.watch_round(view)).await,
            }
        });
        if is_allowed.is_none() {
            return keeping.await;
        }
        // A person signs these, and may leave the prompt open while a keeper takes the step.
        let kept = self.unless(|it| it.state != view.state, keeping).await;
        kept.unwrap_or(Ok(())).inspect_err(|_| self.forbid_keeping(note))
    }

    /// Reveals an order of this wallet that is running out of time, which a keeper's step could forfeit.
    /// Returns whether there was one, and fails if there is one that it cannot read.
    async fn reveal_late_order(&self, view: &View) -> Result<bool> {
        if view.state.phase != Phase::Reveal || !self.is_late(view) {
            return Ok(false);
        }
        let trades = self.wallet.history(&view.ledger)?;
        match trades.iter().find(|trade| trade.stage == Stage::Sealed) {
            Some(sealed) => Box::pin(self.reveal(sealed.note)).await.map(|_| true),
            None => self.wallet.check_no_foreign_stake(&view.ledger).map(|()| false),
        }
    }
}
