//! The benchmarks, run as a user runs them.

mod envelopes;
mod gas;
mod mev;
mod sync;

use std::process::Command;

/// Standard output if the benchmark succeeds, and otherwise standard error.
fn bench(arguments: &[&str]) -> Result<String, String> {
    let output = Command::new(env!("CARGO_BIN_EXE_bench")).args(arguments).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
}
