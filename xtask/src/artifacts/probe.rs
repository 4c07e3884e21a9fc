//! The code with which a client tries a token's transfers before it commits.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

use super::Recipe;
use crate::shell::{command, output};

pub const RECIPE: Recipe = Recipe {
    sources: &["contracts/probe", "foundry.toml"],
    folder: "contracts/artifacts/probe",
    build,
};

fn build(folder: &Path) -> Result<String> {
    let inspect = ["inspect", "TransferProbe", "deployedBytecode"];
    let code = output(command("forge").env("FOUNDRY_SRC", "contracts/probe").args(inspect))?;
    let code = const_hex::decode(code.trim()).context("forge wrote code that is not hex")?;
    fs::write(folder.join("TransferProbe.bin"), code)?;
    Ok(format!("solc {}", output(command("solcjs").arg("--version"))?))
}
