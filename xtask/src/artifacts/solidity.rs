//! The Solidity edition, its libraries, and the test contracts.
//!
//! | file | content |
//! |---|---|
//! | `NAME.bin` | a contract's creation code, with zeros for its libraries' addresses |
//! | `links.json` | where those addresses go |
//! | `code.json` | the hashes by which a client knows the deployed code |
//! | `sources.json` | what `deploy` needs to write solc's input again |
//! | `abi.json` | the exchange's ABI |

mod compiled;
mod description;

use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};
use serde::Serialize;
use serde_json::json;

use super::Recipe;
use crate::shell::{command, output, run};
use compiled::Compiled;

pub const RECIPE: Recipe = Recipe {
    sources: &["contracts/solidity", "foundry.toml"],
    folder: "contracts/artifacts/solidity",
    build,
};

const EXCHANGE: &str = "FairTraDEX";
const POSEIDON: &str = "PoseidonT3";
/// The one test contract that `deploy` creates.
const TEST_TOKEN: &str = "TestToken";
const TEST_CONTRACTS: [&str; 4] = [TEST_TOKEN, "AwkwardToken", "AwkwardRecipient", "AwkwardSigner"];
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

fn build(folder: &Path) -> Result<String> {
    run(command("forge").args(["build", "contracts/solidity"]))?;
    run(command("forge").env("FOUNDRY_PROFILE", "poseidon").args(["build", POSEIDON_SOURCE]))?;

    write_code(folder, POSEIDON)?;
    for contract in TEST_CONTRACTS {
        write_code(folder, contract)?;
    }
    let mut pieces = Vec::new();
    write_piece(folder, EXCHANGE, &mut pieces)?;
    write_json(folder, "links.json", &pieces)?;
    write_descriptions(folder, &pieces)?;

    let abi = output(command("forge").args(["inspect", EXCHANGE, "abi", "--json"]))?;
    fs::write(folder.join("abi.json"), abi + "\n")?;
    Ok(format!("solc {}", output(command("solcjs").arg("--version"))?))
}

/// Writes a piece of the exchange, and adds it to `pieces` after every library that it needs.
fn write_piece(folder: &Path, name: &str, pieces: &mut Vec<Piece>) -> Result<()> {
    let links = write_code(folder, name)?;
    for Link { library, .. } in &links {
        if !pieces.iter().any(|piece| piece.name == *library) {
            write_piece(folder, library, pieces)?;
        }
    }
    pieces.push(Piece { name: name.to_owned(), links });
    Ok(())
}

/// Writes a contract's creation code, and returns the places in it that are left for libraries.
fn write_code(folder: &Path, name: &str) -> Result<Vec<Link>> {
    let compiled = read(name)?;
    let size = compiled.deployed_bytecode.unlinked()?.len();
    ensure!(size <= CODE_LIMIT, "{name} has {size} bytes of code, over {CODE_LIMIT}");
    eprintln!("{name}: {size} of {CODE_LIMIT} bytes");
    fs::write(folder.join(format!("{name}.bin")), compiled.bytecode.unlinked()?)?;
    let links = compiled.bytecode.links().into_iter();
    Ok(links.map(|(library, offsets)| Link { library, offsets }).collect())
}

fn write_descriptions(folder: &Path, pieces: &[Piece]) -> Result<()> {
    let creation = description::template(EXCHANGE, &read(EXCHANGE)?.bytecode)?;
    let mut code = json!({"creation": creation});
    let mut sources = json!({TEST_TOKEN: description::input(&read(TEST_TOKEN)?)?});
    for name in pieces.iter().map(|piece| piece.name.as_str()).chain([POSEIDON]) {
        let compiled = read(name)?;
        code["deployed"][name] = description::template(name, &compiled.deployed_bytecode)?;
        sources[name] = description::input(&compiled)?;
    }
    write_json(folder, "code.json", &code)?;
    write_json(folder, "sources.json", &sources)
}

fn read(name: &str) -> Result<Compiled> {
    Compiled::read(if name == POSEIDON { POSEIDON_OUT } else { OUT }, name)
}

fn write_json(folder: &Path, name: &str, content: &impl Serialize) -> Result<()> {
    Ok(fs::write(folder.join(name), serde_json::to_string_pretty(content)? + "\n")?)
}
