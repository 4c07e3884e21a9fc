//! Poseidon's constants, generated as its paper specifies.
//!
//! They are then rearranged as in the paper's appendix on efficient implementation, which circomlib's
//! circuit follows too: a partial round keeps one constant and a sparse matrix. light-poseidon has only
//! the plain form, and its table doubles the time that this crate takes to compile.

use std::array;

use ark_ff::{AdditiveGroup, Field};
use ruint::aliases::U256;

use crate::encoding::{scalar, scalar_reduced};
use crate::field::{Scalar, invert_all};

pub const FULL_ROUNDS: usize = 8;
const FIELD_BITS: usize = 254;

type Matrix<const WIDTH: usize> = [[Scalar; WIDTH]; WIDTH];

pub struct Constants<const WIDTH: usize> {
    /// Added before the first round.
    pub first: [Scalar; WIDTH],
    pub full: Vec<FullRound<WIDTH>>,
    /// These come between the two halves of the full rounds.
    pub partial: Vec<PartialRound<WIDTH>>,
}

/// Raises every element to the fifth power, adds the constants, and multiplies by the matrix.
pub struct FullRound<const WIDTH: usize> {
    pub constants: [Scalar; WIDTH],
    pub matrix: Matrix<WIDTH>,
}

/// Raises the first element to the fifth power and adds the constant to it. Its matrix is the identity
/// but for the first row and column.
pub struct PartialRound<const WIDTH: usize> {
    pub constant: Scalar,
    pub row: [Scalar; WIDTH],
    pub column: [Scalar; WIDTH],
}

impl<const WIDTH: usize> Constants<WIDTH> {
    pub fn new(partial_rounds: usize) -> Self {
        let mut grain = Grain::new(WIDTH, partial_rounds);
        let plain: Vec<[Scalar; WIDTH]> =
            (0..FULL_ROUNDS + partial_rounds).map(|_| array::from_fn(|_| grain.scalar())).collect();
        let mut coordinates = || [(); WIDTH].map(|()| scalar_reduced(grain.number()));
        let (xs, ys) = (coordinates(), coordinates());
        let entries = invert_all(xs.iter().flat_map(|x| ys.map(|y| *x + y)));
        let matrix: Matrix<WIDTH> = array::from_fn(|i| array::from_fn(|j| entries[WIDTH * i + j]));

        // Each round takes over the next round's constants, by adding them before its matrix.
        let inverse = invert(matrix);
        let mut constants: Vec<_> = plain[1..].iter().map(|next| times(&inverse, next)).collect();
        constants.push([Scalar::ZERO; WIDTH]);

        // A partial round changes only the first element. So the constants of the others, and the part
        // of the matrix that mixes them with each other, can move into the round before.
        let entry =
            |i: usize, j: usize| if i == 0 || j == 0 { Scalar::from(i == j) } else { matrix[i][j] };
        let others: Matrix<WIDTH> = array::from_fn(|i| array::from_fn(|j| entry(i, j)));
        let others_inverse = transpose(&invert(others));
        let (mut row, mut columns) = (matrix[0], transpose(&matrix));
        let mut partial = Vec::new();
        for round in (FULL_ROUNDS / 2..FULL_ROUNDS / 2 + partial_rounds).rev() {
            let mut moved = constants.remove(round);
            let constant = std::mem::take(&mut moved[0]);
            for (earlier, addend) in constants[round - 1].iter_mut().zip(times(&inverse, &moved)) {
                *earlier += addend;
            }
            row = times(&others_inverse, &row);
            partial.push(PartialRound { constant, row, column: columns[0] });
            columns = columns.map(|column| times(&others, &column));
        }
        partial.reverse();

        let mut full: Vec<_> =
            constants.into_iter().map(|constants| FullRound { constants, matrix }).collect();
        full[FULL_ROUNDS / 2 - 1].matrix = transpose(&columns);
        Self { first: plain[0], full, partial }
    }
}

pub fn times<const WIDTH: usize>(
    matrix: &Matrix<WIDTH>,
    vector: &[Scalar; WIDTH],
) -> [Scalar; WIDTH] {
    array::from_fn(|row| Scalar::sum_of_products(&matrix[row], vector))
}

fn transpose<const WIDTH: usize>(matrix: &Matrix<WIDTH>) -> Matrix<WIDTH> {
    array::from_fn(|i| array::from_fn(|j| matrix[j][i]))
}

/// Gauss–Jordan elimination. Every square part of Poseidon's matrix is invertible, so no pivot is zero.
fn invert<const WIDTH: usize>(mut matrix: Matrix<WIDTH>) -> Matrix<WIDTH> {
    for i in 0..WIDTH {
        let scale = Scalar::ONE / std::mem::replace(&mut matrix[i][i], Scalar::ONE);
        let pivot = matrix[i].map(|entry| entry * scale);
        for row in &mut matrix {
            let factor = std::mem::take(&mut row[i]);
            row.iter_mut().zip(pivot).for_each(|(entry, above)| *entry -= factor * above);
        }
        matrix[i] = pivot;
    }
    matrix
}

/// The paper's source of constants: a shift register of 80 bits, the oldest of them lowest.
struct Grain {
    register: u128,
    /// The lowest `count` bits are its output that has not been taken yet, the oldest of them highest.
    output: u64,
    count: usize,
}

impl Grain {
    fn new(width: usize, partial_rounds: usize) -> Self {
        let (prime_field, power_s_box, padding) = ((1, 2), (0, 4), ((1 << 30) - 1, 30));
        let sizes = [(FIELD_BITS, 12), (width, 12), (FULL_ROUNDS, 10), (partial_rounds, 10)];
        let fields = [prime_field, power_s_box].into_iter().chain(sizes).chain([padding]);
        let seed = fields.fold(0, |seed, (value, bits)| seed << bits | value as u128);
        let mut grain = Self { register: seed.reverse_bits() >> (128 - 80), output: 0, count: 0 };
        for _ in 0..160 / 16 {
            grain.sixteen_bits();
        }
        grain
    }

    fn sixteen_bits(&mut self) -> u16 {
        let taps = [0, 13, 23, 38, 51, 62];
        let bits = taps.iter().fold(0, |sum, tap| sum ^ (self.register >> tap) as u16);
        self.register = self.register >> 16 | u128::from(bits) << 64;
        bits
    }

    /// The next `count` bits of output, at most 32. The first bit of each pair from the register says
    /// whether the second is used.
    fn take(&mut self, count: usize) -> u64 {
        while self.count < count {
            let bits = u64::from(self.sixteen_bits());
            for pair in 0..8 {
                let (used, bit) = (bits >> (2 * pair) & 1, bits >> (2 * pair + 1) & 1);
                self.output = self.output << used | bit & used;
                self.count += used as usize;
            }
        }
        self.count -= count;
        self.output >> self.count & ((1 << count) - 1)
    }

    fn number(&mut self) -> U256 {
        let top = U256::from(self.take(FIELD_BITS % 32));
        (0..FIELD_BITS / 32).fold(top, |number, _| number << 32 | U256::from(self.take(32)))
    }

    fn scalar(&mut self) -> Scalar {
        loop {
            if let Ok(scalar) = scalar(self.number()) {
                return scalar;
            }
        }
    }
}
