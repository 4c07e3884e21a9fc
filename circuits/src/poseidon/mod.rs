//! circomlib's Poseidon.

mod constants;

use std::sync::LazyLock;

use ark_ff::{AdditiveGroup, Field};
use ruint::aliases::U256;

use crate::encoding::{scalar_reduced, word};
use crate::field::Scalar;
use constants::{Constants, FULL_ROUNDS, times};

static ONE_INPUT: LazyLock<Constants<2>> = LazyLock::new(|| Constants::new(56));
static TWO_INPUTS: LazyLock<Constants<3>> = LazyLock::new(|| Constants::new(57));

/// The hash of two field elements, which joins two nodes of the tree. Inputs are taken modulo
/// [`MODULUS`](crate::MODULUS).
pub fn poseidon(left: U256, right: U256) -> U256 {
    word(hash_two(scalar_reduced(left), scalar_reduced(right)))
}

pub fn hash_one(input: Scalar) -> Scalar {
    hash(&ONE_INPUT, [Scalar::ZERO, input], |_, _| {})
}

pub fn hash_two(left: Scalar, right: Scalar) -> Scalar {
    hash(&TWO_INPUTS, [Scalar::ZERO, left, right], |_, _| {})
}

/// As [`hash_one`], and appends the wires that the hash has in a circuit.
pub fn trace_one(input: Scalar, wires: &mut Vec<Scalar>) -> Scalar {
    trace(&ONE_INPUT, [Scalar::ZERO, input], wires)
}

/// As [`hash_two`], and appends the wires that the hash has in a circuit.
pub fn trace_two(left: Scalar, right: Scalar, wires: &mut Vec<Scalar>) -> Scalar {
    trace(&TWO_INPUTS, [Scalar::ZERO, left, right], wires)
}

/// The values that circom's optimiser keeps as wires. It puts them in this order, each kind together.
#[derive(Clone, Copy)]
enum Wire {
    /// A fifth power in a full round, plus its constant.
    FullOutput,
    /// The first element of the state after a partial round.
    PartialOutput,
    /// A square or a fourth power in a full round.
    FullPower,
    /// A square or a fourth power in a partial round.
    PartialPower,
}

fn trace<const WIDTH: usize>(
    constants: &Constants<WIDTH>,
    state: [Scalar; WIDTH],
    wires: &mut Vec<Scalar>,
) -> Scalar {
    let (full, partial) = (FULL_ROUNDS * WIDTH - 1, constants.partial.len());
    let mut next = [full - 1, partial, 2 * full, 2 * partial].map(|count| {
        let start = wires.len();
        wires.resize(start + count, Scalar::ZERO);
        start
    });
    hash(constants, state, |kind, value| {
        wires[next[kind as usize]] = value;
        next[kind as usize] += 1;
    })
}

fn hash<const WIDTH: usize>(
    constants: &Constants<WIDTH>,
    mut state: [Scalar; WIDTH],
    mut record: impl FnMut(Wire, Scalar),
) -> Scalar {
    state.iter_mut().zip(&constants.first).for_each(|(element, constant)| *element += constant);
    for (number, round) in constants.full.iter().enumerate() {
        if number == FULL_ROUNDS / 2 {
            partial_rounds(constants, &mut state, &mut record);
        }
        for (i, element) in state.iter_mut().enumerate() {
            let square = element.square();
            let fourth = square.square();
            *element = *element * fourth + round.constants[i];
            // The very first element is the same in every hash, and the very last follows from the result.
            if (number, i) != (0, 0) {
                record(Wire::FullPower, square);
                record(Wire::FullPower, fourth);
                if (number, i) != (FULL_ROUNDS - 1, WIDTH - 1) {
                    record(Wire::FullOutput, *element);
                }
            }
        }
        state = times(&round.matrix, &state);
    }
    state[0]
}

fn partial_rounds<const WIDTH: usize>(
    constants: &Constants<WIDTH>,
    state: &mut [Scalar; WIDTH],
    record: &mut impl FnMut(Wire, Scalar),
) {
    for round in &constants.partial {
        let square = state[0].square();
        let fourth = square.square();
        let first = state[0] * fourth + round.constant;
        state[0] = first;
        state[0] = Scalar::sum_of_products(&round.row, state);
        for (element, factor) in state.iter_mut().zip(&round.column).skip(1) {
            *element += first * factor;
        }
        record(Wire::PartialPower, square);
        record(Wire::PartialPower, fourth);
        record(Wire::PartialOutput, state[0]);
    }
}
