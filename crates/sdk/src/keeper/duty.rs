//! Which step is due.

use std::fmt;

use fairtradex_protocol::abi::{Params, Phase};
use serde::Serialize;

use crate::exchange::View;

/// A step that anyone may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Duty {
    /// Make the newest notes spendable.
    Checkpoint,
    /// Send an empty transaction, because a deadline has passed on a chain that makes no empty blocks.
    MakeBlock,
    /// Start the grace period.
    PostLastCall,
    /// End the reveals.
    Close,
    /// Propose the price.
    Resolve,
    /// Pay a chunk of orders.
    PayOrders,
    /// Pay a chunk of markets.
    PayMarkets,
    /// Submit the reveals in envelopes whose beacons are out. Only trying shows whether there are any, so
    /// [`of_round`](Self::of_round) never gives this.
    RevealEnvelopes,
}

impl Duty {
    /// A fixed word for programs, the same as in its JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Checkpoint => "checkpoint",
            Self::MakeBlock => "make_block",
            Self::RevealEnvelopes => "reveal_envelopes",
            Self::PostLastCall => "post_last_call",
            Self::Close => "close",
            Self::Resolve => "resolve",
            Self::PayOrders => "pay_orders",
            Self::PayMarkets => "pay_markets",
        }
    }

    /// What the round is waiting for, if it is not waiting for time or for its participants.
    pub fn of_round(view: &View, params: &Params) -> Option<Self> {
        let state = &view.state;
        let at = |time: u64, duty: Option<Self>| {
            if view.head.timestamp >= time {
                duty
            } else {
                view.needs_block_at(time).then_some(Self::MakeBlock)
            }
        };
        match (state.phase, view.grace_end()) {
            (Phase::Commit, _) => at(state.commitEnd, None),
            (Phase::Reveal, None) => at(view.reveal_end(), Some(Self::PostLastCall)),
            (Phase::Reveal, Some(grace_end)) => {
                // The closing transaction is simulated on the head, so the head must be far enough.
                let blocks = view.head.number.saturating_sub(state.lastCallBlock);
                let duty = if blocks >= params.graceBlocks.into() {
                    Some(Self::Close)
                } else {
                    view.needs_block_at(view.head.timestamp + 1).then_some(Self::MakeBlock)
                };
                at(grace_end, duty)
            }
            (Phase::Closed, _) => Some(Self::Resolve),
            (Phase::Settling, _) if state.ordersUnpaid > 0 => Some(Self::PayOrders),
            (Phase::Settling, _) => Some(Self::PayMarkets),
            _ => None,
        }
    }

    /// A checkpoint, if notes are waiting for one and resolving will not soon make it anyway.
    pub fn checkpoint(view: &View) -> Option<Self> {
        let state = &view.state;
        let grown = state.leafCount > state.checkpointedLeaves;
        (grown && matches!(state.phase, Phase::Idle | Phase::Commit)).then_some(Self::Checkpoint)
    }
}

impl fmt::Display for Duty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Checkpoint => "checkpoint the notes",
            Self::MakeBlock => "make a block",
            Self::RevealEnvelopes => "reveal what envelopes hold",
            Self::PostLastCall => "post the last call",
            Self::Close => "close the round",
            Self::Resolve => "resolve the round",
            Self::PayOrders => "pay out orders",
            Self::PayMarkets => "pay out markets",
        })
    }
}
