//! Writing the SDK's events to `tracing`.

use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use fairtradex_sdk::progress::{Event, Fields, Level};
use tracing::field::display;

use crate::thinning::Thinning;

/// Logs events with their fields, and thins repeated warnings and waits.
pub struct Logger {
    code_of: fn(&anyhow::Error) -> &'static str,
    thinning: Mutex<Thinning>,
}

impl Logger {
    /// `code_of` gives a failure's fixed word, as [`fairtradex_sdk::error::code`] does for the SDK's own.
    pub fn new(code_of: fn(&anyhow::Error) -> &'static str) -> Self {
        Self { code_of, thinning: Mutex::default() }
    }

    /// Logs a warning at `WARN` and anything else at `INFO`, unless it is thinned out.
    pub fn log(&self, event: &Event) {
        let Fields { round, step, transaction, jobs, landed, synced, .. } = event.fields;
        let (blocks_read, blocks_total) = synced.unzip();
        let (message, transaction) = (event.message, transaction.map(display));
        let mut thinning = self.thinning.lock().unwrap_or_else(PoisonError::into_inner);
        if event.level == Level::Warning {
            let code = event.error.map(self.code_of);
            let key = format!("{round:?} {step:?} {code:?} {}", without_numbers(message));
            if let Some(count) = thinning.warning(&key, Instant::now()) {
                tracing::warn!(round, step, transaction, jobs, code, count, "{message}");
            }
        } else if event.level == Level::Step || thinning.wait_is_due(Instant::now()) {
            tracing::info!(
                round,
                step,
                transaction,
                jobs,
                landed,
                blocks_read,
                blocks_total,
                "{message}"
            );
        }
    }
}

/// A warning is the same one when only an age, an amount or a hash in it has changed.
fn without_numbers(message: &str) -> String {
    let words = message.split(' ').filter(|word| !word.contains(|c: char| c.is_ascii_digit()));
    words.collect::<Vec<_>>().join(" ")
}
