//! What Sourcify and Arbiscan need in order to verify a deployment: solc's standard JSON input for each
//! contract, and its constructor's arguments.
//!
//! The program holds only the compiler's settings and the hash of each source. The sources themselves,
//! some of which are npm's, are read from a copy of the repository.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use alloy::hex;
use alloy::primitives::{Address, B256, keccak256};
use anyhow::{Context, Result};
use fairtradex_sdk::deployment::{Deployment, Edition};
use fairtradex_sdk::files;
use fairtradex_sdk::verify::Verdict;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::config::Config;
use crate::contract::{self, test_token_arguments};
use crate::error::DeployError;

const INPUTS: &str = include_str!("../../../contracts/artifacts/solidity/sources.json");
const EXCHANGE: &str = "FairTraDEX";
const TEST_TOKEN: &str = "TestToken";
/// Of the format of `contracts.json`.
const VERSION: u32 = 1;

/// What solc was given for one contract.
#[derive(Deserialize)]
struct Input {
    path: String,
    compiler: String,
    settings: Value,
    sources: BTreeMap<String, B256>,
}

/// An entry of `contracts.json`, with the fields of an explorer's form.
#[derive(Serialize)]
struct Entry {
    name: String,
    address: Address,
    contract_identifier: String,
    compiler_version: String,
    standard_json: String,
    /// Hex without `0x`, as Arbiscan takes it.
    constructor_arguments: String,
}

/// Writes `contracts.json` and each contract's input into `folder`, for an exchange whose `verdict` is good.
pub(crate) fn write(
    folder: &Path,
    deployment: &Deployment,
    config: &Config,
    verdict: &Verdict,
    repository: Option<&Path>,
) -> Result<()> {
    let inputs: BTreeMap<String, Input> = serde_json::from_str(INPUTS)?;
    let creation = verdict.creation.as_ref().context("the exchange's creation was not found")?;

    let mut created = Vec::new();
    for (token, stated) in [(&deployment.base, &config.base), (&deployment.quote, &config.quote)] {
        if stated.address.is_none() {
            let arguments =
                test_token_arguments(&stated.test_name(), &stated.symbol, stated.decimals);
            created.push((TEST_TOKEN, token.address, arguments));
        }
    }
    for piece in verdict.pieces.iter().filter(|piece| inputs.contains_key(&piece.name)) {
        let arguments = match piece.name.as_str() {
            EXCHANGE => creation.code.get(contract::unlinked(EXCHANGE)?.len()..),
            _ => None,
        };
        created.push((&piece.name, piece.address, arguments.unwrap_or_default().to_vec()));
    }
    let entries: Vec<_> = created
        .iter()
        .map(|(name, address, arguments)| Entry {
            name: (*name).to_owned(),
            address: *address,
            contract_identifier: format!("{}:{name}", inputs[*name].path),
            compiler_version: inputs[*name].compiler.clone(),
            standard_json: format!("{name}.json"),
            constructor_arguments: hex::encode(arguments),
        })
        .collect();

    let stylus = (deployment.edition == Edition::Stylus).then(
        || json!({"wasm_sha256": verdict.wasm_sha256, "constructor_call": creation.init_data}),
    );
    let index = json!({
        "version": VERSION, "chain_id": deployment.chain_id, "exchange": deployment.address,
        "creation_transaction": creation.transaction, "contracts": entries, "stylus": stylus,
    });
    write_json(&folder.join("contracts.json"), &index)?;

    let repositories = repositories(repository);
    for Entry { name, standard_json, .. } in &entries {
        let input = standard_input(&inputs, name, verdict, &repositories)?;
        write_json(&folder.join(standard_json), &input)?;
    }
    Ok(())
}

fn standard_input(
    inputs: &BTreeMap<String, Input>,
    name: &str,
    verdict: &Verdict,
    repositories: &[PathBuf],
) -> Result<Value> {
    let input = &inputs[name];
    let mut sources = Map::new();
    for (path, &hash) in &input.sources {
        sources.insert(path.clone(), json!({"content": source(path, hash, repositories)?}));
    }
    let mut settings = input.settings.clone();
    settings["outputSelection"] = json!({
        &input.path: {name: ["abi", "evm.bytecode", "evm.deployedBytecode", "metadata"]},
    });
    for (library, Input { path, .. }) in inputs {
        let is_imported = library != name && input.sources.contains_key(path);
        if let Some(address) = verdict.address_of(library).filter(|_| is_imported) {
            settings["libraries"][path][library] = json!(address);
        }
    }
    Ok(json!({"language": "Solidity", "sources": sources, "settings": settings}))
}

/// Where to look: in the folder that was named, or else in the working folder, those above it, and the one
/// that this program was built in. A file is taken only if its hash is right, so none has to be trusted.
fn repositories(named: Option<&Path>) -> Vec<PathBuf> {
    if let Some(named) = named {
        return vec![named.to_owned()];
    }
    let working = std::env::current_dir().unwrap_or_default();
    let built_in = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    working.ancestors().map(Path::to_owned).chain([built_in]).collect()
}

fn source(path: &str, hash: B256, repositories: &[PathBuf]) -> Result<String> {
    let copies = repositories.iter().filter_map(|root| files::read_text(&root.join(path)).ok());
    // Git on Windows changes line endings, and forge changes them back.
    let mut copies = copies.map(|text| text.replace("\r\n", "\n"));
    let found = copies.find(|text| keccak256(text) == hash);
    found.with_context(|| DeployError::NoSource { path: path.to_owned() })
}

fn write_json(path: &Path, content: &Value) -> Result<()> {
    files::write(path, (serde_json::to_string_pretty(content)? + "\n").as_bytes())
}
