//! What lets a client recognise the contracts on a chain, and lets anyone compile them again.

use std::collections::BTreeMap;
use std::fs;

use anyhow::{Context, Result, ensure};
use serde_json::{Map, Value, json};
use sha2::{Digest, Sha256};

use super::compiled::{Bytecode, Compiled, offsets};
use crate::shell::root;

/// Declares every immutable of the exchange.
const INSTANCE: &str = "contracts/solidity/Instance.sol";
/// solc's name for the immutable in which a library keeps its own address.
const OWN_ADDRESS: &str = "library_deploy_address";
const PUSH20: u8 = 0x73;

/// An entry of `code.json`: the code's hash with zeros in its blanks, and where those are.
pub fn template(name: &str, bytecode: &Bytecode) -> Result<Value> {
    let (code, mut links) = (bytecode.unlinked()?, bytecode.links());
    // Without the IR pipeline, a library starts by pushing its own address.
    if code.first() == Some(&PUSH20) {
        links.insert(name.to_owned(), vec![1]);
    }
    Ok(json!({
        "bytes": code.len(),
        "sha256": format!("0x{:x}", Sha256::digest(&code)),
        "immutables": immutables(name, bytecode)?,
        "links": links,
    }))
}

/// solc numbers the declarations in the order of the source, which is how they get their names here.
fn immutables(name: &str, bytecode: &Bytecode) -> Result<BTreeMap<String, Vec<usize>>> {
    let (mut named, mut numbered) = (BTreeMap::new(), BTreeMap::new());
    for (id, places) in &bytecode.immutable_references {
        if id == OWN_ADDRESS {
            named.insert(name.to_owned(), offsets(places));
        } else {
            numbered.insert(id.parse::<u64>()?, offsets(places));
        }
    }
    if !numbered.is_empty() {
        let source = fs::read_to_string(root().join(INSTANCE))?;
        let declared =
            source.lines().filter_map(|line| line.split_once(" immutable ")?.1.strip_suffix(';'));
        let declared: Vec<_> = declared.map(str::to_owned).collect();
        ensure!(
            declared.len() == numbered.len(),
            "{name}'s immutables are not those of {INSTANCE}"
        );
        named.extend(declared.into_iter().zip(numbered.into_values()));
    }
    Ok(named)
}

/// An entry of `sources.json`: the compiler, its settings, and the hash of each file that it read.
pub fn input(compiled: &Compiled) -> Result<Value> {
    let mut metadata: Value = serde_json::from_str(&compiled.raw_metadata)?;
    let settings = metadata["settings"].as_object_mut().context("solc gave no settings")?;
    settings.remove("libraries");
    let target = settings.remove("compilationTarget").unwrap_or_default();
    let path = target.as_object().and_then(|target| target.keys().next());
    let sources = metadata["sources"].as_object().context("solc gave no sources")?;
    let hashes: Map<_, _> =
        sources.iter().map(|(path, source)| (path.clone(), source["keccak256"].clone())).collect();
    Ok(json!({
        "path": path.context("solc named no target")?,
        "compiler": metadata["compiler"]["version"],
        "settings": metadata["settings"],
        "sources": hashes,
    }))
}
