//! Our wires against those of circom's programs, and what the constraints of our own circuit allow.

use std::array;

use ark_bn254::Fr;
use ark_circom::WitnessCalculator;
use ark_ff::{AdditiveGroup, Field, PrimeField, UniformRand};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use ruint::aliases::U256;

use super::semaphore::SemaphoreInputs;
use super::solver::{INPUT_WIRES, Solver};
use super::{membership, semaphore};
use crate::babyjubjub::Secret;
use crate::encoding::word;
use crate::field::Scalar;
use crate::limits::{DEPTH, MODULUS};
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
    let solver = Solver::new();
    assert!(solver.solve(&inputs_with(mixed_bits())).is_some());
    for level in 0..DEPTH {
        let mut bits = mixed_bits();
        bits[level] = 2;
        assert!(solver.solve(&inputs_with(bits)).is_none(), "level {level}");
    }
}

#[test]
fn a_wrong_root_serial_secret_or_sibling_breaks_a_constraint() {
    let solver = Solver::new();
    for wire in [ROOT, SERIAL].into_iter().chain(K..BITS) {
        let mut inputs = inputs_with(mixed_bits());
        inputs[wire] += Scalar::ONE;
        assert!(solver.solve(&inputs).is_none(), "wire {wire}");
    }
}

/// So a prover has no freedom beyond the inputs, and the two tests above hold for any witness.
#[test]
fn the_inputs_determine_every_other_wire() {
    let solver = Solver::new();
    let unknowns = solver.steps.iter().filter_map(|step| step.unknown);
    let mut wires: Vec<_> = unknowns.filter(|u| u.1 != Scalar::ZERO).map(|u| u.0).collect();
    wires.sort_unstable();
    assert!(wires.into_iter().eq(INPUT_WIRES..solver.wire_count));
}

/// An input's name and its words.
type Input<'a> = (&'a str, &'a [U256]);

/// The witness program at `path` from the project's root, run through ark-circom. It checks that our
/// wires are the ones that it computes from the named inputs.
fn reference(path: &str) -> impl FnMut(&[Input<'_>], &[Scalar]) + use<> {
    let mut store = Default::default();
    let path = format!("{}/../{path}", env!("CARGO_MANIFEST_DIR"));
    let mut program = WitnessCalculator::new(&mut store, path).expect("run `npm ci`");
    move |inputs, ours| {
        let numbers = inputs.iter().map(|(name, words)| {
            (name.to_string(), words.iter().map(|it| it.to_string().parse().unwrap()).collect())
        });
        let theirs = program.calculate_witness_element::<Fr, _>(&mut store, numbers, true).unwrap();
        assert_eq!(ours.len(), theirs.len());
        let wrong = ours.iter().zip(theirs).position(|(ours, theirs)| word(*ours) != word(theirs));
        assert_eq!(wrong, None, "the first wire that differs, for {inputs:?}");
    }
}

/// A random element, or in two cases of five one from the edges of the field.
fn element(rng: &mut StdRng) -> U256 {
    let edges = [U256::ZERO, U256::ONE, MODULUS - U256::ONE, U256::ONE << 253];
    edges.get(rng.gen_range(0..10)).copied().unwrap_or_else(|| word(Fr::rand(rng)))
}

#[test]
fn our_circuits_wires_equal_those_of_circoms_program_and_of_its_constraints() {
    let (mut compare, solver) = (reference("circuits/artifacts/membership.wasm"), Solver::new());
    let rng = &mut StdRng::seed_from_u64(6);
    for _ in 0..8 {
        let mut scalar = || crate::encoding::scalar(element(rng)).unwrap();
        let (k, r, binding, siblings) =
            (scalar(), scalar(), scalar(), array::from_fn(|_| scalar()));
        let is_right = array::from_fn(|_| Scalar::from(rng.gen_bool(0.5)));
        let wires = membership::wires([&k, &r], &siblings, &is_right, binding);
        assert!(solver.solve(&wires[..INPUT_WIRES]).as_ref() == Some(&*wires));

        let inputs: [(_, &[_]); 7] = [
            ("root", &[word(wires[ROOT])]),
            ("serial", &[word(wires[SERIAL])]),
            ("binding", &[word(binding)]),
            ("k", &[word(k)]),
            ("r", &[word(r)]),
            ("siblings", &siblings.map(word)),
            ("isRight", &is_right.map(word)),
        ];
        compare(&inputs, &wires);
    }
}

#[test]
fn semaphores_wires_equal_those_of_its_own_program() {
    let mut compare = reference("node_modules/@zk-kit/semaphore-artifacts/semaphore-26.wasm");
    let rng = &mut StdRng::seed_from_u64(7);

    // The ends of the range and of each segment, one digit in every window, and then random secrets.
    let (order, one) = (U256::from_limbs(Secret::MODULUS.0), U256::ONE);
    let mut secrets = vec![U256::ZERO, one, order - one, U256::from(3) << 249];
    secrets.extend([246_usize, 249, 250].iter().flat_map(|&bit| [one << bit, (one << bit) - one]));
    secrets.extend((1..7).map(|digit| ((one << 249) / U256::from(7)) * U256::from(digit)));
    secrets.extend((0..44).map(|_| word(Secret::rand(rng))));

    // Every length up to one past the depth, and two far beyond it.
    let lengths = (0..=DEPTH + 1).map(U256::from).chain([one << 64, MODULUS - one]).cycle();
    for (case, (secret, length)) in secrets.into_iter().zip(lengths).enumerate() {
        let index = [0, (1 << DEPTH) - 1].get(case % 7).copied();
        let index: u32 = index.unwrap_or_else(|| rng.gen_range(0..1 << DEPTH));
        let inputs = SemaphoreInputs {
            secret,
            length,
            siblings: array::from_fn(|_| element(rng)),
            is_right: array::from_fn(|level| U256::from(index >> level & 1)),
            message: element(rng),
            scope: element(rng),
        };
        let named: [(_, &[_]); 6] = [
            ("secret", &[secret]),
            ("merkleProofLength", &[length]),
            ("merkleProofIndex", &[U256::from(index)]),
            ("merkleProofSiblings", &inputs.siblings),
            ("message", &[inputs.message]),
            ("scope", &[inputs.scope]),
        ];
        compare(&named, &semaphore::wires(&inputs).unwrap());
    }
}
