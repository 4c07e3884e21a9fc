//! What forge writes about a contract.

use std::collections::BTreeMap;
use std::fs;

use anyhow::{Context, Result};
use serde::Deserialize;

use crate::shell::root;

/// The part of forge's output for one contract that is used here.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Compiled {
    pub bytecode: Bytecode,
    pub deployed_bytecode: Bytecode,
    /// solc's own account of its input, as JSON.
    pub raw_metadata: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Bytecode {
    /// Hex, but for a placeholder wherever a library's address belongs.
    object: String,
    /// Those placeholders, by source file and then by library.
    link_references: BTreeMap<String, BTreeMap<String, Vec<Placeholder>>>,
    /// The places of each immutable, by the number of its declaration.
    #[serde(default)]
    pub immutable_references: BTreeMap<String, Vec<Placeholder>>,
}

#[derive(Deserialize)]
pub struct Placeholder {
    start: usize,
    length: usize,
}

impl Compiled {
    /// Reads the contract called `name` from the folder `out`.
    pub fn read(out: &str, name: &str) -> Result<Self> {
        let path = root().join(out).join(format!("{name}.sol/{name}.json"));
        let text = fs::read_to_string(&path)
            .with_context(|| format!("forge did not write {}", path.display()))?;
        Ok(serde_json::from_str(&text)?)
    }
}

impl Bytecode {
    /// The code, with zeros for each library's address.
    pub fn unlinked(&self) -> Result<Vec<u8>> {
        let mut digits = self.object.trim_start_matches("0x").as_bytes().to_vec();
        for Placeholder { start, length } in self.libraries().flat_map(|(_, places)| places) {
            let address = digits.get_mut(2 * start..2 * (start + length));
            address.context("forge placed a library's address outside the code")?.fill(b'0');
        }
        const_hex::decode(digits).context("forge wrote code that is not hex")
    }

    /// The offsets at which each library's address belongs.
    pub fn links(&self) -> BTreeMap<String, Vec<usize>> {
        self.libraries().map(|(library, places)| (library.clone(), offsets(places))).collect()
    }

    fn libraries(&self) -> impl Iterator<Item = (&String, &Vec<Placeholder>)> {
        self.link_references.values().flatten()
    }
}

pub fn offsets(places: &[Placeholder]) -> Vec<usize> {
    places.iter().map(|place| place.start).collect()
}
