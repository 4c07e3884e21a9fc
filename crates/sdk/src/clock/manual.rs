//! A clock for tests.

use std::time::Duration;

use async_trait::async_trait;
use tokio::sync::watch;

use super::interface::Clock;

/// A clock that stands still until [`advance`](Self::advance) is called.
#[derive(Debug)]
pub struct ManualClock {
    start: u64,
    elapsed: watch::Sender<Duration>,
}

impl ManualClock {
    /// A clock that shows `unix_time`, in seconds since 1970.
    pub fn new(unix_time: u64) -> Self {
        Self { start: unix_time, elapsed: watch::Sender::new(Duration::ZERO) }
    }

    /// Moves the time forward, and wakes every sleep that has then ended.
    pub fn advance(&self, by: Duration) {
        self.elapsed.send_modify(|elapsed| *elapsed = elapsed.saturating_add(by));
    }

    /// How many sleeps are in progress. A test can advance whenever its code is waiting in one.
    pub fn sleepers(&self) -> usize {
        self.elapsed.receiver_count()
    }
}

#[cfg_attr(target_family = "wasm", async_trait(?Send))]
#[cfg_attr(not(target_family = "wasm"), async_trait)]
impl Clock for ManualClock {
    fn unix_time(&self) -> u64 {
        self.start.saturating_add(self.now().as_secs())
    }

    fn now(&self) -> Duration {
        *self.elapsed.borrow()
    }

    async fn sleep(&self, duration: Duration) {
        let end = self.now().saturating_add(duration);
        // This fails only if the sender is gone, and `self` holds it.
        let _ = self.elapsed.subscribe().wait_for(|elapsed| *elapsed >= end).await;
    }
}

#[cfg(test)]
mod tests {
    use futures::FutureExt;

    use super::*;

    #[test]
    fn a_sleep_ends_only_when_the_clock_is_advanced_far_enough() {
        let clock = ManualClock::new(1_000);
        let mut sleep = clock.sleep(Duration::from_secs(60));
        assert_eq!(((&mut sleep).now_or_never(), clock.sleepers()), (None, 1));
        clock.advance(Duration::from_secs(59));
        assert_eq!((&mut sleep).now_or_never(), None);
        clock.advance(Duration::from_secs(1));
        assert_eq!((sleep.now_or_never(), clock.unix_time()), (Some(()), 1_060));
    }
}
