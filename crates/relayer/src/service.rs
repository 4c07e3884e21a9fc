//! The state of a running relayer.

use alloy::primitives::B256;
use fairtradex_sdk::chain::Sender;
use fairtradex_sdk::exchange::Exchange;

use crate::config::Config;
use crate::downloads::Downloads;
use crate::metrics::Metrics;
use crate::queue::Queue;
use crate::rate::Rates;
use crate::reveal_queue::Reveals;
use crate::verifier::Verifier;
use crate::watcher::ChainWatcher;

/// What the server, the watcher and the senders share.
pub struct Service {
    pub exchange: Exchange,
    pub sender: Sender,
    pub config: Config,
    pub verifier: Verifier,
    pub watcher: ChainWatcher,
    pub queue: Queue,
    pub reveals: Reveals,
    pub rates: Rates,
    pub downloads: Downloads,
    pub metrics: Metrics,
}

impl Service {
    /// Adds a mined transaction to the metrics. Its gas is left out if its receipt cannot be read.
    pub(crate) async fn count_transaction(&self, hash: B256) {
        self.metrics.transactions.inc();
        if let Ok(Some(receipt)) = self.exchange.chain().receipt(hash).await {
            self.metrics.gas_used.inc_by(receipt.gas_used);
        }
    }
}
