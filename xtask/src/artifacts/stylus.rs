//! The Stylus edition, built by `cargo stylus`.
//!
//! | file | content |
//! |---|---|
//! | `exchange.bin` | the code that `cargo stylus deploy` puts on the chain: `EF F0 00 00`, then the compressed WASM |
//! | `tables.bin` | the constructor's last argument |
//! | `abi.json` | the functions that the program routes, and the events and errors that it was compiled with |

mod tables;
mod toolchain;

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

use super::Recipe;
use crate::shell::{command, output, run};
use toolchain::Toolchain;

pub const RECIPE: Recipe = Recipe {
    sources: &[
        ".cargo/config.toml",
        "auction/Cargo.toml",
        "auction/src",
        "contracts/solidity/IFairTraDEX.sol",
        "contracts/stylus",
        "xtask/src/artifacts/stylus/tables.rs",
    ],
    folder: "contracts/artifacts/stylus",
    build,
};

/// The length of the init code that `cargo stylus` puts before a program.
const PRELUDE_LEN: usize = 43;
/// What marks a Stylus program in one piece, compressed with no dictionary.
const PREFIX: [u8; 4] = [0xef, 0xf0, 0x00, 0x00];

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

/// `get-initcode` fails if the program is too large for one contract.
fn program(toolchain: &Toolchain) -> Result<Vec<u8>> {
    let file = toolchain::target_dir().join("initcode.hex");
    fs::create_dir_all(toolchain::target_dir())?;
    run(toolchain.cargo_stylus()?.args(["get-initcode", "--output"]).arg(&file))?;
    let init_code = const_hex::decode(fs::read(&file)?)?;
    let code = init_code.get(PRELUDE_LEN..).filter(|code| code.starts_with(&PREFIX));
    Ok(code.context("`cargo stylus get-initcode` did not write a Stylus program")?.to_vec())
}

fn abi() -> Result<String> {
    let features = ["--features", "fairtradex_stylus/export-abi"];
    output(
        command("cargo").args(["run", "--quiet", "--bin", "export-abi"]).args(features).arg("json"),
    )
}
