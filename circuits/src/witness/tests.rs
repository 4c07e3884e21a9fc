//! The constraints themselves, given inputs that the public interface cannot express.

use std::fs;
use std::process::Command;

use ruint::aliases::U256;
use serde_json::json;

use super::*;
use crate::encoding::word;
use crate::poseidon::{hash_one, hash_two};

const ROOT: usize = 1;
const SERIAL: usize = 2;
const K: usize = 4;
const R: usize = 5;
const SIBLINGS: usize = 6;
const BITS: usize = SIBLINGS + DEPTH;

/// Inputs whose root is what the circuit's hashes give for these path bits, be they binary or not.
fn inputs_with(bits: [u8; DEPTH]) -> Vec<Scalar> {
    let mut wires: Vec<_> = (0..BITS as u64).map(|i| hash_one(i.into())).collect();
    wires.extend(bits.map(Scalar::from));
    wires[0] = Scalar::ONE;
    wires[SERIAL] = hash_one(wires[K]);
    wires[ROOT] = (0..DEPTH).fold(hash_two(wires[K], wires[R]), |node, level| {
        let sibling = wires[SIBLINGS + level];
        let swap = wires[BITS + level] * (sibling - node);
        hash_two(node + swap, sibling - swap)
    });
    wires
}

fn mixed_bits() -> [u8; DEPTH] {
    std::array::from_fn(|level| u8::from(level % 3 == 0))
}

#[test]
fn a_path_bit_that_is_not_binary_breaks_a_constraint_at_every_level() {
    let program = WitnessProgram::new();
    assert!(program.solve(&inputs_with(mixed_bits())).is_some());
    for level in 0..DEPTH {
        let mut bits = mixed_bits();
        bits[level] = 2;
        assert!(program.solve(&inputs_with(bits)).is_none(), "level {level}");
    }
}

#[test]
fn a_wrong_root_serial_secret_or_sibling_breaks_a_constraint() {
    let program = WitnessProgram::new();
    for wire in [ROOT, SERIAL].into_iter().chain(K..BITS) {
        let mut inputs = inputs_with(mixed_bits());
        inputs[wire] += Scalar::ONE;
        assert!(program.solve(&inputs).is_none(), "wire {wire}");
    }
}

/// So a prover has no freedom beyond the inputs, and the two tests above hold for any witness.
#[test]
fn the_inputs_determine_every_other_wire() {
    let program = WitnessProgram::new();
    let unknowns = program.steps.iter().filter_map(|step| step.unknown);
    let mut wires: Vec<_> = unknowns.filter(|u| u.1 != Scalar::ZERO).map(|u| u.0).collect();
    wires.sort_unstable();
    assert!(wires.into_iter().eq(INPUT_WIRES..program.wire_count));
}

#[test]
fn the_witness_equals_circoms_own() {
    let inputs = inputs_with(mixed_bits());
    let text: Vec<_> = inputs.iter().map(|&wire| word(wire).to_string()).collect();
    let json = json!({
        "root": text[ROOT], "serial": text[SERIAL], "binding": text[3], "k": text[K], "r": text[R],
        "siblings": text[SIBLINGS..BITS], "isRight": text[BITS..],
    });
    let folder = tempfile::tempdir().unwrap();
    let (input, output) = (folder.path().join("input.json"), folder.path().join("output.wtns"));
    fs::write(&input, json.to_string()).unwrap();
    let status = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../node_modules/.bin/snarkjs"))
        .args([
            "wtns",
            "calculate",
            concat!(env!("CARGO_MANIFEST_DIR"), "/artifacts/membership.wasm"),
        ])
        .args([&input, &output])
        .status();
    assert!(status.expect("snarkjs: run `npm ci`").success());

    // The wires follow 76 bytes of headers.
    let file = fs::read(output).unwrap();
    let theirs = file[76..].chunks(32).map(U256::from_le_slice);
    let ours = WitnessProgram::new().solve(&inputs).unwrap();
    assert!(theirs.eq(ours.iter().copied().map(word)));
}
