//! What Prometheus is told. Every label is one of a few fixed words.

use fairtradex_protocol::api::JobState;
use fairtradex_telemetry::metrics::{Labelled, add, render};
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;

use crate::denial::Denial;

pub struct Metrics {
    pub requests: Counter,
    pub proofs_checked: Counter,
    pub transactions: Counter,
    pub send_failures: Counter,
    pub gas_used: Counter,
    pub fees_earned: Counter,
    pub snapshots: Counter,
    pub snapshot_bytes: Counter,
    pub key_bytes: Counter,
    pub envelopes_posted: Counter,
    pub reveals_landed: Counter,
    pub reveals_skipped: Counter,
    pub reveals_queued: Gauge,
    refusals: Labelled,
    jobs: Labelled,
    queued: Gauge,
    accepting: Gauge,
    registry: Registry,
}

impl Metrics {
    pub fn new() -> Self {
        let mut registry = Registry::with_prefix("fairtradex_relayer");
        let all = &mut registry;
        Self {
            requests: add(all, "requests", "HTTP requests"),
            proofs_checked: add(all, "proofs_checked", "Proofs that passed every cheap check"),
            transactions: add(all, "transactions", "Transactions mined"),
            send_failures: add(all, "send_failures", "Tries at a transaction that came to nothing"),
            gas_used: add(all, "gas_used", "Gas of the transactions mined"),
            fees_earned: add(all, "fees_earned", "Commits and withdrawals that paid this relayer"),
            snapshots: add(all, "snapshots", "Downloads of the snapshot begun"),
            snapshot_bytes: add(all, "snapshot_bytes", "Bytes of snapshots sent"),
            key_bytes: add(all, "key_bytes", "Bytes of the proving key sent"),
            envelopes_posted: add(all, "envelopes_posted", "Envelopes posted"),
            reveals_landed: add(all, "reveals_landed", "Signed reveals that the exchange took"),
            reveals_skipped: add(all, "reveals_skipped", "Signed reveals that it skipped, unpaid"),
            reveals_queued: add(all, "reveals_queued", "Signed reveals waiting to land"),
            refusals: add(all, "refusals", "Requests refused, by error"),
            jobs: add(all, "jobs", "Jobs that entered each state"),
            queued: add(all, "queued", "Jobs waiting to land"),
            accepting: add(all, "accepting", "Whether it takes new work"),
            registry,
        }
    }

    pub fn count_refusal(&self, denial: &Denial) {
        self.refusals.get_or_create(&[("error", denial.code().1)]).inc();
    }

    pub fn count_job(&self, state: JobState) {
        self.jobs.get_or_create(&[("state", state.name())]).inc();
    }

    pub fn render(&self, accepting: bool, queued: usize) -> String {
        self.accepting.set(accepting.into());
        self.queued.set(queued as i64);
        render(&self.registry)
    }
}
