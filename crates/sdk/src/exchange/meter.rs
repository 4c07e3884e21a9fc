//! Telling the user how far a long read of logs is, and how long it has to go.

use std::time::Duration;

use super::reader::Reader;
use crate::progress::Fields;

/// A read that is over sooner is not reported.
const REPORT_AFTER: Duration = Duration::from_secs(1);

pub(super) struct Meter<'a> {
    reader: &'a Reader,
    started: Duration,
    /// The blocks to read.
    total: u64,
    reported: bool,
}

impl<'a> Meter<'a> {
    pub fn new(reader: &'a Reader, total: u64) -> Self {
        Self { reader, started: reader.chain.clock().now(), total, reported: false }
    }

    /// The seconds that `left` more blocks take, at the pace so far.
    pub fn seconds_for(&self, left: u64) -> u64 {
        let spent = self.reader.chain.clock().since(self.started).as_millis();
        let read = self.total.saturating_sub(left).max(1);
        let millis = spent.saturating_mul(left.into()) / u128::from(read);
        u64::try_from(millis / 1_000).unwrap_or(u64::MAX)
    }

    /// Reports `place`, with `left` blocks to go. A read that has been reported is reported to its end, so
    /// that a progress bar can finish.
    pub fn report(&mut self, place: &str, left: u64) {
        self.reported |= left > 0 && self.reader.chain.clock().since(self.started) > REPORT_AFTER;
        if self.reported {
            let synced = Some((self.total.saturating_sub(left), self.total));
            let fields = Fields { synced, ..Fields::default() }.step("sync");
            let message = format!("{place}, {} left", roughly(self.seconds_for(left)));
            self.reader.progress.about(fields).waiting(message);
        }
    }
}

/// A length of time, in the largest unit of which it has two.
pub(super) fn roughly(seconds: u64) -> String {
    let units = [(86_400, "days"), (3_600, "hours"), (60, "minutes")];
    let (length, unit) =
        units.into_iter().find(|(length, _)| seconds >= 2 * length).unwrap_or((1, "s"));
    format!("about {} {unit}", seconds / length)
}
