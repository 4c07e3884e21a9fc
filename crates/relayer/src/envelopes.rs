//! Taking envelopes. The exchange lets a relayer post one for each commit that it landed, so an envelope
//! for any other commit, or a second for one of its own, would use up another client's.

use alloy::primitives::{B256, keccak256};
use alloy::sol_types::SolEvent;
use fairtradex_protocol::abi::IFairTraDEX::OrderCommitted;
use fairtradex_protocol::api::{Job, JobState};
use fairtradex_protocol::envelope::{Envelope, Label, Subject};
use fairtradex_sdk::chain::ChainError;
use fairtradex_sdk::exchange::View;
use fairtradex_sdk::reveal::Unrevealed;
use fairtradex_sdk::version::Version;

use crate::admission::Admitted;
use crate::denial::Denial;
use crate::job::Entry;
use crate::queue::Jobs;
use crate::service::Service;

impl Service {
    pub(crate) async fn admit_envelope(
        &self,
        envelope: Envelope,
        token: B256,
    ) -> Result<Admitted, Denial> {
        self.check_version_2()?;
        let Ok(Label { subject: Subject::Order(serial), .. }) = Label::of(&envelope) else {
            return Err(Denial::Malformed("it is not an order's envelope".into()));
        };
        let serial = B256::from(serial);
        let entry = job_of(&self.queue.lock().await, serial, token)?;
        if entry.envelope.is_some() {
            return kept(&entry, &envelope);
        }

        if !entry.work.has_landed(&self.watcher.snapshot().await?.view) {
            self.watcher.catch_up().await?;
        }
        let view = self.watcher.snapshot().await?.view.clone();
        let domain = self.exchange.deployment().domain();
        if !entry.work.has_landed(&view)
            || !Unrevealed::of(domain, &view).contains(Subject::Order(serial.into()))
        {
            return Err(Denial::NoSuchCommit);
        }
        let transaction = match entry.transaction {
            None if !entry.landed_elsewhere => {
                let found = self.own_transaction(&view, serial).await;
                found.map_err(|_| Denial::Unavailable("read the chain"))?
            }
            known => known,
        };
        drop(view);

        // The job may have changed while the chain was read.
        let jobs = self.queue.lock().await;
        let mut entry = job_of(&jobs, serial, token)?;
        if entry.envelope.is_some() {
            return kept(&entry, &envelope);
        }
        entry.transaction = entry.transaction.or(transaction);
        let was_known = entry.landed_elsewhere;
        entry.landed_elsewhere = entry.transaction.is_none();
        if entry.landed_elsewhere && was_known {
            return Err(Denial::NotLandedHere);
        }
        entry.envelope = entry.transaction.map(|_| envelope);
        let answer = entry.transaction.map(|_| Admitted::New(landed(&entry)));
        jobs.save(vec![entry]).await.map_err(|error| {
            self.exchange.progress().warn_of(&error);
            Denial::Unavailable("store envelopes")
        })?;
        answer.ok_or(Denial::NotLandedHere)
    }

    pub(crate) fn check_version_2(&self) -> Result<(), Denial> {
        (self.exchange.version() >= Version::V2).then_some(()).ok_or(Denial::NeedsVersion2)
    }

    /// The transaction that committed `serial`, if it is this relayer's. It has no record of that if it was
    /// stopped before the receipt came, or if the client saw the block first.
    async fn own_transaction(&self, view: &View, serial: B256) -> Result<Option<B256>, ChainError> {
        let missing = || ChainError::Refused("the commit is missing from its answers".into());
        let first = view.ledger.opened_at(view.state.round).ok_or_else(missing)?;
        let signature = [OrderCommitted::SIGNATURE_HASH];
        let logs = self.exchange.logs(&signature, first, view.head.number).await?;
        let commit = logs.iter().find(|log| {
            OrderCommitted::decode_log(&log.inner).is_ok_and(|it| B256::from(it.serial) == serial)
        });
        let hash = commit.and_then(|log| log.transaction_hash).ok_or_else(missing)?;
        let receipt = self.exchange.chain().receipt(hash).await?.ok_or_else(missing)?;
        Ok((receipt.from == self.sender.address()).then_some(hash))
    }
}

/// The job for `serial`, if it came with `token`. Only hashes are compared, so the time taken tells nothing.
fn job_of(jobs: &Jobs, serial: B256, token: B256) -> Result<Entry, Denial> {
    let entry = jobs.get(serial).ok_or(Denial::UnknownJob)?;
    (entry.token_hash == Some(keccak256(token))).then(|| entry.clone()).ok_or(Denial::WrongToken)
}

/// The answer when the job has an envelope already.
fn kept(entry: &Entry, envelope: &Envelope) -> Result<Admitted, Denial> {
    let is_same = entry.envelope.as_ref() == Some(envelope);
    is_same.then(|| Admitted::Duplicate(entry.job())).ok_or(Denial::EnvelopeTaken)
}

/// The job, whose stored state may trail the chain by a moment.
fn landed(entry: &Entry) -> Job {
    let mut job = entry.job();
    (job.state, job.reason) = (JobState::Landed, None);
    job
}
