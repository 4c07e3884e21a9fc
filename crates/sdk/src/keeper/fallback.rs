//! A client or maker doing a keeper's work when no keeper does.

use std::time::Duration;

use anyhow::Result;
use fairtradex_protocol::abi::{Phase, State};

use super::duty::Duty;
use super::revealer::{Pace, Revealer};
use super::steps::Keeper;
use crate::chain::{ChainError, Sender};
use crate::exchange::{Exchange, View};
use crate::reveal::Presence;

/// Does the keeper's work when a step has been due for longer than the exchange's failover timeout.
/// After that it takes each step without waiting, until someone else takes one.
pub struct FallbackKeeper {
    keeper: Keeper,
    /// The step that was due at the last poll, the state it was due in, and since when.
    due: Option<(Duty, State, Duration)>,
    /// Whether it took the last step itself, which suggests that no keeper is running.
    took_last_step: bool,
    /// The block at which the work being followed was first seen to be over.
    over_since: Option<u64>,
    /// The state in which envelopes could have been opened, whether the stayers' could too, and since when.
    unopened: Option<(State, bool, Duration)>,
}

impl FallbackKeeper {
    /// Sends as `sender`.
    pub fn new(exchange: Exchange, sender: Sender) -> Self {
        Self {
            keeper: Keeper::new(exchange, sender),
            due: None,
            took_last_step: false,
            over_since: None,
            unopened: None,
        }
    }

    /// Call on every poll of the chain while waiting for a round to move on.
    pub async fn watch_round(&mut self, view: &View) -> Result<()> {
        if self.watch_envelopes(view).await {
            return Ok(());
        }
        self.watch(Duty::of_round(view, self.keeper.exchange.params()), view).await
    }

    /// Opens envelopes once their time has come and nothing has been revealed for two failover timeouts,
    /// which is longer than keepers wait for each other. The stayers' beacon starts that wait afresh, since
    /// no keeper could have opened their envelopes sooner. Returns whether it sent anything.
    async fn watch_envelopes(&mut self, view: &View) -> bool {
        let exchange = &self.keeper.exchange;
        let is_time = view.state.phase == Phase::Reveal && Revealer::is_time(exchange, view);
        let all_open = Revealer::is_time_for(Presence::Stays, exchange, view);
        let earlier =
            self.unopened.take().filter(|(state, all, _)| (state, *all) == (&view.state, all_open));
        let since = earlier.map_or_else(|| exchange.clock().now(), |(.., since)| since);
        if !is_time || exchange.clock().since(since) < 2 * exchange.failover_timeout() {
            self.unopened = is_time.then(|| (view.state.clone(), all_open, since));
            return false;
        }
        // Other clients may be doing the same.
        let sent = self.keeper.reveal_envelopes(view, Some(Pace::TakingTurns)).await;
        let fields = view.fields().step(Duty::RevealEnvelopes.name());
        let sent = sent.inspect_err(|error| exchange.progress().about(fields).warn_of(error));
        sent.is_ok_and(|steps| !steps.is_empty())
    }

    /// Call instead while holding an unrevealed commit, and not yet free to reveal it. The only step
    /// taken then is to make a block: any other would bring our own forfeit nearer.
    pub async fn watch_deadline(&mut self, view: &View) -> Result<()> {
        let needs_block = match view.state.phase {
            Phase::Commit => view.needs_block_at(view.state.commitEnd),
            _ => is_quiet(view),
        };
        self.watch(needs_block.then_some(Duty::MakeBlock), view).await
    }

    /// Whether the work being followed has been finished for `confirmations` blocks. `over` says whether
    /// it is finished in `view`.
    pub async fn is_final(&mut self, view: &View, over: bool, confirmations: u64) -> Result<bool> {
        self.over_since = over.then(|| self.over_since.unwrap_or(view.head.number));
        let Some(since) = self.over_since else { return Ok(false) };
        if view.head.number + 1 >= since.saturating_add(confirmations) {
            return Ok(true);
        }
        self.keeper.exchange.progress().about(view.fields()).waiting("waiting for confirmations");
        self.watch(is_quiet(view).then_some(Duty::MakeBlock), view).await.map(|()| false)
    }

    /// Call on every poll of the chain while waiting for `duty`.
    pub async fn watch(&mut self, duty: Option<Duty>, view: &View) -> Result<()> {
        let Some(duty) = self.overdue(duty, view) else { return Ok(()) };
        self.due = None;
        let progress = self.keeper.exchange.progress().about(view.fields().step(duty.name()));
        progress.step(format!("no keeper is at work, so this account will {duty}"));
        // The caller may drop this while the signer is still being asked.
        self.took_last_step = false;
        let sent = self.keeper.perform(duty, view).await;
        self.took_last_step = match &sent {
            Ok(sent) => sent.is_some(),
            // A signer that has said no is not asked again at once.
            Err(error) => !matches!(error.downcast_ref(), Some(ChainError::Unsigned(_))),
        };
        sent.map(drop)
    }

    /// Returns `duty` once keepers have had their time for it, and sends nothing. Call it on every poll.
    pub(crate) fn overdue(&mut self, duty: Option<Duty>, view: &View) -> Option<Duty> {
        let exchange = &self.keeper.exchange;
        let since = match self.due.take() {
            Some((was, state, since)) if Some(was) == duty && state == view.state => since,
            Some(_) => {
                self.took_last_step = false;
                exchange.clock().now()
            }
            None => exchange.clock().now(),
        };
        self.due = Some((duty?, view.state.clone(), since));
        duty.filter(|_| {
            self.took_last_step || exchange.clock().since(since) >= exchange.failover_timeout()
        })
    }
}

/// Confirmations never come on a chain that makes no empty blocks.
fn is_quiet(view: &View) -> bool {
    view.quiet_for() > Duration::from_secs(1)
}
