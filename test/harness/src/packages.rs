//! Other people's compiled contracts, read from the npm packages that `package.json` pins.

use alloy::hex;
use alloy::primitives::Address;
use anyhow::{Context, Result};
use serde::Deserialize;

/// The creation code in the file `node_modules/{artifact}.json`. A contract that calls a library is
/// linked to the one at `library`.
pub fn creation_code(artifact: &str, library: Option<Address>) -> Result<Vec<u8>> {
    #[derive(Deserialize)]
    struct Artifact {
        bytecode: String,
    }

    let path = crate::root().join(format!("node_modules/{artifact}.json"));
    let json = std::fs::read(&path)
        .with_context(|| format!("could not read {}; run `npm ci`", path.display()))?;
    let Artifact { mut bytecode } = serde_json::from_slice(&json)?;
    // The compiler leaves 40 characters that start with `__$` where a library's address belongs.
    while let Some(at) = bytecode.find("__$") {
        let library = library.with_context(|| format!("{artifact} needs a library"))?;
        bytecode.replace_range(at..at + 40, &hex::encode(library));
    }
    Ok(hex::decode(bytecode)?)
}
