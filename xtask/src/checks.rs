//! Every check that a change must pass, quickest first.

use anyhow::Result;

use crate::artifacts::Group;
use crate::shell::{cargo, command, root, run};
use crate::{slither, tools};

const SHELL_SCRIPTS: [&str; 2] = [".ci/run", "contracts/solidity/solc.sh"];
const SOLIDITY: [&str; 3] = ["contracts/solidity", "test", "xtask/harness/solidity"];

pub fn all() -> Result<()> {
    tools::install_all()?;
    lint()?;
    slither::check()?;
    run(command("forge").arg("test"))?;
    run(cargo("test").arg("--no-fail-fast"))?;
    fresh_stylus_build()?;
    bench_gas(&["--check"])?;
    // This fails if a transaction is over Arbitrum's gas or size. Foundry plays the largest round for Solidity.
    bench_gas(&["--clients", "1280", "--targets", "stylus-cached"])
}

fn bench_gas(flags: &[&str]) -> Result<()> {
    run(cargo("run").args(["--bin", "bench", "--", "gas"]).args(flags))
}

/// Formatting, lints, documentation, and whether the artifacts match their sources.
pub fn lint() -> Result<()> {
    Group::ALL.into_iter().try_for_each(|group| group.recipe().check())?;
    run(command("cargo").args(["fmt", "--all", "--check"]))?;
    run(command("forge").args(["fmt", "--check"]).args(SOLIDITY))?;
    run(command("shellcheck").args(SHELL_SCRIPTS))?;
    run(cargo("clippy").args(["--all-targets", "--", "-D", "warnings"]))?;
    run(cargo("doc").arg("--no-deps").env("RUSTDOCFLAGS", "-D warnings"))
}

/// The tests above ran the committed program. This machine's compiler may give other bytes.
fn fresh_stylus_build() -> Result<()> {
    let folder = root().join("target/fresh-stylus");
    std::fs::create_dir_all(&folder)?;
    (Group::Stylus.recipe().build)(&folder)?;
    let code = folder.join("exchange.bin");
    run(cargo("test").args(["--test", "conformance", "stylus"]).env("FAIRTRADEX_STYLUS_CODE", code))
}
