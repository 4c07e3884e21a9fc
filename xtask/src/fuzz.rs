//! The fuzzer in `fuzz/`, which is a workspace of its own.

use std::process::Command;

use anyhow::Result;

use crate::shell::{cargo, command, root, run};

const MANIFEST: [&str; 2] = ["--manifest-path", "fuzz/Cargo.toml"];
/// Counts the edges that an input takes, for libFuzzer. No sanitizer is added, so a stable compiler will do.
const COVERAGE: &str = "-Cpasses=sancov-module -Cllvm-args=-sanitizer-coverage-level=3 \
    -Cllvm-args=-sanitizer-coverage-inline-8bit-counters -Cllvm-args=-sanitizer-coverage-pc-table";

/// Fuzzes for this long. The corpus, and any input that fails, are kept in `target/fuzz`.
pub fn fuzz(seconds: u32) -> Result<()> {
    std::fs::create_dir_all(root().join("target/fuzz/corpus"))?;
    // With a target named, the flags do not reach build scripts.
    run(in_fuzz_workspace("run")
        .env("RUSTFLAGS", COVERAGE)
        .args(["--release", "--target", "host-tuple", "--", "target/fuzz/corpus"])
        .args(["-artifact_prefix=target/fuzz/", "-max_len=512", "-len_control=0"])
        .args(["-print_final_stats=1", &format!("-max_total_time={seconds}")]))
}

/// Formatting and lints.
pub fn lint() -> Result<()> {
    run(command("cargo").args(["fmt", "--check"]).args(MANIFEST))?;
    // Checking links nothing, so libFuzzer need not be compiled.
    run(in_fuzz_workspace("clippy").args(["--no-default-features", "--", "-D", "warnings"]))
}

fn in_fuzz_workspace(subcommand: &str) -> Command {
    let mut cargo = cargo(subcommand);
    cargo.args(MANIFEST).args(["--target-dir", "target/fuzz"]);
    cargo
}
