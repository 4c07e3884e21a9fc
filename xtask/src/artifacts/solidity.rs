//! The Solidity edition's creation code and ABI, its libraries, and the test contracts.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use super::Recipe;
use crate::shell::{command, output, root, run};

pub const RECIPE: Recipe = Recipe {
    sources: &["contracts/solidity", "foundry.toml"],
    folder: "contracts/artifacts/solidity",
    build,
};

const EXCHANGE: &str = "FairTraDEX";
const TEST_CONTRACTS: [&str; 4] =
    ["TestToken", "AwkwardToken", "AwkwardRecipient", "AwkwardSigner"];
const POSEIDON_SOURCE: &str = "node_modules/poseidon-solidity/PoseidonT3.sol";

/// Where the two profiles of `foundry.toml` put what they compile.
const OUT: &str = "target/forge/out";
const POSEIDON_OUT: &str = "target/forge/poseidon/out";

/// The most code that an account may hold (EIP-170).
const CODE_LIMIT: usize = 24_576;

/// An entry of `links.json`, which lists the exchange's pieces in the order of their deployment.
#[derive(Serialize)]
struct Piece {
    name: String,
    links: Vec<Link>,
}

/// The byte offsets in a piece's creation code at which a library's address belongs.
#[derive(Serialize)]
struct Link {
    library: String,
    offsets: Vec<usize>,
}

/// The part of forge's output for one contract that is used here.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Compiled {
    bytecode: Bytecode,
    deployed_bytecode: Bytecode,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Bytecode {
    /// Hex, but for a placeholder wherever a library's address belongs.
    object: String,
    /// Those placeholders, by source file and then by library.
    link_references: BTreeMap<String, BTreeMap<String, Vec<Placeholder>>>,
}

#[derive(Deserialize)]
struct Placeholder {
    start: usize,
    length: usize,
}

fn build(folder: &Path) -> Result<String> {
    run(command("forge").args(["build", "contracts/solidity"]))?;
    run(command("forge").env("FOUNDRY_PROFILE", "poseidon").args(["build", POSEIDON_SOURCE]))?;

    write_code(folder, POSEIDON_OUT, "PoseidonT3")?;
    for contract in TEST_CONTRACTS {
        write_code(folder, OUT, contract)?;
    }
    let mut pieces = Vec::new();
    write_piece(folder, EXCHANGE, &mut pieces)?;
    fs::write(folder.join("links.json"), serde_json::to_string_pretty(&pieces)? + "\n")?;

    let abi = output(command("forge").args(["inspect", EXCHANGE, "abi", "--json"]))?;
    fs::write(folder.join("abi.json"), abi + "\n")?;
    Ok(format!("solc {}", output(command("solcjs").arg("--version"))?))
}

/// Writes a piece of the exchange, and adds it to `pieces` after every library that it needs.
fn write_piece(folder: &Path, name: &str, pieces: &mut Vec<Piece>) -> Result<()> {
    let links = write_code(folder, OUT, name)?;
    for Link { library, .. } in &links {
        if !pieces.iter().any(|piece| piece.name == *library) {
            write_piece(folder, library, pieces)?;
        }
    }
    pieces.push(Piece { name: name.to_owned(), links });
    Ok(())
}

/// Writes a contract's creation code, and returns the places in it that are left for libraries.
fn write_code(folder: &Path, out: &str, name: &str) -> Result<Vec<Link>> {
    let path = root().join(out).join(format!("{name}.sol/{name}.json"));
    let text = fs::read_to_string(&path)
        .with_context(|| format!("forge did not write {}", path.display()))?;
    let compiled: Compiled = serde_json::from_str(&text)?;

    let size = compiled.deployed_bytecode.unlinked()?.len();
    ensure!(size <= CODE_LIMIT, "{name} has {size} bytes of code, over {CODE_LIMIT}");
    eprintln!("{name}: {size} of {CODE_LIMIT} bytes");
    fs::write(folder.join(format!("{name}.bin")), compiled.bytecode.unlinked()?)?;
    Ok(compiled.bytecode.links())
}

impl Bytecode {
    /// The code, with zeros for each library's address.
    fn unlinked(&self) -> Result<Vec<u8>> {
        let mut digits = self.object.trim_start_matches("0x").as_bytes().to_vec();
        for Placeholder { start, length } in self.libraries().flat_map(|(_, places)| places) {
            let address = digits.get_mut(2 * start..2 * (start + length));
            address.context("forge placed a library's address outside the code")?.fill(b'0');
        }
        const_hex::decode(digits).context("forge wrote code that is not hex")
    }

    fn links(&self) -> Vec<Link> {
        let links = self.libraries().map(|(library, places)| Link {
            library: library.clone(),
            offsets: places.iter().map(|place| place.start).collect(),
        });
        links.collect()
    }

    fn libraries(&self) -> impl Iterator<Item = (&String, &Vec<Placeholder>)> {
        self.link_references.values().flatten()
    }
}
