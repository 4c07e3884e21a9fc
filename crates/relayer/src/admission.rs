//! Deciding whether to take a job: every cheap check, then the pairing, then the store.

use std::num::NonZero;
use std::sync::Arc;

use alloy::primitives::U256;
use fairtradex_circuits::{Proof, PublicInputs, VerifyingKey};
use tokio::sync::Semaphore;

use super::Service;
use super::api::Job;
use super::denial::Denial;
use super::job::Work;
use super::queue::Jobs;
use super::rate::Client;
use super::watcher::Sight;
use crate::abi::Spend;

/// Enough gas for a withdrawal or a commit that is sent alone, as any may have to be.
const LONE_GAS: u64 = 350_000;
/// A transaction reserves up to this multiple of its cost: spare gas, at twice the base fee.
const RESERVE: u64 = 3;

pub enum Admitted {
    New(Job),
    /// The job that the note has already.
    Duplicate(Job),
}

impl Service {
    pub(super) async fn admit(&self, work: Work, client: Client) -> Result<Admitted, Denial> {
        let screened = match self.screen(&work).await {
            Err(denial) if denial.may_be_stale() => {
                self.watcher.catch_up().await?;
                self.screen(&work).await
            }
            screened => screened,
        };
        if let Some(job) = screened? {
            return Ok(Admitted::Duplicate(job));
        }

        let binding = work.binding(self.exchange.deployment().domain(), self.sender.address());
        self.metrics.proofs_checked.inc();
        if !self.verifier.verify(work.spend().into(), binding, self.rates.is_suspect(client)).await
        {
            return Err(Denial::InvalidProof);
        }

        // The chain and the queue may have moved on during the pairing.
        let sight = self.watcher.sight().await?;
        let mut jobs = self.queue.lock().await;
        if let Some(job) = self.find_place(&work, &sight, &jobs)? {
            return Ok(Admitted::Duplicate(job));
        }
        drop(sight);
        let entry = jobs.next_entry(work);
        let job = entry.job();
        jobs.save(vec![entry]).await.map_err(|error| {
            self.exchange.progress().warn(format!("{error:#}"));
            Denial::Unavailable("store jobs")
        })?;
        self.metrics.count_job(job.state);
        Ok(Admitted::New(job))
    }

    /// Whether work is worth taking at today's gas price, and can be paid for.
    pub(super) fn check_terms(&self, sight: &Sight) -> Result<(), Denial> {
        if !self.pays(1, LONE_GAS, sight.gas_price) {
            return Err(Denial::Unprofitable);
        }
        if sight.balance < U256::from(RESERVE * LONE_GAS) * U256::from(sight.gas_price) {
            return Err(Denial::Unfunded);
        }
        Ok(())
    }

    /// Whether the fees of `jobs` jobs make it worth spending `gas`.
    pub(super) fn pays(&self, jobs: usize, gas: u64, gas_price: u128) -> bool {
        let fees = U256::from(self.exchange.params().relayerFee) * U256::from(jobs);
        self.config.allow_loss || fees >= U256::from(gas) * U256::from(gas_price)
    }

    /// Every check but the pairing. Returns the note's job, if it has one that stands.
    async fn screen(&self, work: &Work) -> Result<Option<Job>, Denial> {
        if let Work::Withdrawal(request) = work
            && (request.recipient.is_zero()
                || request.recipient == self.exchange.deployment().address)
        {
            return Err(Denial::InvalidRecipient);
        }
        let sight = self.watcher.sight().await?;
        let existing = self.find_place(work, &sight, &self.queue.lock().await)?;
        if existing.is_none() && !sight.view.ledger.knows_root(work.spend().root.into()) {
            return Err(Denial::UnknownRoot);
        }
        Ok(existing)
    }

    /// Only a verified proof makes a job, and a job that can no longer land gives way to the next, so
    /// nothing but the owner's own live request ever stands in the owner's way.
    fn find_place(&self, work: &Work, sight: &Sight, jobs: &Jobs) -> Result<Option<Job>, Denial> {
        let (view, params) = (&sight.view, self.exchange.params());
        let existing = jobs.get(work.spend().serial);
        if let Some(entry) =
            existing.filter(|entry| work.has_landed(view) && entry.work.has_landed(view))
        {
            return Ok(Some(entry.review(view, params).as_ref().unwrap_or(entry).job()));
        }
        work.check(view, params)?;
        if let Some(entry) = existing.filter(|entry| entry.is_live(view, params)) {
            return Ok(Some(entry.job()));
        }

        self.check_terms(sight)?;
        let live: Vec<_> = jobs.all().filter(|entry| entry.is_live(view, params)).collect();
        let commits = live.iter().filter(|entry| entry.work.round().is_some()).count();
        if work.round().is_some()
            && commits + view.state.orderCommits as usize >= params.max_orders() as usize
        {
            return Err(Denial::RoundFull);
        }
        if live.len() >= self.config.limits.max_queued {
            return Err(Denial::QueueFull(self.config.limits.max_queued));
        }
        Ok(None)
    }
}

/// Checks proofs off the async threads, one for each core, in the order that they came.
pub struct Verifier {
    key: VerifyingKey,
    cores: Arc<Semaphore>,
    suspects: Semaphore,
}

impl Verifier {
    pub fn new(key: VerifyingKey) -> Self {
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        Self { key, cores: Arc::new(Semaphore::new(cores)), suspects: Semaphore::new(1) }
    }

    /// Proofs from addresses that send junk take turns on one core. They are not refused, because an
    /// honest client may share such an address.
    async fn verify(&self, spend: Spend, binding: U256, suspect: bool) -> bool {
        let _turn = if suspect { self.suspects.acquire().await.ok() } else { None };
        let core = self.cores.clone().acquire_owned().await;
        let key = self.key.clone();
        let verify = move || {
            // Held here, since a client that hangs up does not stop the pairing.
            let _core = core;
            key.verify(
                &Proof(spend.proof),
                &PublicInputs { root: spend.root, serial: spend.serial, binding },
            )
        };
        tokio::task::spawn_blocking(verify).await.unwrap_or(false)
    }
}
