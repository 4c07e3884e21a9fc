//! The Solidity edition's creation code and ABI, its Poseidon library, and the test contracts.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::Recipe;
use crate::shell::{command, output};

pub const RECIPE: Recipe = Recipe {
    sources: &["contracts/solidity", "foundry.toml"],
    folder: "contracts/artifacts/solidity",
    build,
};

const CONTRACTS: [&str; 5] =
    ["FairTraDEX", "PoseidonT3", "TestToken", "AwkwardToken", "AwkwardRecipient"];

/// The most code that an account may hold (EIP-170).
const CODE_LIMIT: usize = 24_576;

fn build(folder: &Path) -> Result<String> {
    for contract in CONTRACTS {
        let size = code(contract, "deployedBytecode")?.len();
        ensure!(size <= CODE_LIMIT, "{contract} has {size} bytes of code, over {CODE_LIMIT}");
        fs::write(folder.join(format!("{contract}.bin")), code(contract, "bytecode")?)?;
    }
    fs::write(folder.join("abi.json"), inspect("FairTraDEX", &["abi", "--json"])? + "\n")?;
    Ok(format!("solc {}", output(command("solcjs").arg("--version"))?))
}

fn code(contract: &str, field: &str) -> Result<Vec<u8>> {
    let text = inspect(contract, &[field])?;
    from_hex(&text)
        .with_context(|| format!("forge printed a {field} of {contract} that is not hex"))
}

fn inspect(contract: &str, arguments: &[&str]) -> Result<String> {
    let mut forge = command("forge");
    if contract == "PoseidonT3" {
        forge.env("FOUNDRY_PROFILE", "poseidon");
    }
    let text = output(forge.args(["inspect", contract]).args(arguments))?;
    // npm's launcher for forge exits with 0 whatever forge did.
    ensure!(!text.is_empty(), "forge could not compile {contract}: see its message above");
    Ok(text)
}

fn from_hex(text: &str) -> Option<Vec<u8>> {
    let digits = text.strip_prefix("0x")?;
    let byte = |at| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok();
    (0..digits.len()).step_by(2).map(byte).collect()
}
