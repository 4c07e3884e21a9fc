//! The checks, in three sizes. Each installs what it needs, and runs its quickest parts first.

use anyhow::{Result, ensure};

use crate::artifacts::Group;
use crate::shell::{cargo, command, root, run};
use crate::{app, browser, fuzz, slither, tools};

const SHELL_SCRIPTS: [&str; 2] = [".ci/run", "contracts/solidity/solc.sh"];
const SOLIDITY: [&str; 3] = ["bench/solidity", "contracts/solidity", "test"];

const CARGO_DENY: &str = "0.22.2";
const CARGO_MUTANTS: &str = "27.1.0";
/// Only built where no release of it is installed.
const CARGO_NEXTEST: &str = "0.9.143";

/// `cargo xtask check`.
pub fn quick() -> Result<()> {
    lint()?;
    run(&mut nextest("quick")?)
}

/// `cargo xtask test`.
pub fn standard() -> Result<()> {
    lint()?;
    run(cargo("doc").arg("--no-deps").env("RUSTDOCFLAGS", "-D warnings"))?;
    tools::install_cargo_subcommand("deny", CARGO_DENY)?;
    run(cargo("deny").args(["--workspace", "check", "licenses", "sources"]))?;
    slither::check()?;
    browser::check()?;
    run(command("forge").arg("test"))?;
    run(&mut nextest("default")?)?;
    run(cargo("test").arg("--doc"))?;
    app::check()?;
    bench_gas(&["--check"])
}

/// What `cargo xtask test --full` adds.
pub fn slow() -> Result<()> {
    fresh_stylus_build()?;
    run(&mut nextest("largest")?)?;
    // This fails if a transaction is over Arbitrum's gas or size.
    bench_gas(&["--clients", "1280", "--targets", "stylus-cached"])?;
    run(cargo("run").args(["--bin", "soak", "--", "--actions", "20000"]))?;
    fuzz::fuzz(120)?;
    mutants()
}

/// Formatting, lints, and whether the artifacts match their sources.
pub fn lint() -> Result<()> {
    Group::ALL.into_iter().try_for_each(|group| group.recipe().check())?;
    tools::install_npm_packages()?;
    tools::install_shellcheck()?;
    run(command("cargo").args(["fmt", "--all", "--check"]))?;
    run(command("forge").args(["fmt", "--check"]).args(SOLIDITY))?;
    run(command("shellcheck").args(SHELL_SCRIPTS))?;
    fuzz::lint()?;
    run(cargo("clippy").args(["--all-targets", "--", "-D", "warnings"]))
}

/// Runs the tests that a profile of `.config/nextest.toml` selects.
fn nextest(profile: &str) -> Result<std::process::Command> {
    if tools::installed_release("nextest").is_none() {
        tools::install_cargo_subcommand("nextest", CARGO_NEXTEST)?;
    }
    let mut nextest = command("cargo");
    nextest.args(["nextest", "run", "--locked", "--profile", profile]);
    Ok(nextest)
}

fn bench_gas(flags: &[&str]) -> Result<()> {
    run(cargo("run").args(["--bin", "bench", "--", "gas"]).args(flags))
}

/// The other tests run the committed program. This machine's compiler may give other bytes.
fn fresh_stylus_build() -> Result<()> {
    tools::install_stylus_tools()?;
    let folder = root().join("target/fresh-stylus");
    std::fs::create_dir_all(&folder)?;
    (Group::Stylus.recipe().build)(&folder)?;
    let code = folder.join("exchange.bin");
    run(nextest("default")?
        .args(["--test", "conformance", "stylus"])
        .env("FAIRTRADEX_STYLUS_CODE", code))
}

/// Fails if some small change to the clearing rules passes their tests.
fn mutants() -> Result<()> {
    /// The exit code for a run in which no mutant survived, but some made a test loop for ever.
    const TIMEOUTS: i32 = 3;

    tools::install_cargo_subcommand("mutants", CARGO_MUTANTS)?;
    let mut mutants = command("cargo");
    mutants.args(["mutants", "--package", "fairtradex-auction", "--gitignore", "true"]);
    let status = mutants.args(["--", "--lib", "--test", "auction"]).status()?;
    ensure!(status.success() || status.code() == Some(TIMEOUTS), "see mutants.out ({status})");
    Ok(())
}
