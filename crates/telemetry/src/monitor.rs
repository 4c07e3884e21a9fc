//! The health and the metrics of a keeper or a maker.

use std::sync::OnceLock;
use std::time::Duration;

use fairtradex_sdk::exchange::{Exchange, LastSync};
use fairtradex_sdk::maker::Status;
use fairtradex_sdk::progress::{Event, Level};
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;

use crate::metrics::{Labelled, add, render};

/// A service polls every two seconds at most, so one that has not read the chain for this long is stuck.
const STUCK_AFTER: Duration = Duration::from_secs(60);

/// Counts a service's events, and judges its health by its own reads of the chain. Asking it causes no
/// RPC call.
pub struct Monitor {
    exchange: OnceLock<Exchange>,
    code_of: fn(&anyhow::Error) -> &'static str,
    transactions: Labelled,
    warnings: Labelled,
    markets: Labelled,
    healthy: Gauge,
    block: Gauge,
    round: Gauge,
    registry: Registry,
}

impl Monitor {
    /// Its metrics' names start with `fairtradex_` and `role`. `code_of` gives a failure's fixed word.
    pub fn new(role: &str, code_of: fn(&anyhow::Error) -> &'static str) -> Self {
        let mut registry = Registry::with_prefix(format!("fairtradex_{role}"));
        let all = &mut registry;
        Self {
            exchange: OnceLock::new(),
            code_of,
            transactions: add(all, "transactions", "Transactions that succeeded, by step"),
            warnings: add(all, "warnings", "Warnings, logged or not, by error code"),
            markets: add(all, "markets", "Markets that ended, by status"),
            healthy: add(all, "healthy", "Whether it is reading the chain"),
            block: add(all, "block", "The newest block seen"),
            round: add(all, "round", "The newest round seen"),
            registry,
        }
    }

    /// Shows each status of a market at zero, because Prometheus sees no increase in a counter that
    /// first appears at one.
    #[must_use]
    pub fn counting_markets(self) -> Self {
        for status in [Status::Uncommitted, Status::Settled, Status::Forfeited] {
            self.markets.get_or_create(&[("status", status.name())]).inc_by(0);
        }
        self
    }

    /// Names the exchange that the service works on. Until the first call it is not healthy, and later
    /// calls change nothing.
    pub fn watch(&self, exchange: &Exchange) {
        self.exchange.get_or_init(|| exchange.clone());
    }

    /// Counts `event`, if it is a warning or reports a transaction.
    pub fn count(&self, event: &Event) {
        if event.level == Level::Warning {
            let code = event.error.map_or("other", self.code_of);
            self.warnings.get_or_create(&[("code", code)]).inc();
        } else if let (Some(step), Some(_)) = (event.fields.step, event.fields.transaction) {
            self.transactions.get_or_create(&[("step", step)]).inc();
        }
    }

    /// Counts a market that has ended.
    pub fn count_market(&self, status: Status) {
        self.markets.get_or_create(&[("status", status.name())]).inc();
    }

    /// The service's latest read of the chain, if that succeeded and is recent.
    pub fn health(&self) -> Option<LastSync> {
        let exchange = self.exchange.get()?;
        exchange.last_sync().filter(|last| exchange.clock().since(last.at) < STUCK_AFTER)
    }

    /// The metrics, as Prometheus reads them.
    pub fn render(&self) -> String {
        let health = self.health();
        self.healthy.set(health.is_some().into());
        if let Some(last) = health {
            self.block.set(last.block.try_into().unwrap_or(i64::MAX));
            self.round.set(last.round.try_into().unwrap_or(i64::MAX));
        }
        render(&self.registry)
    }
}
