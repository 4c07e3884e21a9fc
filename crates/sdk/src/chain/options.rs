//! The settings of a connection to a chain.

use std::sync::Arc;
use std::time::Duration;

use crate::clock::{Clock, SystemClock};
use crate::progress::Progress;

/// `cast`'s default for `--rpc-timeout`.
pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(45);

/// How [`Chain::connect_with`](crate::chain::Chain::connect_with) reaches its nodes.
#[derive(Clone)]
pub struct ConnectOptions {
    pub(super) timeout: Duration,
    pub(super) clock: Arc<dyn Clock>,
    pub(super) socks5: Option<String>,
    pub(super) progress: Progress,
}

impl Default for ConnectOptions {
    fn default() -> Self {
        Self {
            timeout: DEFAULT_TIMEOUT,
            clock: Arc::new(SystemClock),
            socks5: None,
            progress: Progress::default(),
        }
    }
}

impl ConnectOptions {
    /// Gives up on one answer after `timeout`, and on a rate limit after twice as long.
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Everything that works on the chain takes its time from `clock`, and sleeps on it.
    #[must_use]
    pub fn with_clock(self, clock: Arc<dyn Clock>) -> Self {
        Self { clock, ..self }
    }

    /// Goes through the SOCKS5 proxy at `HOST:PORT`, on a Tor circuit that no relayer's requests share.
    /// A node on this machine or at a private address is still reached directly.
    #[must_use]
    pub fn with_socks5(self, socks5: Option<String>) -> Self {
        Self { socks5, ..self }
    }

    /// Warns `progress` of a node that fails, limits its rate, or is behind.
    #[must_use]
    pub fn with_progress(self, progress: Progress) -> Self {
        Self { progress, ..self }
    }
}
