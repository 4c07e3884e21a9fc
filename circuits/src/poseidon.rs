//! circomlib's Poseidon, with light-poseidon's constants and no allocation.

use std::array;
use std::sync::LazyLock;

use ark_ff::{AdditiveGroup, Field};
use light_poseidon::parameters::bn254_x5::get_poseidon_parameters;
use ruint::aliases::U256;

use crate::encoding::{scalar_reduced, word};
use crate::field::Scalar;

/// The hash of two field elements, which joins two nodes of the tree. Inputs are taken modulo
/// [`MODULUS`](crate::MODULUS).
pub fn poseidon(left: U256, right: U256) -> U256 {
    word(hash_two(scalar_reduced(left), scalar_reduced(right)))
}

pub fn hash_one(input: Scalar) -> Scalar {
    static PERMUTATION: LazyLock<Permutation<2>> = LazyLock::new(Permutation::new);
    PERMUTATION.apply([Scalar::ZERO, input])[0]
}

pub fn hash_two(left: Scalar, right: Scalar) -> Scalar {
    static PERMUTATION: LazyLock<Permutation<3>> = LazyLock::new(Permutation::new);
    PERMUTATION.apply([Scalar::ZERO, left, right])[0]
}

struct Permutation<const WIDTH: usize> {
    round_constants: Vec<[Scalar; WIDTH]>,
    matrix: [[Scalar; WIDTH]; WIDTH],
    /// The rounds in which only the first element passes the S-box.
    partial_rounds: std::ops::Range<usize>,
}

impl<const WIDTH: usize> Permutation<WIDTH> {
    fn new() -> Self {
        let given = get_poseidon_parameters::<Scalar>(WIDTH as u8).expect("widths 2 to 13 exist");
        let first_partial = given.full_rounds / 2;
        Self {
            round_constants: given.ark.as_chunks().0.to_vec(),
            matrix: array::from_fn(|row| array::from_fn(|column| given.mds[row][column])),
            partial_rounds: first_partial..first_partial + given.partial_rounds,
        }
    }

    fn apply(&self, mut state: [Scalar; WIDTH]) -> [Scalar; WIDTH] {
        for (round, constants) in self.round_constants.iter().enumerate() {
            state = array::from_fn(|i| state[i] + constants[i]);
            let boxed = if self.partial_rounds.contains(&round) { 1 } else { WIDTH };
            for element in &mut state[..boxed] {
                *element *= element.square().square();
            }
            state = array::from_fn(|row| Scalar::sum_of_products(&self.matrix[row], &state));
        }
        state
    }
}
