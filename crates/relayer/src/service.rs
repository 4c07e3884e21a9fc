//! The state of a running relayer.

use fairtradex_sdk::chain::Sender;
use fairtradex_sdk::exchange::Exchange;

use crate::config::Config;
use crate::downloads::Downloads;
use crate::metrics::Metrics;
use crate::queue::Queue;
use crate::rate::Rates;
use crate::verifier::Verifier;
use crate::watcher::ChainWatcher;

/// What the server, the watcher and the job sender share.
pub struct Service {
    pub exchange: Exchange,
    pub sender: Sender,
    pub config: Config,
    pub verifier: Verifier,
    pub watcher: ChainWatcher,
    pub queue: Queue,
    pub rates: Rates,
    pub downloads: Downloads,
    pub metrics: Metrics,
}
