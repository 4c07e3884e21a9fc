//! The Stylus edition, built by `cargo stylus`.
//!
//! | file | content |
//! |---|---|
//! | `exchange.bin` | `EF F0 00 00`, then the compressed WASM. It is too long for one account, so `deploy` splits it into fragments |
//! | `tables.bin` | the constructor's last argument |
//! | `abi.json` | the functions that the program routes, and the events and errors that it was compiled with |

mod packaging;
mod tables;
pub mod toolchain;

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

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
        "xtask/src/artifacts/stylus/packaging.rs",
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
    fs::write(folder.join("tables.bin"), tables::derive()?)?;
    fs::write(folder.join("exchange.bin"), program(&toolchain)?)?;
    fs::write(folder.join("abi.json"), abi()? + "\n")?;
    toolchain.version()
}

fn program(toolchain: &Toolchain) -> Result<Vec<u8>> {
    run(toolchain.cargo_stylus()?.arg("build"))?;
    let wasm = fs::read(toolchain::target_dir().join(WASM));
    packaging::program(&wasm.context("`cargo stylus build` did not write the program")?)
}

fn abi() -> Result<String> {
    let features = ["--features", "fairtradex_stylus/export-abi"];
    output(
        command("cargo").args(["run", "--quiet", "--bin", "export-abi"]).args(features).arg("json"),
    )
}
