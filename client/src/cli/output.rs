//! Results go to standard output, as text or JSON. Progress and errors go to standard error.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::process::ExitCode;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use anyhow::Result;
use serde::Serialize;
use serde_json::Value;

use super::cures::explain;
use super::log::Log;
use super::{error, stderr};
use crate::progress::{Event, Level, Progress};
use crate::telemetry::thinning::{Thinning, with_count};

/// How the user asked for results.
#[derive(Clone, Copy)]
pub struct Output {
    json: bool,
    /// Only the relayer, keeper and maker have a log.
    log: Option<&'static Log>,
}

impl Output {
    pub fn new(json: bool, log: Option<&'static Log>) -> Self {
        Self { json, log }
    }

    pub fn log(self) -> Option<&'static Log> {
        self.log
    }

    pub fn is_json(self) -> bool {
        self.json
    }

    /// Prints a result as one line of JSON, or as its own text.
    pub fn print(self, result: &(impl Serialize + Display)) -> Result<()> {
        self.print_either(result, result)
    }

    /// Prints a small result that is built both ways.
    pub fn say(self, json: &Value, text: impl Display) -> Result<()> {
        self.print_either(json, &text)
    }

    fn print_either(self, json: &impl Serialize, text: &impl Display) -> Result<()> {
        stderr::clear_status();
        let mut stdout = BufWriter::new(io::stdout().lock());
        if self.json {
            serde_json::to_writer(&mut stdout, json).map_err(io::Error::from)?;
        } else {
            write!(stdout, "{text}")?;
        }
        writeln!(stdout)?;
        Ok(stdout.flush()?)
    }

    /// Progress on standard error. On a terminal, a wait is one line that counts down.
    pub fn progress(self) -> Progress {
        let progress = match self.log {
            Some(log) => Progress::for_events(move |event| log.record(event)),
            None => Progress::for_events(plain_lines()),
        };
        progress.with_wording(explain)
    }

    /// Turns a command's outcome into its exit code. A reader that left early is no failure.
    pub fn finish(self, outcome: Result<()>) -> ExitCode {
        stderr::clear_status();
        let Err(error) = outcome else { return ExitCode::SUCCESS };
        if error.downcast_ref::<io::Error>().is_some_and(|e| e.kind() == io::ErrorKind::BrokenPipe)
        {
            return ExitCode::SUCCESS;
        }
        let message = explain(&error);
        if self.log.is_some_and(Log::is_json) {
            // `error` is the key that readers of `--json` know.
            tracing::error!(code = error::code(&error), error = message, "{message}");
        } else if self.json {
            stderr::write(&format!("{}\n", error::to_json(&error, &message)));
        } else {
            stderr::write(&format!("error: {message}\n"));
        }
        ExitCode::FAILURE
    }
}

/// Progress for a person to read, without times or fields.
fn plain_lines() -> impl Fn(&Event) + Send + Sync {
    let thinning = Mutex::new(Thinning::default());
    move |event| {
        let mut thinning = thinning.lock().unwrap_or_else(PoisonError::into_inner);
        let (message, now) = (event.message, Instant::now());
        match event.level {
            Level::Step => stderr::write(&format!("{message}\n")),
            Level::Warning => {
                if let Some(count) = thinning.warning(message, now) {
                    stderr::write(&format!("warning: {}\n", with_count(message, count)));
                }
            }
            Level::Waiting if stderr::has_status_line() => stderr::show_status(event),
            Level::Waiting => {
                if thinning.wait_is_due(now) {
                    stderr::write(&format!("{message}\n"));
                }
            }
        }
    }
}
