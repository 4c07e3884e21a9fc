//! Sending jobs: commits in batches, and withdrawals one by one when no batch is due.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use alloy::primitives::B256;
use alloy::rpc::types::TransactionReceipt;
use alloy::sol_types::SolEventInterface;
use anyhow::Result;
use fairtradex_protocol::abi::IFairTraDEX::{commitOrdersCall, withdrawCall};
use fairtradex_protocol::abi::{Event, Phase, Revert};
use fairtradex_protocol::api::JobState;
use fairtradex_sdk::chain::{Call, ChainError, MAX_GAS};
use fairtradex_sdk::exchange::View;
use fairtradex_sdk::progress::Fields;

use crate::denial::Denial;
use crate::error::ServiceError;
use crate::job::{Entry, Work};
use crate::service::Service;

/// The time between two checks of the queue.
const TICK: Duration = Duration::from_millis(50);
/// How long a job waits before it is sent again, after a try that failed.
const DELAY_AFTER_FAILURE: Duration = Duration::from_millis(500);
/// How long it waits after its receipt, for an RPC whose head trails its receipts.
const DELAY_AFTER_RECEIPT: Duration = Duration::from_secs(2);

#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error(transparent)]
    Chain(#[from] ChainError),
    #[error("it needs {0} gas, which is more than one transaction may use")]
    TooMuchGas(u64),
    #[error("{}", ServiceError::Unprofitable)]
    Unprofitable,
}

pub struct JobSender {
    service: Arc<Service>,
    /// Halved when a batch is refused, which finds a size that fits or the entry at fault.
    batch_size: usize,
}

impl JobSender {
    pub fn new(service: Arc<Service>) -> Self {
        Self { batch_size: service.config.batch_size(), service }
    }

    pub async fn run(mut self) -> Infallible {
        loop {
            // The watcher reports a chain that cannot be read.
            if !self.step().await.unwrap_or(false) {
                tokio::time::sleep(TICK).await;
            }
        }
    }

    /// Tries one transaction, and returns whether one was due.
    async fn step(&mut self) -> Result<bool, Denial> {
        if self.due().await?.is_empty() {
            return Ok(false);
        }
        // Another relayer may just have landed some of them.
        self.service.watcher.catch_up().await?;
        let due = self.due().await?;
        let Some(call) = self.call(&due) else { return Ok(false) };
        match self.send(call, &due).await {
            Ok(receipt) => self.record_receipt(&due, &receipt).await,
            Err(failure) => self.record_failure(&due, failure).await,
        }
        Ok(true)
    }

    /// Updates every job from the chain, and returns those for the next transaction.
    async fn due(&self) -> Result<Vec<Entry>, Denial> {
        let Service { exchange, watcher, queue, .. } = &*self.service;
        let snapshot = watcher.snapshot().await?;
        let jobs = queue.lock().await;
        let changed: Vec<_> =
            jobs.all().filter_map(|e| e.review(&snapshot.view, exchange.params())).collect();
        changed.iter().for_each(|entry| self.service.metrics.count_job(entry.state));
        self.report(jobs.save(changed).await);

        let (jobs, now) = (queue.lock().await, Some(Instant::now()));
        let mut ready: Vec<_> = jobs.queued().filter(|entry| entry.not_before <= now).collect();
        ready.sort_by_key(|entry| entry.sequence);
        let (commits, withdrawals): (Vec<_>, Vec<_>) =
            ready.into_iter().partition(|e| e.work.round().is_some());
        let size = self.due_commits(&commits, &snapshot.view);
        let withdrawal =
            withdrawals.into_iter().min_by_key(|entry| entry.not_before).filter(|_| size == 0);
        Ok(commits.into_iter().take(size).chain(withdrawal).cloned().collect())
    }

    /// How many of the waiting commits should go now.
    fn due_commits(&self, commits: &[&Entry], view: &View) -> usize {
        let Service { exchange, config, .. } = &*self.service;
        let room = exchange.params().max_orders().saturating_sub(view.state.orderCommits);
        let size = self.batch_size.min(room as usize);
        // A quiet chain's head is old, so the clock decides what is near.
        let soon = view.time_likely().saturating_add(exchange.failover_timeout().as_secs());
        let closing = view.state.phase == Phase::Commit && view.state.commitEnd <= soon;
        let is_urgent = |entry: &&Entry| {
            entry.work.spend().expiry <= soon
                || entry.arrived.is_none_or(|at| at.elapsed() >= config.batch_wait)
        };
        let due = commits.len() >= size || closing || commits.iter().any(is_urgent);
        if due { size.min(commits.len()) } else { 0 }
    }

    fn call(&self, entries: &[Entry]) -> Option<Call> {
        let (exchange, relayer) = (&self.service.exchange, self.service.sender.address());
        let commit = |entry: &Entry| match &entry.work {
            Work::Commit(request) => Some(request.commit()),
            Work::Withdrawal(_) => None,
        };
        Some(match &entries.first()?.work {
            Work::Commit(first) => {
                let commits = entries.iter().filter_map(commit).collect();
                exchange.call(commitOrdersCall { round: first.round, relayer, commits })
            }
            Work::Withdrawal(request) => exchange.call(withdrawCall {
                spend: (&request.spend).into(),
                recipient: request.recipient,
                relayer,
            }),
        })
    }

    async fn send(&self, call: Call, jobs: &[Entry]) -> Result<TransactionReceipt, Failure> {
        let (sender, chain) = (&self.service.sender, self.service.sender.chain());
        let (gas, gas_price) =
            tokio::try_join!(chain.estimate(sender.address(), &call), chain.gas_price())?;
        if gas > MAX_GAS {
            return Err(Failure::TooMuchGas(gas));
        }
        let envelopes = jobs.iter().filter(|entry| entry.token_hash.is_some()).count();
        if !self.service.pays(jobs.len(), gas + self.service.envelope_gas(envelopes), gas_price) {
            return Err(Failure::Unprofitable);
        }
        Ok(sender.send_repeatable(call).await?)
    }

    async fn record_receipt(&mut self, sent: &[Entry], receipt: &TransactionReceipt) {
        let Service { exchange, config, metrics, watcher, .. } = &*self.service;
        let logs = receipt
            .inner
            .logs()
            .iter()
            .filter(|log| log.address() == exchange.deployment().address);
        let taken = logs.filter_map(|log| match Event::decode_log(&log.inner).ok()?.data {
            Event::OrderCommitted(event) => Some(B256::from(event.serial)),
            Event::NoteWithdrawn(event) => Some(B256::from(event.serial)),
            _ => None,
        });
        let (taken, hash): (Vec<_>, _) = (taken.collect(), receipt.transaction_hash);
        metrics.transactions.inc();
        metrics.gas_used.inc_by(receipt.gas_used);
        metrics.fees_earned.inc_by(taken.len() as u64);
        let mut fields = fields(sent).transaction(hash);
        fields.landed = Some(taken.len());
        exchange.progress().about(fields).step(format!(
            "{hash} landed {} of {}",
            taken.len(),
            describe(sent)
        ));

        self.batch_size = config.batch_size();
        self.amend(sent, |entry| {
            entry.transaction =
                taken.contains(&entry.serial()).then_some(hash).or(entry.transaction);
            entry.not_before = Some(Instant::now() + DELAY_AFTER_RECEIPT);
        })
        .await;
        // If this fails, the jobs are seen to have landed a little later.
        let _ = watcher.catch_up().await;
    }

    async fn record_failure(&mut self, tried: &[Entry], failure: Failure) {
        let Service { exchange, metrics, .. } = &*self.service;
        metrics.send_failures.inc();
        let refused = matches!(failure, Failure::Chain(ChainError::Refused(_)));
        let final_reason = failure.is_the_jobs_fault().then(|| failure.to_string());
        exchange
            .progress()
            .about(fields(tried))
            .warn_of(&failure.into_error().context(format!("could not send {}", describe(tried))));
        if tried.len() > 1 && (refused || final_reason.is_some()) {
            self.batch_size = tried.len() / 2;
            return;
        }
        self.amend(tried, |entry| {
            entry.not_before = Some(Instant::now() + DELAY_AFTER_FAILURE);
            if final_reason.is_some() {
                (entry.state, entry.reason) = (JobState::Failed, final_reason.clone());
                metrics.count_job(entry.state);
            }
        })
        .await;
    }

    /// Changes those of `entries` that no newer request for their note has replaced.
    async fn amend(&self, entries: &[Entry], change: impl Fn(&mut Entry)) {
        let jobs = self.service.queue.lock().await;
        let current = |old: &Entry| {
            jobs.get(old.serial()).filter(|new| new.sequence == old.sequence).cloned()
        };
        let mut entries: Vec<_> = entries.iter().filter_map(current).collect();
        entries.iter_mut().for_each(change);
        self.report(jobs.save(entries).await);
    }

    fn report(&self, saved: Result<()>) {
        if let Err(error) = saved {
            self.service.exchange.progress().warn_of(&error);
        }
    }
}

impl Failure {
    /// The failure under its public type, which the operator's program can put into its own words.
    fn into_error(self) -> anyhow::Error {
        match self {
            Self::Chain(error) => error.into(),
            Self::Unprofitable => ServiceError::Unprofitable.into(),
            Self::TooMuchGas(_) => self.into(),
        }
    }

    /// Whether the same jobs would fail again. A round that has moved on is left to the next review.
    /// These failures are shown to clients, and none of them names the RPC.
    fn is_the_jobs_fault(&self) -> bool {
        match self {
            Self::Chain(error @ ChainError::Reverted(_)) => {
                !matches!(error.revert(), Some(Revert::WrongRound(_) | Revert::WrongPhase(_)))
            }
            Self::Chain(ChainError::Failed(_)) | Self::TooMuchGas(_) => true,
            Self::Chain(_) | Self::Unprofitable => false,
        }
    }
}

/// What the log says about a transaction. Serials and recipients stay out of it.
fn fields(entries: &[Entry]) -> Fields {
    let mut fields = match entries.first().and_then(|entry| entry.work.round()) {
        Some(round) => Fields::of_round(round).step("commit"),
        None => Fields::default().step("withdraw"),
    };
    fields.jobs = Some(entries.len());
    fields
}

fn describe(entries: &[Entry]) -> String {
    match (entries.len(), entries.first().and_then(|entry| entry.work.round())) {
        (1, Some(round)) => format!("1 commit for round {round}"),
        (count, Some(round)) => format!("{count} commits for round {round}"),
        (_, None) => "1 withdrawal".to_owned(),
    }
}
