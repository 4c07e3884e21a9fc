//! The Stylus edition, built by `cargo stylus`.
//!
//! | file | content |
//! |---|---|
//! | `exchange.bin` | `EF F0 00 00`, then the compressed WASM. It is too long for one account, so `deploy` splits it into fragments |
//! | `tables.bin` | the constructor's last argument |
//! | `code.json` | the hashes by which a client knows the program and its data contract |
//! | `abi.json` | the functions that the program routes, and the events and errors that it was compiled with |

#[path = "../../../contracts/stylus/src/deposit_code.rs"]
mod deposit_code;
#[path = "../../../crates/deploy/src/packaging.rs"]
mod packaging;
mod tables;
pub mod toolchain;

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use serde_json::json;
use sha2::{Digest, Sha256};

use super::Recipe;
use crate::shell::{command, output, run};
use toolchain::Toolchain;

pub const RECIPE: Recipe = Recipe {
    sources: &[
        ".cargo/config.toml",
        "crates/auction/Cargo.toml",
        "crates/auction/src",
        "contracts/solidity/IFairTraDEX.sol",
        "contracts/stylus",
        "crates/deploy/src/packaging.rs",
        "xtask/src/artifacts/stylus/tables.rs",
    ],
    folder: "contracts/artifacts/stylus",
    build,
};

const WASM: &str = "wasm32-unknown-unknown/release/fairtradex_stylus.wasm";

/// Whether this machine has a compiler for the program.
pub fn can_compile_wasm() -> bool {
    Toolchain::find().is_ok()
}

fn build(folder: &Path) -> Result<String> {
    let toolchain = Toolchain::find()?;
    let (wasm, tables) = (compile(&toolchain)?, tables::derive()?);
    let code = json!({
        "wasm_sha256": format!("0x{:x}", Sha256::digest(&wasm)),
        "data_prefix": const_hex::encode_prefixed(deposit_code::CODE),
        "tables_sha256": format!("0x{:x}", Sha256::digest(&tables)),
    });
    fs::write(folder.join("code.json"), serde_json::to_string_pretty(&code)? + "\n")?;
    fs::write(folder.join("tables.bin"), tables)?;
    fs::write(folder.join("exchange.bin"), packaging::compress(&wasm)?)?;
    fs::write(folder.join("abi.json"), abi()? + "\n")?;
    toolchain.version()
}

fn compile(toolchain: &Toolchain) -> Result<Vec<u8>> {
    run(toolchain.cargo_stylus()?.arg("build"))?;
    let wasm = fs::read(toolchain::target_dir().join(WASM));
    packaging::strip(&wasm.context("`cargo stylus build` did not write the program")?)
}

fn abi() -> Result<String> {
    let features = ["--features", "fairtradex_stylus/export-abi"];
    output(
        command("cargo").args(["run", "--quiet", "--bin", "export-abi"]).args(features).arg("json"),
    )
}
