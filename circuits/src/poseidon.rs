//! circomlib's Poseidon.
//!
//! The constants are generated as the Poseidon paper specifies, in about a millisecond.
//! light-poseidon has them ready, but its table doubles the time that this crate takes to compile.

use std::array;
use std::sync::LazyLock;

use ark_ff::{AdditiveGroup, Field};
use ruint::aliases::U256;

use crate::encoding::{scalar, scalar_reduced, word};
use crate::field::Scalar;

const FULL_ROUNDS: usize = 8;
const FIELD_BITS: usize = 254;

/// The hash of two field elements, which joins two nodes of the tree. Inputs are taken modulo
/// [`MODULUS`](crate::MODULUS).
pub fn poseidon(left: U256, right: U256) -> U256 {
    word(hash_two(scalar_reduced(left), scalar_reduced(right)))
}

pub fn hash_one(input: Scalar) -> Scalar {
    static PERMUTATION: LazyLock<Permutation<2>> = LazyLock::new(|| Permutation::new(56));
    PERMUTATION.apply([Scalar::ZERO, input])[0]
}

pub fn hash_two(left: Scalar, right: Scalar) -> Scalar {
    static PERMUTATION: LazyLock<Permutation<3>> = LazyLock::new(|| Permutation::new(57));
    PERMUTATION.apply([Scalar::ZERO, left, right])[0]
}

struct Permutation<const WIDTH: usize> {
    round_constants: Vec<[Scalar; WIDTH]>,
    matrix: [[Scalar; WIDTH]; WIDTH],
}

impl<const WIDTH: usize> Permutation<WIDTH> {
    fn new(partial_rounds: usize) -> Self {
        let mut grain = Grain::new(WIDTH, partial_rounds);
        let round_constants =
            (0..FULL_ROUNDS + partial_rounds).map(|_| array::from_fn(|_| grain.scalar())).collect();
        let mut coordinates = || array::from_fn(|_| scalar_reduced(grain.number()));
        let (xs, ys) = (coordinates(), coordinates());
        Self { round_constants, matrix: xs.map(|x| ys.map(|y| Scalar::ONE / (x + y))) }
    }

    fn apply(&self, mut state: [Scalar; WIDTH]) -> [Scalar; WIDTH] {
        let partial = FULL_ROUNDS / 2..self.round_constants.len() - FULL_ROUNDS / 2;
        for (round, constants) in self.round_constants.iter().enumerate() {
            for (i, element) in state.iter_mut().enumerate() {
                *element += &constants[i];
                if i == 0 || !partial.contains(&round) {
                    *element *= element.square().square();
                }
            }
            state = array::from_fn(|row| Scalar::sum_of_products(&self.matrix[row], &state));
        }
        state
    }
}

/// The paper's source of constants: a shift register of 80 bits, the oldest of them lowest.
struct Grain(u128);

impl Grain {
    fn new(width: usize, partial_rounds: usize) -> Self {
        let (prime_field, power_s_box, padding) = ((1, 2), (0, 4), ((1 << 30) - 1, 30));
        let sizes = [(FIELD_BITS, 12), (width, 12), (FULL_ROUNDS, 10), (partial_rounds, 10)];
        let fields = [prime_field, power_s_box].into_iter().chain(sizes).chain([padding]);
        let seed = fields.fold(0, |seed, (value, bits)| seed << bits | value as u128);
        let mut grain = Self(seed.reverse_bits() >> (128 - 80));
        for _ in 0..160 / 2 {
            grain.two_bits();
        }
        grain
    }

    fn two_bits(&mut self) -> [bool; 2] {
        let bits = [0, 13, 23, 38, 51, 62].iter().fold(0, |sum, tap| sum ^ (self.0 >> tap)) & 3;
        self.0 = self.0 >> 2 | bits << 78;
        [bits & 1 != 0, bits & 2 != 0]
    }

    /// The first bit of each pair says whether the second is used.
    fn number(&mut self) -> U256 {
        let (mut number, mut missing) = (U256::ZERO, FIELD_BITS);
        while missing > 0 {
            let [used, bit] = self.two_bits();
            number.set_bit(missing - 1, bit);
            missing -= usize::from(used);
        }
        number
    }

    fn scalar(&mut self) -> Scalar {
        loop {
            if let Ok(scalar) = scalar(self.number()) {
                return scalar;
            }
        }
    }
}
