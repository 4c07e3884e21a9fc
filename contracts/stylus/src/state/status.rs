//! The counters and the phase that nearly every call changes.

use stylus_sdk::prelude::*;
use stylus_sdk::storage::{StorageBool, StorageU8, StorageU16, StorageU32, StorageU64};

use super::numbers::{StorageU40, StoredNumber};
use crate::abi::{
    Phase, Result, RoundClosed, RoundFinished, RoundOpened, State, WrongPhase, WrongRound, emit,
    require,
};
use crate::host::VM;

/// The fields down to `last_call_posted` fill one slot exactly, and the last two share the next.
#[storage]
pub struct StoredStatus {
    leaf_count: StorageU32,
    checkpointed_leaves: StorageU32,
    rounds_finished: StorageU40,
    commit_end: StorageU40,
    orders_committed: StorageU16,
    orders_revealed: StorageU16,
    orders_unpaid: StorageU16,
    markets_committed: StorageU16,
    markets_revealed: StorageU16,
    markets_unpaid: StorageU16,
    stage: StorageU8,
    last_call_posted: StorageBool,
    last_call_time: StorageU64,
    last_call_block: StorageU64,
}

/// The status in memory, where an operation changes it before storing it once.
#[derive(Default)]
pub struct Status {
    pub leaf_count: u32,
    pub checkpointed_leaves: u32,
    pub round: u64,
    /// Zero while idle.
    pub commit_end: u64,
    pub orders: Counts,
    pub markets: Counts,
    pub stage: Stage,
    pub last_call_posted: bool,
}

/// How many of the round's orders, or of its markets, have reached each step.
#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub committed: u32,
    pub revealed: u32,
    pub unpaid: u32,
}

/// The part of the phase that only a transaction changes. The rest follows from the time.
#[derive(Clone, Copy, Default)]
pub enum Stage {
    #[default]
    Open = 0,
    Closed = 1,
    Resolved = 2,
}

impl StoredStatus {
    pub fn get(&self) -> Status {
        let count = |field: &StorageU16| field.read() as u32;
        Status {
            leaf_count: self.leaf_count.read() as u32,
            checkpointed_leaves: self.checkpointed_leaves.read() as u32,
            round: self.round(),
            commit_end: self.commit_end.read(),
            orders: Counts {
                committed: count(&self.orders_committed),
                revealed: count(&self.orders_revealed),
                unpaid: count(&self.orders_unpaid),
            },
            markets: Counts {
                committed: count(&self.markets_committed),
                revealed: count(&self.markets_revealed),
                unpaid: count(&self.markets_unpaid),
            },
            stage: match self.stage.read() {
                0 => Stage::Open,
                1 => Stage::Closed,
                _ => Stage::Resolved,
            },
            last_call_posted: self.last_call_posted.get(),
        }
    }

    /// The status, if it is that of the round named, in that phase.
    pub fn get_in(&self, round: u64, phase: Phase) -> Result<Status> {
        let status = self.get();
        status.require_round(round)?;
        status.require_phase(phase)?;
        Ok(status)
    }

    pub fn set(&mut self, status: &Status) {
        self.leaf_count.write(status.leaf_count.into());
        self.checkpointed_leaves.write(status.checkpointed_leaves.into());
        self.rounds_finished.write(status.round - 1);
        self.commit_end.write(status.commit_end);
        for (field, count) in [
            (&mut self.orders_committed, status.orders.committed),
            (&mut self.orders_revealed, status.orders.revealed),
            (&mut self.orders_unpaid, status.orders.unpaid),
            (&mut self.markets_committed, status.markets.committed),
            (&mut self.markets_revealed, status.markets.revealed),
            (&mut self.markets_unpaid, status.markets.unpaid),
        ] {
            field.write(count.into());
        }
        self.stage.write(status.stage as u64);
        self.last_call_posted.set(status.last_call_posted);
    }

    pub fn round(&self) -> u64 {
        self.rounds_finished.read() + 1
    }

    /// The time and the block of the last call. They are an earlier round's unless this one has had its own.
    pub fn last_call(&self) -> (u64, u64) {
        (self.last_call_time.read(), self.last_call_block.read())
    }

    pub fn set_last_call(&mut self, time: u64, block: u64) {
        self.last_call_time.write(time);
        self.last_call_block.write(block);
    }

    pub fn describe(&self) -> State {
        let status = self.get();
        let (time, block) = if status.last_call_posted { self.last_call() } else { (0, 0) };
        State {
            round: status.round,
            phase: status.phase(),
            commitEnd: status.commit_end,
            lastCallTime: time,
            lastCallBlock: block,
            orderCommits: status.orders.committed,
            marketCommits: status.markets.committed,
            ordersRevealed: status.orders.revealed,
            marketsRevealed: status.markets.revealed,
            ordersUnpaid: status.orders.unpaid,
            marketsUnpaid: status.markets.unpaid,
            leafCount: status.leaf_count,
            checkpointedLeaves: status.checkpointed_leaves,
        }
    }
}

impl Counts {
    fn unrevealed(self) -> u32 {
        self.committed - self.revealed
    }
}

impl Status {
    pub fn phase(&self) -> Phase {
        match self.stage {
            Stage::Resolved => Phase::Settling,
            Stage::Closed => Phase::Closed,
            Stage::Open if self.commit_end == 0 => Phase::Idle,
            Stage::Open if VM.block_timestamp() < self.commit_end => Phase::Commit,
            Stage::Open => Phase::Reveal,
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

    pub fn all_revealed(&self) -> bool {
        self.orders.unrevealed() == 0 && self.markets.unrevealed() == 0
    }

    pub fn open_if_idle(&mut self, commit_window: u32) {
        if self.commit_end == 0 {
            self.commit_end = VM.block_timestamp() + u64::from(commit_window);
            emit(RoundOpened { round: self.round, commitEnd: self.commit_end });
        }
    }

    /// Ends the reveals. What is still sealed is forfeited.
    pub fn close(&mut self) {
        self.stage = Stage::Closed;
        emit(RoundClosed {
            round: self.round,
            ordersForfeited: self.orders.unrevealed(),
            marketsForfeited: self.markets.unrevealed(),
        });
    }

    pub fn close_if_all_revealed(&mut self) {
        if self.all_revealed() {
            self.close();
        }
    }

    /// Goes on to the next round if nothing is left to pay in this one.
    pub fn finish_if_paid(&mut self) {
        if self.orders.unpaid == 0 && self.markets.unpaid == 0 {
            let Self { leaf_count, checkpointed_leaves, round, .. } = *self;
            *self = Self { leaf_count, checkpointed_leaves, round: round + 1, ..Self::default() };
            emit(RoundFinished { round });
        }
    }
}
