//! How often to poll the chain. While nothing happens on the exchange, a program makes less than one
//! request a second, however many blocks the chain makes.

use std::time::Duration;

use super::view::View;

/// After a change on the exchange more are likely, so polls stay quick and thorough for this long.
const BUSY_FOR: Duration = Duration::from_secs(3);
/// The same holds from a second before a window ends until a block shows that, or for this long.
const BUSY_PAST_DEADLINE: Duration = Duration::from_secs(10);
/// The time that an idle program allows for each request.
const PER_REQUEST: Duration = Duration::from_millis(1_250);
/// An idle poll only looks for new logs. One in this many also checks the ledger against the contract.
const POLLS_PER_CHECK: u32 = 8;
/// The requests that such a check adds: the state, the running hash, and the hash of the last block checked.
const CHECK_REQUESTS: u32 = 3;
const LONGEST_PAUSE: Duration = Duration::from_secs(6);
/// A sync that begins this soon after an idle pause is taken for that pause's poll.
const POLL_WITHIN: Duration = Duration::from_millis(100);

#[derive(Default)]
pub(super) struct Pace {
    /// When a sync last found a change.
    changed: Duration,
    /// When the next poll is due, if the exchange is idle. All who wait share it.
    next_poll: Option<Duration>,
    /// When idle pauses last ended, and how many of them have not polled yet.
    woken: (Duration, u32),
    /// The polls since the first that moved to a new block without a check.
    unchecked_polls: u32,
}

impl Pace {
    /// How long an idle pause that begins `now` lasts, or none if the exchange is not idle.
    pub fn idle_pause(&self, now: Duration) -> Option<Duration> {
        self.next_poll?.checked_sub(now).filter(|pause| !pause.is_zero())
    }

    pub fn wake(&mut self, now: Duration) {
        if now.saturating_sub(self.woken.0) > POLL_WITHIN || self.woken.1 == 0 {
            self.woken = (now, 0);
        }
        self.woken.1 += 1;
    }

    /// If a sync that begins `now` is an idle poll, when its pause ended.
    pub fn take_poll(&mut self, now: Duration) -> Option<Duration> {
        let (woken, waiting) = self.woken;
        self.woken.1 = waiting.saturating_sub(1);
        (waiting > 0 && now.saturating_sub(woken) <= POLL_WITHIN).then_some(woken)
    }

    /// Whether the newest view was checked against the contract at its own block.
    pub fn is_checked(&self) -> bool {
        self.unchecked_polls == 0
    }

    pub fn check_is_due(&self) -> bool {
        self.unchecked_polls + 1 >= POLLS_PER_CHECK
    }

    /// Records a sync that gave `view`.
    pub fn record(&mut self, now: Duration, view: &View, poll: Poll) {
        self.unchecked_polls = if poll.checked { 0 } else { self.unchecked_polls + 1 };
        if poll.changed {
            self.changed = now;
        }
        let pages = u32::try_from(poll.pages).unwrap_or(u32::MAX);
        let mut pause = PER_REQUEST.saturating_mul(pages.saturating_add(1));
        if pages > 0 || !poll.checked {
            pause += PER_REQUEST * CHECK_REQUESTS / POLLS_PER_CHECK;
        }
        if let Some(end) = view.window_end().filter(|&end| view.head.timestamp < end) {
            let time = view.time_at_least();
            if time < end.saturating_add(BUSY_PAST_DEADLINE.as_secs()) {
                pause = pause.min(Duration::from_secs(end.saturating_sub(time).saturating_sub(1)));
            }
        }
        let is_idle = now.saturating_sub(self.changed) >= BUSY_FOR;
        self.next_poll = is_idle.then(|| now + pause.min(LONGEST_PAUSE));
    }

    /// Records a sync that failed.
    pub fn fail(&mut self) {
        self.next_poll = None;
    }
}

/// What a sync did.
#[derive(Clone, Copy)]
pub(super) struct Poll {
    /// The pages of logs that the new blocks took.
    pub pages: u64,
    /// Whether its view was checked against the contract.
    pub checked: bool,
    /// Whether anything had happened on the exchange.
    pub changed: bool,
}
