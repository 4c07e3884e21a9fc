//! Spacing out the requests to a node that limits their rate. Nothing waits until it has refused one.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::clock::Clock;

const SECOND: Duration = Duration::from_secs(1);
/// The pause after a refusal that states no wait. It doubles with each refusal in a row.
const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_GUESSED_PAUSE: Duration = Duration::from_secs(2);
/// A longer stated wait is checked this often, since a reveal may not have that long.
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
/// Four requests a second is about the least that a free plan allows, so no first guess is slower.
const WIDEST_FIRST_GAP: Duration = Duration::from_millis(250);
const WIDEST_GAP: Duration = Duration::from_millis(500);
/// After this long without a refusal, the gap is halved.
const SPEED_UP_AFTER: Duration = Duration::from_secs(10);

/// The pace of all requests to one node.
#[derive(Default)]
pub struct Pacer {
    /// Held while a request waits, so that requests go in the order in which they came.
    queue: tokio::sync::Mutex<()>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The least time between two requests.
    gap: Duration,
    gap_set_at: Duration,
    /// When the next request may go.
    next: Duration,
    paused_until: Duration,
    /// Refusals in a row.
    refusals: u32,
    /// When the requests of the last second were served.
    served: VecDeque<Duration>,
}

impl Pacer {
    /// Waits until a request may go, and returns that time.
    pub async fn turn(&self, clock: &dyn Clock) -> Duration {
        let _first = self.queue.lock().await;
        loop {
            let now = clock.now();
            let wait = self.state().take_turn(now);
            if wait.is_zero() {
                return now;
            }
            clock.sleep(wait).await;
        }
    }

    /// When the pause after the last refusal ends.
    pub fn paused_until(&self) -> Duration {
        self.state().paused_until
    }

    /// Notes that a request was not refused for its rate.
    pub fn served(&self, now: Duration) {
        let mut state = self.state();
        state.refusals = 0;
        state.served.push_back(now);
        while state.served.front().is_some_and(|&at| at + SECOND < now) {
            state.served.pop_front();
        }
        if now > state.gap_set_at + SPEED_UP_AFTER {
            (state.gap, state.gap_set_at) = (state.gap / 2, now);
        }
    }

    /// Notes that the request which went at `sent` was refused, and told to `wait`.
    pub fn refused(&self, sent: Duration, now: Duration, wait: Option<Duration>) {
        let mut state = self.state();
        // Requests that were on their way together count as one.
        if sent >= state.paused_until {
            state.refusals = state.refusals.saturating_add(1);
            // One refusal that states no wait may be chance, on an endpoint that many share.
            if state.refusals == if wait.is_some() { 1 } else { 2 } {
                let served = u32::try_from(state.served.len()).unwrap_or(u32::MAX).max(1);
                let guess = (SECOND / served).min(WIDEST_FIRST_GAP);
                (state.gap, state.gap_set_at) = (guess.max(state.gap * 9 / 8).min(WIDEST_GAP), now);
            } else if state.refusals == 1 {
                // Requests that are spaced out already may be only a little too fast.
                state.gap = WIDEST_GAP.min(state.gap * 9 / 8);
            }
        }
        let guess = FIRST_PAUSE * (1 << state.refusals.saturating_sub(1).min(8));
        let pause = wait.unwrap_or_default().max(guess.min(LONGEST_GUESSED_PAUSE));
        state.paused_until = state.paused_until.max(now + pause.min(LONGEST_PAUSE));
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    /// How long a request must still wait. If that is zero, it has taken its turn.
    fn take_turn(&mut self, now: Duration) -> Duration {
        let wait = self.next.max(self.paused_until).saturating_sub(now);
        if wait.is_zero() {
            self.next = now + self.gap;
        }
        wait
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Asks as fast as the pacer lets it for two minutes, of a node that serves `limit` requests in any
    /// second. Returns how many were served and how many refused.
    fn two_minutes_at(limit: usize) -> (usize, usize) {
        let (pacer, mut now) = (Pacer::default(), Duration::ZERO);
        let (mut served, mut refused) = (Vec::new(), 0);
        while now < 120 * SECOND {
            let wait = pacer.state().take_turn(now);
            if !wait.is_zero() {
                now += wait;
                continue;
            }
            let sent = now;
            now += Duration::from_millis(5);
            if served.iter().rev().take_while(|&&at| at + SECOND > sent).count() < limit {
                served.push(sent);
                pacer.served(now);
            } else {
                refused += 1;
                pacer.refused(sent, now, None);
            }
        }
        (served.len(), refused)
    }

    #[test]
    fn most_of_the_allowed_rate_is_used_and_few_requests_are_refused() {
        for limit in [2, 4, 5, 10, 25, 100] {
            let (served, refused) = two_minutes_at(limit);
            assert!(served >= limit * 120 * 3 / 4, "{limit}: {served}");
            assert!(refused <= served * 4 / 5 / limit.min(4), "{limit}: {refused} of {served}");
        }
    }
}
