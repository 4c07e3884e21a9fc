//! Results go to standard output, as text or JSON. Progress and errors go to standard error.

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::process::ExitCode;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::Result;
use serde::Serialize;
use serde_json::Value;

use super::cures::explain;
use super::error;
use crate::progress::{Level, Progress};

/// How often a wait is mentioned where lines cannot be overwritten.
const WAIT_LINE_EVERY: Duration = Duration::from_secs(5);
const CLEAR_LINE: &str = "\r\x1b[K";

/// How the user asked for results.
#[derive(Clone, Copy)]
pub struct Output {
    json: bool,
}

impl Output {
    pub fn new(json: bool) -> Self {
        Self { json }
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
        to_stderr("");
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
        let last_wait = Mutex::new(None::<Instant>);
        Progress::new(move |level, message| match level {
            Level::Step => to_stderr(&format!("{message}\n")),
            Level::Warning => to_stderr(&format!("warning: {message}\n")),
            Level::Waiting if io::stderr().is_terminal() => to_stderr(message),
            Level::Waiting => {
                let mut last = last_wait.lock().unwrap_or_else(PoisonError::into_inner);
                if last.is_none_or(|last| last.elapsed() > WAIT_LINE_EVERY) {
                    *last = Some(Instant::now());
                    to_stderr(&format!("{message}\n"));
                }
            }
        })
        .with_wording(explain)
    }

    /// Turns a command's outcome into its exit code. A reader that left early is no failure.
    pub fn finish(self, outcome: Result<()>) -> ExitCode {
        let Err(error) = outcome else { return ExitCode::SUCCESS };
        if error.downcast_ref::<io::Error>().is_some_and(|e| e.kind() == io::ErrorKind::BrokenPipe)
        {
            return ExitCode::SUCCESS;
        }
        let message = explain(&error);
        if self.json {
            to_stderr(&format!("{}\n", error::to_json(&error, &message)));
        } else {
            to_stderr(&format!("error: {message}\n"));
        }
        ExitCode::FAILURE
    }
}

/// Writes over any line that is counting down.
fn to_stderr(text: &str) {
    let mut stderr = io::stderr().lock();
    let clear = if stderr.is_terminal() { CLEAR_LINE } else { "" };
    // With standard error closed there is nobody left to tell.
    let _ = stderr.write_all(format!("{clear}{text}").as_bytes());
}
