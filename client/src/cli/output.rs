//! Results go to standard output, as text or JSON. Progress and errors go to standard error.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use anyhow::Result;
use serde::Serialize;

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
        let mut stdout = BufWriter::new(io::stdout().lock());
        if self.json {
            serde_json::to_writer(&mut stdout, result).map_err(io::Error::from)?;
        } else {
            write!(stdout, "{result}")?;
        }
        writeln!(stdout)?;
        Ok(stdout.flush()?)
    }

    /// Turns a command's outcome into its exit code. A reader that left early is no failure.
    pub fn finish(self, outcome: Result<()>) -> ExitCode {
        let Err(error) = outcome else { return ExitCode::SUCCESS };
        if error.downcast_ref::<io::Error>().is_some_and(|e| e.kind() == io::ErrorKind::BrokenPipe) {
            return ExitCode::SUCCESS;
        }
        // With standard error closed there is nobody left to tell.
        let _ = writeln!(io::stderr(), "error: {error:#}");
        ExitCode::FAILURE
    }
}
