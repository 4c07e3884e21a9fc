//! One piece of work, and how its state follows from the chain.

use std::time::Instant;

use alloy::primitives::{Address, B256, U256};
use fairtradex_protocol::abi::{Params, Phase};
use fairtradex_protocol::api::{CommitRequest, Job, JobState, WireSpend, WithdrawalRequest};
use fairtradex_protocol::encoding::Domain;
use fairtradex_protocol::envelope::Envelope;
use fairtradex_protocol::ledger::Spending;
use fairtradex_sdk::exchange::View;
use serde::{Deserialize, Serialize};

use crate::denial::Denial;

/// What a client asked for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Work {
    Commit(CommitRequest),
    Withdrawal(WithdrawalRequest),
}

/// A job as it is kept. Nothing in it tells who sent it, or when.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entry {
    pub work: Work,
    /// Its place in the order of arrival.
    pub sequence: u64,
    pub state: JobState,
    pub reason: Option<String>,
    pub transaction: Option<B256>,
    /// The hash of the token that came with a commit, which its envelope must come with too.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub token_hash: Option<B256>,
    /// The commit's envelope, which is never replaced.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub envelope: Option<Envelope>,
    /// Whether the chain was asked, and showed that another account landed it.
    #[serde(skip)]
    pub landed_elsewhere: bool,
    /// When this process took it. One from before a restart has waited long enough.
    #[serde(skip)]
    pub arrived: Option<Instant>,
    /// It is not sent again before this.
    #[serde(skip)]
    pub not_before: Option<Instant>,
}

impl Work {
    pub fn spend(&self) -> &WireSpend {
        match self {
            Self::Commit(request) => &request.spend,
            Self::Withdrawal(request) => &request.spend,
        }
    }

    /// A commit's round. A withdrawal has none.
    pub fn round(&self) -> Option<u64> {
        match self {
            Self::Commit(request) => Some(request.round),
            Self::Withdrawal(_) => None,
        }
    }

    /// What its proof must authorise.
    pub fn binding(&self, domain: Domain, relayer: Address) -> U256 {
        let expiry = self.spend().expiry;
        match self {
            Self::Commit(request) => {
                let memo = request.commit().memo;
                domain.commit_binding(request.round, request.order_hash, memo, relayer, expiry)
            }
            Self::Withdrawal(request) => {
                domain.withdrawal_binding(request.recipient, relayer, expiry)
            }
        }
    }

    /// Whether the chain shows it done, by any relayer.
    pub fn has_landed(&self, view: &View) -> bool {
        match (self, view.ledger.spending(self.spend().serial.into())) {
            (Self::Commit(ours), Some(Spending::Committed(landed))) => {
                ours.order_hash == landed.orderHash
            }
            (Self::Withdrawal(ours), Some(Spending::Withdrawn(landed))) => {
                ours.recipient == landed.recipient
            }
            _ => false,
        }
    }

    /// Whether it is still in time, and its note unspent.
    pub fn check(&self, view: &View, params: &Params) -> Result<(), Denial> {
        let (spend, state) = (self.spend(), &view.state);
        if view.ledger.is_spent(spend.serial.into()) {
            return Err(Denial::Spent);
        }
        if let Some(round) = self.round() {
            if round != state.round {
                return Err(Denial::WrongRound(state.round));
            }
            if !view.takes_commits(0) {
                let overdue = state.phase == Phase::Commit;
                return Err(Denial::WrongPhase(if overdue { Phase::Reveal } else { state.phase }));
            }
            if state.orderCommits >= params.max_orders() {
                return Err(Denial::RoundFull);
            }
        }
        // A proof in its last second would most likely be skipped, at our cost.
        if spend.expiry <= view.time_at_least() {
            return Err(Denial::Expired);
        }
        Ok(())
    }
}

impl Entry {
    pub fn new(work: Work, sequence: u64) -> Self {
        let (state, arrived) = (JobState::Queued, Some(Instant::now()));
        Self {
            work,
            sequence,
            state,
            reason: None,
            transaction: None,
            token_hash: None,
            envelope: None,
            landed_elsewhere: false,
            arrived,
            not_before: None,
        }
    }

    pub fn serial(&self) -> B256 {
        self.work.spend().serial
    }

    pub fn is_queued(&self) -> bool {
        self.state == JobState::Queued
    }

    /// Whether it waits to be sent, and still can be.
    pub fn is_live(&self, view: &View, params: &Params) -> bool {
        self.is_queued() && self.work.check(view, params).is_ok()
    }

    /// The entry updated to match `view`, or none if it matches. The state follows from the chain alone,
    /// so a restart or a reorg needs no special case.
    pub fn review(&self, view: &View, params: &Params) -> Option<Self> {
        let serial = self.serial().into();
        let is_unread = view.ledger.is_spent(serial) && view.ledger.spending(serial).is_none();
        let (state, denial) = match self.work.check(view, params) {
            _ if self.work.has_landed(view) => (JobState::Landed, None),
            _ if self.state == JobState::Failed => return None,
            // A snapshot skipped the block that it landed in.
            _ if self.state == JobState::Landed && is_unread => return None,
            Ok(()) => (JobState::Queued, None),
            Err(denial) => (JobState::Dropped, Some(denial)),
        };
        (state != self.state).then(|| Self {
            state,
            reason: denial.map(|denial| denial.to_string()),
            transaction: self.transaction.filter(|_| state == JobState::Landed),
            landed_elsewhere: false,
            ..self.clone()
        })
    }

    /// What clients are told of it.
    pub fn job(&self) -> Job {
        let mut job = Job::new(self.serial(), self.state);
        job.round = self.work.round();
        job.reason.clone_from(&self.reason);
        job.transaction = self.transaction;
        job
    }
}
