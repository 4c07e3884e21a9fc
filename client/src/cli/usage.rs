//! Arguments that could not be parsed.

use std::process::ExitCode;

use serde_json::json;

use super::stderr;

/// clap's status for a usage error.
const USAGE: u8 = 2;

/// Prints the help, the version or the mistake. With `--json` a mistake has a code, like any other failure.
pub fn report(error: &clap::Error) -> ExitCode {
    let mut flags = std::env::args_os().skip(1).take_while(|argument| argument != "--");
    if !(error.use_stderr() && flags.any(|flag| flag == "--json")) {
        error.exit();
    }
    let text = error.render().to_string();
    let message = text.trim().trim_start_matches("error: ");
    stderr::write(&format!("{}\n", json!({"error": message, "code": "usage"})));
    ExitCode::from(USAGE)
}
