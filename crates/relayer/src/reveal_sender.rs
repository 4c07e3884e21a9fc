//! Submitting signed reveals in batches.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use alloy::primitives::B256;
use fairtradex_protocol::abi::IFairTraDEX::RevealSkipReason;
use fairtradex_protocol::abi::{Phase, SignedOrder};
use fairtradex_protocol::api::JobState;
use fairtradex_protocol::envelope::Subject;
use fairtradex_sdk::progress::Fields;
use fairtradex_sdk::reveal::{BatchSender, Submission, Unrevealed};

use crate::denial::Denial;
use crate::service::Service;

/// The time between two checks of the queue.
const TICK: Duration = Duration::from_millis(100);
/// How long a reveal waits after it was sent: for an RPC whose head trails its receipts, or for a failure to pass.
const DELAY_AFTER_SENDING: Duration = Duration::from_secs(2);

pub struct RevealSender {
    pub service: Arc<Service>,
    pub batches: BatchSender,
}

impl RevealSender {
    pub async fn run(self) -> Infallible {
        loop {
            // The watcher reports a chain that cannot be read.
            let _ = self.step().await;
            tokio::time::sleep(TICK).await;
        }
    }

    async fn step(&self) -> Result<(), Denial> {
        if self.service.reveals.lock().entries.is_empty() || self.due().await?.1.is_empty() {
            return Ok(());
        }
        // Their owners, or another relayer, may just have revealed some of them.
        self.service.watcher.catch_up().await?;
        let (round, orders) = self.due().await?;
        let sent = self.batches.reveal_orders(round, &orders).await;
        for order in &orders {
            if let Some(reveal) = self.service.reveals.lock().entries.get_mut(&serial(order)) {
                reveal.not_before = Instant::now() + DELAY_AFTER_SENDING;
            }
        }
        match sent {
            Ok(submission) => self.record(round, &orders, submission).await,
            Err(error) => {
                self.service.metrics.send_failures.inc();
                self.service.exchange.progress().about(fields(round, &orders)).warn_of(&error);
            }
        }
        Ok(())
    }

    /// Updates every reveal from the chain, and returns the round and those to send now.
    async fn due(&self) -> Result<(u64, Vec<SignedOrder>), Denial> {
        let Service { exchange, watcher, reveals, config, .. } = &*self.service;
        let snapshot = watcher.snapshot().await?;
        let (view, now) = (&snapshot.view, Instant::now());
        let unrevealed = Unrevealed::of(exchange.deployment().domain(), view);
        let mut kept = reveals.of(view.state.round);
        let record = view.ledger.borrow_round(view.state.round);
        for reveal in kept.entries.values_mut() {
            let serial = reveal.order.order.serial;
            let is_revealed =
                || record.iter().flat_map(|it| &it.orders).any(|it| it.serial == serial);
            reveal.state = match (unrevealed.contains(Subject::Order(serial)), reveal.state) {
                (true, JobState::Failed) => JobState::Failed,
                (true, _) => JobState::Queued,
                (false, JobState::Landed) => JobState::Landed,
                (false, _) if is_revealed() => JobState::Landed,
                (false, _) => JobState::Dropped,
            };
        }

        let ready: Vec<_> = kept.queued().filter(|reveal| reveal.not_before <= now).collect();
        let left = view.state.orderCommits.saturating_sub(view.state.ordersRevealed) as usize;
        let is_due = view.state.phase == Phase::Reveal
            && (ready.len() >= left.min(config.batch_size())
                || ready.iter().any(|reveal| reveal.arrived.elapsed() >= config.short_wait()));
        let mut ready = if is_due { ready } else { Vec::new() };
        ready.sort_by_key(|reveal| reveal.arrived);
        Ok((view.state.round, ready.into_iter().map(|reveal| reveal.order.clone()).collect()))
    }

    async fn record(&self, round: u64, orders: &[SignedOrder], submission: Submission) {
        let Service { exchange, metrics, reveals, watcher, .. } = &*self.service;
        let Some(&last) = submission.transactions.last() else { return };
        let landed = orders.len().saturating_sub(submission.skipped.len());
        // With several transactions it does not know which one carried an entry.
        let transaction = (submission.transactions.len() == 1).then_some(last);
        for (at, order) in orders.iter().enumerate() {
            let mut kept = reveals.lock();
            let Some(reveal) = kept.entries.get_mut(&serial(order)) else { continue };
            match submission.skipped.iter().find(|(skipped, _)| *skipped == at) {
                None => reveal.transaction = transaction,
                // Someone else revealed it first.
                Some((_, RevealSkipReason::NoSuchCommit)) => {}
                Some(&(_, reason)) => {
                    reveal.state = JobState::Failed;
                    reveal.skips.push(reason);
                }
            }
        }
        metrics.reveals_landed.inc_by(landed as u64);
        metrics.reveals_skipped.inc_by(submission.skipped.len() as u64);
        for &hash in &submission.transactions {
            self.service.count_transaction(hash).await;
        }
        let mut fields = fields(round, orders).transaction(last);
        fields.landed = Some(landed);
        let message =
            format!("{last} landed {landed} of {} reveals for round {round}", orders.len());
        exchange.progress().about(fields).step(message);
        // If this fails, the reveals are seen to have landed a little later.
        let _ = watcher.catch_up().await;
    }
}

fn serial(order: &SignedOrder) -> B256 {
    order.order.serial.into()
}

/// What the log says about a transaction. Serials and owners stay out of it.
fn fields(round: u64, orders: &[SignedOrder]) -> Fields {
    let mut fields = Fields::of_round(round).step("reveal");
    fields.jobs = Some(orders.len());
    fields
}
