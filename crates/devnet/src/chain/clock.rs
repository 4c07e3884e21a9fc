//! The timestamps of new blocks, by Anvil's rules.

use std::time::{SystemTime, UNIX_EPOCH};

/// Follows the wall clock at an offset, unless it is told otherwise.
#[derive(Default)]
pub struct Clock {
    offset: i64,
    /// The timestamp of the next block alone.
    pub next: Option<u64>,
    /// A fixed step from each block to the next.
    pub interval: Option<u64>,
}

impl Clock {
    /// Makes `timestamp` the present.
    pub fn set(&mut self, timestamp: u64) {
        self.offset = timestamp.checked_signed_diff(wall_clock()).unwrap_or(i64::MAX);
        self.next = None;
    }

    /// Jumps ahead, and returns the new offset from the wall clock.
    pub fn advance(&mut self, seconds: u64) -> i64 {
        self.offset = self.offset.saturating_add_unsigned(seconds);
        self.offset
    }

    /// The timestamp of a block made now, after one made at `parent`.
    pub fn after(&self, parent: u64) -> u64 {
        let stepped = self.interval.map(|interval| parent.saturating_add(interval));
        let time = self.next.or(stepped).unwrap_or(wall_clock().saturating_add_signed(self.offset));
        if time < parent { parent.saturating_add(1) } else { time }
    }

    /// Notes that a block was made. Time runs on from a timestamp that was asked for.
    pub fn tick(&mut self) {
        if let Some(timestamp) = self.next {
            self.set(timestamp);
        }
    }
}

pub fn wall_clock() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs()
}
