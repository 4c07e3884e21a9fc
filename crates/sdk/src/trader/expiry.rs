//! How long a proof stays good.
//!
//! An expiry is public, so it is never a client's own: those who prove at about the same time share one.

use fairtradex_protocol::abi::Phase;

use crate::exchange::{Exchange, View};

/// A commit is not started with less time before its expiry than proving and relaying take.
pub const COMMIT_MARGIN_SECONDS: u64 = 2;

/// The last quarter of a commit window, which is left to the makers. A relayer that could hold a commit
/// into it could land it too late for any market but its own.
pub fn makers_time(commit_window: u32) -> u64 {
    commit_window.div_ceil(4).into()
}

/// The expiry of a commit that is proved now.
pub async fn of_commit(exchange: &Exchange, view: &View) -> u64 {
    let commit_window = exchange.params().commitWindow;
    if view.state.phase == Phase::Commit {
        return view.state.commitEnd.saturating_sub(makers_time(commit_window));
    }
    // A local chain's clock can be far ahead of ours, and a quiet one's newest block is old.
    let pending = exchange.chain().pending_time().await.unwrap_or(0);
    while_idle(view.time_likely().max(pending), commit_window)
}

/// The expiry of a withdrawal that is proved now: one to two commit windows ahead.
pub fn of_withdrawal(view: &View, commit_window: u32) -> u64 {
    let step = u64::from(commit_window).max(10);
    (view.time_likely() / step + 2).saturating_mul(step)
}

/// Whoever gets the commit could open a round `now`, so that round's deadline is the one to assume.
/// Rounding down to a multiple of a quarter window makes the expiry a shared one.
fn while_idle(now: u64, commit_window: u32) -> u64 {
    let latest = now.saturating_add(u64::from(commit_window) - makers_time(commit_window));
    latest - latest % u64::from(commit_window / 4).max(1)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn an_idle_expiry_leaves_makers_a_quarter_and_relayers_about_half_of_the_window() {
        for window in (1..200).chain([86_400, u32::MAX]) {
            for now in 1_800_000_000..1_800_000_100 {
                let (expiry, window) = (while_idle(now, window), u64::from(window));
                assert!(4 * (now + window - expiry) >= window, "{window} {now}");
                assert!(expiry >= now + window / 2, "{window} {now}");
            }
        }
    }

    #[test]
    fn those_who_prove_within_a_quarter_window_have_at_most_two_expiries() {
        for start in 1_800_000_000..1_800_000_060 {
            let expiries: BTreeSet<_> =
                (start..start + 15).map(|now| while_idle(now, 60)).collect();
            assert!(expiries.len() <= 2);
        }
    }
}
