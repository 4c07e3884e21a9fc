//! The counters and the phase that nearly every call changes, kept together in one slot.

use stylus_sdk::prelude::*;

use super::abi::{Phase, Result, RoundFinished, State, WrongPhase, WrongRound, emit, require};
use super::host::VM;
use super::packing::{pack, unpack};
use super::{Exchange, close};

const LAYOUT: [u8; 11] = [4, 4, 5, 6, 2, 2, 2, 2, 2, 2, 1];

// The bits of the last field.
const LAST_CALL: u128 = 1;
const CLOSED: u128 = 2;
const RESOLVED: u128 = 4;

/// How many of the round's orders, or of its markets, have reached each step.
#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub committed: u32,
    pub revealed: u32,
    pub unpaid: u32,
}

impl Counts {
    pub fn unrevealed(self) -> u32 {
        self.committed - self.revealed
    }
}

#[derive(Default)]
pub struct Status {
    pub leaf_count: u32,
    pub checkpointed_leaves: u32,
    pub round: u64,
    /// Zero while idle.
    pub commit_end: u64,
    pub orders: Counts,
    pub markets: Counts,
    pub last_call_posted: bool,
    pub closed: bool,
    pub resolved: bool,
}

impl Status {
    pub fn load(exchange: &Exchange) -> Self {
        let [leaf_count, checkpointed_leaves, rounds_finished, commit_end, counts @ .., flags] =
            unpack(&LAYOUT, exchange.status.get());
        let counts = |at: usize| Counts {
            committed: counts[at] as u32,
            revealed: counts[at + 1] as u32,
            unpaid: counts[at + 2] as u32,
        };
        Self {
            leaf_count: leaf_count as u32,
            checkpointed_leaves: checkpointed_leaves as u32,
            round: rounds_finished as u64 + 1,
            commit_end: commit_end as u64,
            orders: counts(0),
            markets: counts(3),
            last_call_posted: flags & LAST_CALL != 0,
            closed: flags & CLOSED != 0,
            resolved: flags & RESOLVED != 0,
        }
    }

    pub fn store(&self, exchange: &mut Exchange) {
        let flag = |set, bit| if set { bit } else { 0 };
        let fields = [
            self.leaf_count.into(),
            self.checkpointed_leaves.into(),
            (self.round - 1).into(),
            self.commit_end.into(),
            self.orders.committed.into(),
            self.orders.revealed.into(),
            self.orders.unpaid.into(),
            self.markets.committed.into(),
            self.markets.revealed.into(),
            self.markets.unpaid.into(),
            flag(self.last_call_posted, LAST_CALL)
                | flag(self.closed, CLOSED)
                | flag(self.resolved, RESOLVED),
        ];
        exchange.status.set(pack(&LAYOUT, fields));
    }

    pub fn phase(&self) -> Phase {
        if self.resolved {
            Phase::Settling
        } else if self.closed {
            Phase::Closed
        } else if self.commit_end == 0 {
            Phase::Idle
        } else if VM.block_timestamp() < self.commit_end {
            Phase::Commit
        } else {
            Phase::Reveal
        }
    }

    pub fn require_round(&self, named: u64) -> Result {
        require(named == self.round, WrongRound { current: self.round, named })
    }

    /// An idle exchange counts as being in the commit phase, which its first commit starts.
    pub fn require_phase(&self, phase: Phase) -> Result {
        let current = self.phase();
        let opens = matches!((current, phase), (Phase::Idle, Phase::Commit));
        require(opens || current as u8 == phase as u8, WrongPhase { current })
    }

    /// The status, if it is that of the round named, in that phase.
    pub fn load_in(exchange: &Exchange, round: u64, phase: Phase) -> Result<Self> {
        let status = Self::load(exchange);
        status.require_round(round)?;
        status.require_phase(phase)?;
        Ok(status)
    }

    pub fn all_revealed(&self) -> bool {
        self.orders.unrevealed() == 0 && self.markets.unrevealed() == 0
    }

    /// Goes on to the next round if nothing is left to pay in this one.
    pub fn finish_if_paid(&mut self) {
        if self.orders.unpaid == 0 && self.markets.unpaid == 0 {
            let Self { leaf_count, checkpointed_leaves, round, .. } = *self;
            *self = Self { leaf_count, checkpointed_leaves, round: round + 1, ..Self::default() };
            emit(RoundFinished { round });
        }
    }

    pub fn describe(&self, exchange: &Exchange) -> State {
        let (time, block) = if self.last_call_posted { close::last_call(exchange) } else { (0, 0) };
        State {
            round: self.round,
            phase: self.phase(),
            commitEnd: self.commit_end,
            lastCallTime: time,
            lastCallBlock: block,
            orderCommits: self.orders.committed,
            marketCommits: self.markets.committed,
            ordersRevealed: self.orders.revealed,
            marketsRevealed: self.markets.revealed,
            ordersUnpaid: self.orders.unpaid,
            marketsUnpaid: self.markets.unpaid,
            leafCount: self.leaf_count,
            checkpointedLeaves: self.checkpointed_leaves,
        }
    }
}
