//! What an unrevealed market stands to lose, and when.

use std::fmt;

use fairtradex_protocol::abi::Phase;
use serde::{Deserialize, Serialize};

use crate::exchange::{Exchange, View};

/// The escrow of a market that is committed, or may be, and is not revealed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Stake {
    /// The market's round.
    pub round: u64,
    /// The escrow, with its token's symbol.
    pub escrow: String,
    /// The earliest Unix time at which the round can close without the market.
    pub reveal_by: u64,
    /// Whether its envelope is on the chain, so that a keeper can reveal it.
    pub has_envelope: bool,
}

impl Stake {
    /// For a market in the round of `view`. An idle exchange is taken to open that round now.
    pub(super) fn new(exchange: &Exchange, view: &View) -> Self {
        let params = exchange.params();
        let commit_end = match view.state.phase {
            Phase::Idle => view.time_likely().saturating_add(params.commitWindow.into()),
            _ => view.state.commitEnd,
        };
        let windows = u64::from(params.revealWindow) + u64::from(params.graceWindow);
        Self {
            round: view.state.round,
            escrow: exchange.deployment().quote.show(params.makerEscrow),
            reveal_by: view.grace_end().unwrap_or(commit_end.saturating_add(windows)),
            has_envelope: false,
        }
    }
}

impl fmt::Display for Stake {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { round, escrow, reveal_by, has_envelope } = self;
        let seconds = i64::try_from(*reveal_by).unwrap_or(i64::MAX);
        let time = jiff::Timestamp::from_second(seconds).unwrap_or(jiff::Timestamp::MAX);
        write!(
            f,
            "the market of round {round} loses its escrow of {escrow} unless it is revealed by {time}"
        )?;
        if *has_envelope {
            f.write_str(" (its envelope is on the chain, so a keeper should see to that)")?;
        }
        Ok(())
    }
}
