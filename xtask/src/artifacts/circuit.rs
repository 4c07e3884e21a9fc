//! Compiling the circuit, and making its development key.

use std::fs;
use std::path::Path;

use anyhow::Result;

use super::Recipe;
use crate::shell::{command, output, root, run};

pub const RECIPE: Recipe = Recipe { sources: &[SOURCE], folder: "circuits/artifacts", build };

const SOURCE: &str = "circuits/membership.circom";
/// Relative to the root, since circom2 sees nothing outside its working directory.
const WORK: &str = "target/circuit";

const R1CS: &str = "membership.r1cs";
const WASM: &str = "membership.wasm";
const ZKEY: &str = "development-UNSAFE.zkey";
const VERIFYING_KEY: &str = "development-UNSAFE.vkey.json";

/// The circuit has fewer than 2^13 constraints.
const POWER: u32 = 13;

fn build(folder: &Path) -> Result<String> {
    let work = root().join(WORK);
    fs::create_dir_all(&work)?;
    let flags = ["--O2", "--r1cs", "--wasm", "-l", "node_modules", "-o", WORK];
    run(command("circom2").arg(SOURCE).args(flags))?;

    // A new key takes minutes and orphans every deployment of the old one, so only new constraints
    // get one. The constraints are copied last, so that an interrupted set-up is run again.
    let unchanged = fs::read(folder.join(R1CS)).ok() == Some(fs::read(work.join(R1CS))?);
    if !(unchanged && folder.join(ZKEY).exists()) {
        set_up(&work)?;
        fs::copy(work.join(ZKEY), folder.join(ZKEY))?;
    }
    snarkjs(folder, &format!("zkey export verificationkey {ZKEY} {VERIFYING_KEY}"))?;
    fs::copy(work.join("membership_js").join(WASM), folder.join(WASM))?;
    fs::copy(work.join(R1CS), folder.join(R1CS))?;

    let version = output(command("circom2").arg("--version"))?;
    Ok(version.lines().collect::<Vec<_>>().join(", "))
}

/// A ceremony of one party. snarkjs mixes the system's randomness into the entropy that it is given.
fn set_up(work: &Path) -> Result<()> {
    let contribution = "--name=development --entropy=development";
    [
        format!("powersoftau new bn128 {POWER} new.ptau"),
        format!("powersoftau contribute new.ptau contributed.ptau {contribution}"),
        "powersoftau prepare phase2 contributed.ptau final.ptau".to_owned(),
        format!("groth16 setup {R1CS} final.ptau new.zkey"),
        format!("zkey contribute new.zkey {ZKEY} {contribution}"),
    ]
    .iter()
    .try_for_each(|step| snarkjs(work, step))
}

fn snarkjs(folder: &Path, arguments: &str) -> Result<()> {
    run(command("snarkjs").current_dir(folder).args(arguments.split(' ')))
}
