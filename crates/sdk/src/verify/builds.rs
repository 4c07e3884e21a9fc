//! The builds that this release knows: their hashes, and the places that a deployment fills in.
//!
//! `cargo xtask artifacts` describes the latest version. The descriptions in `v1/` never change.

use std::collections::BTreeMap;

use alloy::primitives::{B256, Bytes, U256, keccak256};
use fairtradex_protocol::version::Version;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};

use super::verdict::require;

pub const OTHER_CODE: &str = "its code is not the known code";

/// One version of the Solidity edition.
#[derive(Deserialize)]
pub struct SolidityBuild {
    /// The exchange's creation code, which its constructor's arguments follow.
    pub creation: Template,
    /// The deployed code of the exchange and of each library, by name.
    pub deployed: BTreeMap<String, Template>,
}

/// One version of the Stylus edition.
#[derive(Deserialize)]
pub struct StylusBuild {
    pub wasm_sha256: B256,
    /// What the data contract holds before the parameters.
    pub data_prefix: Bytes,
    /// Of what it holds after the verifying key.
    pub tables_sha256: B256,
}

/// EVM code with blanks. Each is the operand of a `PUSH`, so what fills it cannot be run.
#[derive(Deserialize)]
pub struct Template {
    pub bytes: usize,
    /// With zeros in the blanks.
    sha256: B256,
    /// The offsets of each immutable, which is a word.
    immutables: BTreeMap<String, Vec<usize>>,
    /// The offsets of each library's address.
    links: BTreeMap<String, Vec<usize>>,
}

impl SolidityBuild {
    pub fn of(version: Version) -> Self {
        parse(match version {
            Version::V1 => include_str!("v1/solidity.json"),
            Version::V2 => include_str!("../../../../contracts/artifacts/solidity/code.json"),
        })
    }
}

impl StylusBuild {
    pub fn of(version: Version) -> Self {
        parse(match version {
            Version::V1 => include_str!("v1/stylus.json"),
            Version::V2 => include_str!("../../../../contracts/artifacts/stylus/code.json"),
        })
    }
}

fn parse<T: DeserializeOwned>(json: &str) -> T {
    serde_json::from_str(json).expect("the embedded description is valid")
}

impl Template {
    /// What fills each blank, if the rest of `code` is this template.
    pub fn read(&self, code: &[u8]) -> Result<BTreeMap<&str, B256>, String> {
        require(!code.is_empty(), "there is no code")?;
        require(code.len() == self.bytes, OTHER_CODE)?;
        let immutables = self.immutables.iter().map(|blank| (blank, 32));
        let links = self.links.iter().map(|blank| (blank, 20));

        let (mut blanked, mut values, mut uneven) = (code.to_vec(), BTreeMap::new(), None);
        for ((name, offsets), length) in immutables.chain(links) {
            for &offset in offsets {
                let blank = &mut blanked[offset..offset + length];
                let value = B256::left_padding_from(blank);
                blank.fill(0);
                if *values.entry(name.as_str()).or_insert(value) != value {
                    uneven = Some(format!("it has two values for {name}"));
                }
            }
        }
        require(sha256(&blanked) == self.sha256, OTHER_CODE)?;
        uneven.map_or(Ok(values), Err)
    }
}

pub fn sha256(bytes: &[u8]) -> B256 {
    B256::new(Sha256::digest(bytes).into())
}

/// The verifying key in `bytes`, if it is the one that `key_hash` names.
pub fn read_key(bytes: &[u8], key_hash: B256) -> Result<[U256; 22], String> {
    let words: Vec<_> =
        bytes.as_chunks::<32>().0.iter().copied().map(U256::from_be_bytes).collect();
    let key = words.try_into().ok().filter(|_| keccak256(bytes) == key_hash);
    key.ok_or_else(|| "it holds another verifying key than the deployment states".to_owned())
}
