//! Keeping a loop that says the same thing on every try from flooding its reader.

use std::collections::HashMap;
use std::time::{Duration, Instant};

/// A warning that keeps coming is shown at least this often. One that stays away this long is forgotten.
const LONGEST_GAP: Duration = Duration::from_secs(600);
/// How many different warnings are remembered. The one that came longest ago makes room for a new one.
const MAX_WARNINGS: usize = 256;
/// How often a wait is mentioned where lines cannot be overwritten.
const WAIT_EVERY: Duration = Duration::from_secs(5);

/// Decides which repeats of a warning or of a wait are shown.
#[derive(Default)]
pub struct Thinning {
    warnings: HashMap<String, Repeats>,
    wait_shown: Option<Instant>,
}

struct Repeats {
    count: u64,
    came: Instant,
    shown: Instant,
}

impl Thinning {
    /// Counts the warning called `key`, and returns its count if it is to be shown: the 1st, 2nd, 4th
    /// time and so on, and at least every ten minutes.
    pub fn warning(&mut self, key: &str, now: Instant) -> Option<u64> {
        self.warnings.retain(|_, repeats| now - repeats.came < LONGEST_GAP);
        if self.warnings.len() >= MAX_WARNINGS && !self.warnings.contains_key(key) {
            let oldest = self.warnings.values().map(|repeats| repeats.came).min();
            self.warnings.retain(|_, repeats| Some(repeats.came) != oldest);
        }
        let first = Repeats { count: 0, came: now, shown: now };
        let repeats = self.warnings.entry(key.to_owned()).or_insert(first);
        repeats.count += 1;
        repeats.came = now;
        if !repeats.count.is_power_of_two() && now - repeats.shown < LONGEST_GAP {
            return None;
        }
        repeats.shown = now;
        Some(repeats.count)
    }

    /// Whether a wait is to be shown now, which is so once in five seconds.
    pub fn wait_is_due(&mut self, now: Instant) -> bool {
        let due = self.wait_shown.is_none_or(|shown| now - shown > WAIT_EVERY);
        if due {
            self.wait_shown = Some(now);
        }
        due
    }
}

/// A warning's words, followed by its count if it is a repeat.
pub fn with_count(message: &str, count: u64) -> String {
    if count > 1 { format!("{message} ({count} times)") } else { message.to_owned() }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The counts that are shown of a warning that comes at each of `seconds`.
    fn shown(seconds: impl IntoIterator<Item = u64>) -> Vec<u64> {
        let (mut thinning, start) = (Thinning::default(), Instant::now());
        let come = |second| thinning.warning("a", start + Duration::from_secs(second));
        seconds.into_iter().filter_map(come).collect()
    }

    #[test]
    fn gaps_double_up_to_ten_minutes() {
        assert_eq!(shown((0..40).map(|minute| minute * 60)), [1, 2, 4, 8, 16, 26, 32]);
    }

    #[test]
    fn a_warning_that_stayed_away_starts_again() {
        assert_eq!(shown([0, 1, 2, 602, 603]), [1, 2, 1, 2]);
    }

    #[test]
    fn a_frequent_warning_keeps_its_count_among_many_others() {
        let (mut thinning, start) = (Thinning::default(), Instant::now());
        for count in 1..=512_u64 {
            let now = start + Duration::from_millis(count);
            assert_eq!(thinning.warning("a", now), count.is_power_of_two().then_some(count));
            assert_eq!(thinning.warning(&count.to_string(), now), Some(1));
        }
        assert_eq!(thinning.warnings.len(), MAX_WARNINGS);
    }
}
