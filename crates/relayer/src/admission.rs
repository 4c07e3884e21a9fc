//! Deciding whether to take a job: every cheap check, then the pairing, then the store.

use alloy::primitives::{B256, U256, keccak256};
use fairtradex_protocol::api::Job;
use fairtradex_sdk::version::Version;

use crate::denial::Denial;
use crate::job::{Entry, Work};
use crate::queue::Jobs;
use crate::rate::Client;
use crate::service::Service;
use crate::watcher::ChainSnapshot;

/// Enough gas for a withdrawal or a commit that is sent alone, which can happen to any job.
const LONE_GAS: u64 = 350_000;
/// What posting one envelope alone costs, and what each further one in its transaction adds.
const LONE_ENVELOPE_GAS: u64 = 46_000;
const FURTHER_ENVELOPE_GAS: u64 = 17_000;
/// A transaction reserves up to this multiple of its cost: spare gas, at twice the base fee.
const RESERVE: u64 = 3;

pub enum Admitted {
    New(Job),
    /// The job that the note has already.
    Duplicate(Job),
}

impl Service {
    /// `token` is the one that a commit came with. A duplicate does not change its job's.
    pub(crate) async fn admit(
        &self,
        work: Work,
        token: Option<B256>,
        client: Client,
    ) -> Result<Admitted, Denial> {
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
        let snapshot = self.watcher.snapshot().await?;
        let mut jobs = self.queue.lock().await;
        if let Some(job) = self.find_place(&work, &snapshot, &jobs)? {
            return Ok(Admitted::Duplicate(job));
        }
        drop(snapshot);
        let entry = Entry { token_hash: token.map(keccak256), ..jobs.next_entry(work) };
        let job = entry.job();
        jobs.save(vec![entry]).await.map_err(|error| {
            self.exchange.progress().warn_of(&error);
            Denial::Unavailable("store jobs")
        })?;
        self.metrics.count_job(job.state);
        Ok(Admitted::New(job))
    }

    /// Whether work is worth taking at today's gas price, and can be paid for.
    pub(crate) fn check_terms(&self, snapshot: &ChainSnapshot) -> Result<(), Denial> {
        if !self.pays(1, LONE_GAS + self.envelope_gas(1), snapshot.gas_price) {
            return Err(Denial::Unprofitable);
        }
        self.check_funds(snapshot)
    }

    /// The gas for posting `count` envelopes together. Version 1 takes none.
    pub(crate) fn envelope_gas(&self, count: usize) -> u64 {
        let further =
            (count as u64).checked_sub(1).filter(|_| self.exchange.version() >= Version::V2);
        further.map_or(0, |further| LONE_ENVELOPE_GAS + further * FURTHER_ENVELOPE_GAS)
    }

    /// Whether its account can pay for a transaction.
    pub(crate) fn check_funds(&self, snapshot: &ChainSnapshot) -> Result<(), Denial> {
        if snapshot.balance < U256::from(RESERVE * LONE_GAS) * U256::from(snapshot.gas_price) {
            return Err(Denial::Unfunded);
        }
        Ok(())
    }

    /// Whether the fees of `jobs` jobs make it worth spending `gas`.
    pub(crate) fn pays(&self, jobs: usize, gas: u64, gas_price: u128) -> bool {
        let fees = U256::from(self.exchange.params().relayerFee) * U256::from(jobs);
        self.config.allow_loss || fees >= U256::from(gas) * U256::from(gas_price)
    }

    /// Every check but the pairing. Returns the note's job, if it has a live one.
    async fn screen(&self, work: &Work) -> Result<Option<Job>, Denial> {
        if let Work::Withdrawal(request) = work
            && (request.recipient.is_zero()
                || request.recipient == self.exchange.deployment().address)
        {
            return Err(Denial::InvalidRecipient);
        }
        let snapshot = self.watcher.snapshot().await?;
        let existing = self.find_place(work, &snapshot, &self.queue.lock().await)?;
        if existing.is_none() && !snapshot.view.ledger.knows_root(work.spend().root.into()) {
            return Err(Denial::UnknownRoot);
        }
        Ok(existing)
    }

    /// Checks that there is room for `work`, and returns the note's job if it has a live one. Only a
    /// verified proof makes a job, and a job that can no longer land is replaced, so nobody but a note's
    /// owner can occupy its place.
    fn find_place(
        &self,
        work: &Work,
        snapshot: &ChainSnapshot,
        jobs: &Jobs,
    ) -> Result<Option<Job>, Denial> {
        let (view, params) = (&snapshot.view, self.exchange.params());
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

        self.check_terms(snapshot)?;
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
