//! An exchange as of one block.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::time::Duration;

use fairtradex_auction::Price;
use fairtradex_protocol::abi::{Params, Phase, State};
use fairtradex_protocol::ledger::Ledger;

use crate::chain::Block;
use crate::clock::Clock;
use crate::progress::Fields;

/// How many rounds back a clearing price still counts as the last one.
const PRICE_MEMORY: u64 = 100;

/// The contract's state and its ledger, as of one block. Drop it before the next sync, which
/// otherwise has to copy the ledger.
#[derive(Clone)]
pub struct View {
    /// That block.
    pub head: Block,
    /// The contract's counters and phase.
    pub state: State,
    /// Its leaves, spent serials and events.
    pub ledger: Arc<Ledger>,
    pub(super) params: Params,
    /// When we first saw `head`.
    pub(super) seen: Duration,
    pub(super) clock: Arc<dyn Clock>,
}

// A view only reads its clock, so a panic cannot leave it half changed.
impl UnwindSafe for View {}
impl RefUnwindSafe for View {}

impl View {
    /// The chain's time is at least this. A quiet chain makes no blocks, so its head can be much older.
    pub fn time_at_least(&self) -> u64 {
        self.head.timestamp.saturating_add(self.quiet_for().as_secs())
    }

    /// The likeliest timestamp of the next block.
    pub fn time_likely(&self) -> u64 {
        self.time_at_least().max(self.clock.unix_time())
    }

    /// How long we have watched the chain make no block.
    pub fn quiet_for(&self) -> Duration {
        self.clock.since(self.seen)
    }

    /// Whether `time` has passed, but the newest block is from before it.
    pub fn needs_block_at(&self, time: u64) -> bool {
        self.head.timestamp < time && self.time_at_least() > time
    }

    /// When a last call can be posted.
    pub fn reveal_end(&self) -> u64 {
        self.state.commitEnd.saturating_add(self.params.revealWindow.into())
    }

    /// When the grace window ends, once a last call is posted.
    pub fn grace_end(&self) -> Option<u64> {
        let posted = self.state.lastCallTime;
        (posted != 0).then(|| posted.saturating_add(self.params.graceWindow.into()))
    }

    /// When the window that is running ends, if one is.
    pub fn window_end(&self) -> Option<u64> {
        match self.state.phase {
            Phase::Commit => Some(self.state.commitEnd),
            Phase::Reveal => Some(self.grace_end().unwrap_or_else(|| self.reveal_end())),
            _ => None,
        }
    }

    /// The seconds left in that window.
    pub fn seconds_left(&self) -> Option<u64> {
        Some(self.window_end()?.saturating_sub(self.time_at_least()))
    }

    /// Whether a commit sent now has at least `margin` seconds to land.
    pub fn takes_commits(&self, margin: u64) -> bool {
        match self.state.phase {
            Phase::Idle => true,
            Phase::Commit => self.time_at_least().saturating_add(margin) < self.state.commitEnd,
            _ => false,
        }
    }

    /// Marks a message as being about this view's round.
    pub(crate) fn fields(&self) -> Fields {
        Fields::of_round(self.state.round)
    }

    /// The price of the latest recent round that traded. It is also none while a round that could have it is
    /// [unread](Self::knows_last_price).
    pub fn last_price(&self) -> Option<Price> {
        self.find_last_price().flatten()
    }

    /// Whether [`last_price`](Self::last_price) is certain. After a snapshot it is not, if the last few
    /// rounds did not trade or the relayer did not say where their results are.
    pub fn knows_last_price(&self) -> bool {
        self.find_last_price().is_some()
    }

    fn find_last_price(&self) -> Option<Option<Price>> {
        let current = self.state.round;
        for number in (current.saturating_sub(PRICE_MEMORY).max(1)..=current).rev() {
            match self.ledger.resolution(number).map(|resolved| Price::new(resolved.price)) {
                Some(Some(price)) => return Some(Some(price)),
                None if number < current => return None,
                _ => {}
            }
        }
        Some(None)
    }
}

impl fmt::Display for View {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "round {}: {}", self.state.round, self.state.phase)?;
        if self.state.phase == Phase::Reveal && self.grace_end().is_some() {
            f.write_str(" (last call)")?;
        }
        self.seconds_left().map_or(Ok(()), |left| write!(f, ", {left} s left"))
    }
}
