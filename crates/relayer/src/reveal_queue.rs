//! The signed reveals that wait to be sent. They name their owners, so they are kept only in memory: a
//! client whose reveal is lost in a restart is still online, and turns to another relayer or to itself.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use alloy::primitives::{B256, U256};
use fairtradex_protocol::abi::IFairTraDEX::RevealSkipReason;
use fairtradex_protocol::abi::{Params, SignedOrder};
use fairtradex_protocol::api::{Job, JobState};

use crate::denial::Denial;

/// A reveal that the exchange skips earns nothing, so one note gets only this many.
const MAX_SKIPS: u32 = 2;
/// The chain is asked about one note's reveal at most this often in a second.
const CHECKS_A_SECOND: u32 = 2;

/// The reveals of one round. Each matches a commit, so a round bounds their number.
#[derive(Default)]
pub struct Reveals(Mutex<Round>);

#[derive(Default)]
pub struct Round {
    pub number: u64,
    pub entries: HashMap<B256, Reveal>,
    /// When the chain was last asked about each note.
    checked: HashMap<B256, Instant>,
}

pub struct Reveal {
    pub order: SignedOrder,
    pub arrived: Instant,
    /// It is not sent again before this.
    pub not_before: Instant,
    pub state: JobState,
    pub transaction: Option<B256>,
    /// Why the exchange skipped it, each time.
    pub skips: Vec<RevealSkipReason>,
}

impl Reveals {
    /// The reveals of `round`. Those of any other are forgotten.
    pub fn of(&self, round: u64) -> MutexGuard<'_, Round> {
        let mut kept = self.lock();
        if kept.number != round {
            *kept = Round { number: round, ..Round::default() };
        }
        kept
    }

    pub fn lock(&self) -> MutexGuard<'_, Round> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Round {
    /// Keeps one note's owner from spending the relayer's whole allowance of RPC requests.
    pub fn book_check(&mut self, serial: B256) -> Result<(), Denial> {
        let interval = Duration::from_secs(1) / CHECKS_A_SECOND;
        if self.checked.get(&serial).is_some_and(|at| at.elapsed() < interval) {
            return Err(Denial::RateLimited(CHECKS_A_SECOND));
        }
        self.checked.insert(serial, Instant::now());
        Ok(())
    }

    pub fn queued(&self) -> impl Iterator<Item = &Reveal> {
        self.entries.values().filter(|reveal| reveal.state == JobState::Queued)
    }

    /// The job that `order`'s note has, unless that has failed and may be replaced.
    pub fn job_for(&self, order: &SignedOrder) -> Result<Option<Job>, Denial> {
        let Some(kept) = self.entries.get(&B256::from(order.order.serial)) else { return Ok(None) };
        // To anyone who does not have the order, the answer is the same as if there were no job.
        if (kept.order.owner, &kept.order.order) != (order.owner, &order.order) {
            return Ok(None);
        }
        match (kept.state, kept.skips.last()) {
            (JobState::Failed, Some(&reason)) if kept.skips.len() as u32 >= MAX_SKIPS => {
                Err(Denial::WouldBeSkipped(reason))
            }
            (JobState::Failed, _) => Ok(None),
            _ => Ok(Some(kept.job(self.number))),
        }
    }

    /// The most that `order`'s owner is charged for it and for its other reveals in the queue. A renewal is
    /// charged only out of what is left after its own fee.
    pub fn owed(&self, order: &SignedOrder, params: &Params) -> U256 {
        let others = self.queued().filter(|other| other.order.owner == order.owner);
        let charges = others.map(|other| {
            let renewal =
                if other.order.newLeaf.is_zero() { U256::ZERO } else { params.note_fees() };
            U256::from(other.order.fee) + renewal
        });
        charges.sum::<U256>() + U256::from(order.fee)
    }
}

impl Reveal {
    pub fn job(&self, round: u64) -> Job {
        let mut job = Job::new(self.order.order.serial.into(), self.state);
        (job.round, job.transaction) = (Some(round), self.transaction);
        job
    }
}
