//! What the SDK needs of a clock.

use std::time::Duration;

use async_trait::async_trait;

use crate::platform::ThreadSafe;

/// A source of time. The timeout of a single HTTP request is left to the HTTP client.
#[cfg_attr(target_family = "wasm", async_trait(?Send))]
#[cfg_attr(not(target_family = "wasm"), async_trait)]
pub trait Clock: ThreadSafe {
    /// The date and time, in seconds since 1970. It may jump.
    fn unix_time(&self) -> u64;

    /// The time since any fixed moment. It never goes back.
    fn now(&self) -> Duration;

    /// Resolves once [`now`](Self::now) has moved on by `duration`.
    async fn sleep(&self, duration: Duration);

    /// The time that has passed since [`now`](Self::now) returned `earlier`.
    fn since(&self, earlier: Duration) -> Duration {
        self.now().saturating_sub(earlier)
    }
}
