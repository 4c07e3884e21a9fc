//! Posting envelopes in batches. Whether one is posted follows from the chain, so a restart or a reorg
//! needs no special case.

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use alloy::primitives::B256;
use anyhow::Result;
use fairtradex_protocol::abi::IFairTraDEX::envelopesLeftCall;
use fairtradex_protocol::envelope::{Envelope, Subject};
use fairtradex_sdk::progress::Fields;
use fairtradex_sdk::reveal::{BatchSender, EnvelopeLog, Unrevealed};

use crate::service::Service;

/// The time between two checks of the queue.
const TICK: Duration = Duration::from_millis(100);
/// After a failure, the transaction gets this long to show up if it was sent after all.
const DELAY_AFTER_FAILURE: Duration = Duration::from_secs(2);

pub struct EnvelopeSender {
    service: Arc<Service>,
    batches: BatchSender,
    log: EnvelopeLog,
    read_at: Instant,
    /// The transaction of each envelope that it posted in the log's round.
    sent: HashMap<Envelope, B256>,
    /// Since when some envelope has been waiting.
    waiting_since: Option<Instant>,
}

/// What the jobs hold for the round's unrevealed commits.
#[derive(Default)]
struct Held {
    envelopes: Vec<Envelope>,
    /// Whether a client whose commit this relayer landed may still send one.
    expects_more: bool,
}

impl EnvelopeSender {
    pub fn new(service: Arc<Service>, batches: BatchSender) -> Self {
        let (log, sent) = (EnvelopeLog::new(0), HashMap::new());
        Self { service, batches, log, read_at: Instant::now(), sent, waiting_since: None }
    }

    pub async fn run(mut self) -> Infallible {
        loop {
            if let Err(error) = self.step().await {
                self.service.metrics.send_failures.inc();
                self.service.exchange.progress().about(self.fields()).warn_of(&error);
                tokio::time::sleep(DELAY_AFTER_FAILURE).await;
            }
            tokio::time::sleep(TICK).await;
        }
    }

    async fn step(&mut self) -> Result<()> {
        let service = self.service.clone();
        let Held { envelopes, expects_more } = self.held().await;
        let is_new = |it: &Envelope| self.log.confirmations(it) == 0 && !self.sent.contains_key(it);
        let has_new = envelopes.iter().any(is_new);
        self.waiting_since = has_new.then(|| self.waiting_since.unwrap_or_else(Instant::now));
        let is_due = match self.waiting_since {
            Some(since) => !expects_more || since.elapsed() >= service.config.short_wait(),
            // Those that were posted are looked for now and then, in case of a reorg.
            None => self.read_at.elapsed() >= service.exchange.failover_timeout(),
        };
        // The watcher reports a chain that cannot be read.
        if envelopes.is_empty() || !is_due || has_new && service.watcher.catch_up().await.is_err() {
            return Ok(());
        }
        let Ok(view) = service.watcher.snapshot().await.map(|it| it.view.clone()) else {
            return Ok(());
        };
        self.read_at = Instant::now();
        self.log.update(&service.exchange, &view).await?;
        drop(view);

        let missing = self.missing(envelopes).await?;
        if !missing.is_empty() {
            self.post(missing).await?;
        }
        self.waiting_since = None;
        Ok(())
    }

    async fn held(&mut self) -> Held {
        let Service { exchange, watcher, queue, .. } = &*self.service;
        let (mut held, Ok(snapshot)) = (Held::default(), watcher.snapshot().await) else {
            return Held::default();
        };
        let round = snapshot.view.state.round;
        if self.log.round() != round {
            (self.log, self.sent) = (EnvelopeLog::new(round), HashMap::new());
        }
        let unrevealed = Unrevealed::of(exchange.deployment().domain(), &snapshot.view);
        for entry in queue.lock().await.all() {
            if entry.transaction.is_some()
                && entry.work.round() == Some(round)
                && unrevealed.contains(Subject::Order(entry.serial().into()))
            {
                held.envelopes.extend(entry.envelope);
                held.expects_more |= entry.envelope.is_none() && entry.token_hash.is_some();
            }
        }
        held
    }

    /// Those that are not on the chain. A node's logs can trail its receipts, so one that was sent is
    /// missing only if its transaction is gone too.
    async fn missing(&mut self, mut envelopes: Vec<Envelope>) -> Result<Vec<Envelope>> {
        envelopes.retain(|envelope| self.log.confirmations(envelope) == 0);
        let mut unseen: Vec<B256> =
            envelopes.iter().filter_map(|it| self.sent.get(it)).copied().collect();
        unseen.sort_unstable();
        unseen.dedup();
        for hash in unseen {
            if self.service.exchange.chain().receipt(hash).await?.is_none() {
                self.sent.retain(|_, sent_in| *sent_in != hash);
            }
        }
        envelopes.retain(|envelope| !self.sent.contains_key(envelope));
        Ok(envelopes)
    }

    /// The commits' fees have paid for this, so it does not depend on the gas price.
    async fn post(&mut self, mut envelopes: Vec<Envelope>) -> Result<()> {
        let service = self.service.clone();
        let (exchange, round) = (&service.exchange, self.log.round());
        let left = envelopesLeftCall { poster: service.sender.address() };
        let left = exchange.chain().read(exchange.deployment().address, left).await?;
        anyhow::ensure!(!left.is_zero(), "the exchange takes no more envelopes from this relayer");
        envelopes.truncate(left.saturating_to());
        // The order in which they arrived stays with the relayer.
        envelopes.sort_unstable();
        for batch in envelopes.chunks(BatchSender::MAX_ENVELOPES) {
            for hash in self.batches.post_envelopes(round, batch).await? {
                self.sent.extend(batch.iter().map(|&envelope| (envelope, hash)));
                service.metrics.envelopes_posted.inc_by(batch.len() as u64);
                service.count_transaction(hash).await;
                let mut fields = self.fields().transaction(hash);
                (fields.jobs, fields.landed) = (Some(batch.len()), Some(batch.len()));
                let message = format!("{hash} posted envelopes for round {round}: {}", batch.len());
                exchange.progress().about(fields).step(message);
            }
        }
        Ok(())
    }

    fn fields(&self) -> Fields {
        Fields::of_round(self.log.round()).step("post_envelopes")
    }
}
