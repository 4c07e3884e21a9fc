//! circomlib's Poseidon of two field elements, on the host's modular arithmetic.
//!
//! The tables hold the constants in the order that they are used here. They are for the equivalent
//! form in which a partial round has one round constant and, but for the last, a sparse matrix.

use super::field::{SCALAR_MODULUS, add_product};
use crate::host::{Word, add_mod, mul_mod};

const HALF_FULL_ROUNDS: usize = 4;
const SPARSE_ROUNDS: usize = 56;

pub const TABLE_WORDS: usize = 2 * HALF_FULL_ROUNDS * (3 + 9) + SPARSE_ROUNDS * (1 + 5) + (1 + 9);

pub fn hash(tables: &[Word], left: Word, right: Word) -> Word {
    let mut sponge = Sponge { state: [[0; 32], left, right], tables };
    (0..HALF_FULL_ROUNDS).for_each(|_| sponge.dense_round(3));
    (0..SPARSE_ROUNDS).for_each(|_| sponge.sparse_round());
    sponge.dense_round(1);
    (0..HALF_FULL_ROUNDS).for_each(|_| sponge.dense_round(3));
    sponge.state[0]
}

struct Sponge<'a> {
    state: [Word; 3],
    tables: &'a [Word],
}

impl<'a> Sponge<'a> {
    /// A round with an S-box on the first `lanes` lanes, and a whole matrix.
    fn dense_round(&mut self, lanes: usize) {
        for lane in 0..lanes {
            let [constant] = self.next();
            s_box(&mut self.state[lane], constant);
        }
        let before = self.state;
        for lane in 0..3 {
            let row = self.next();
            self.state[lane] = before[0];
            dot(&mut self.state[lane], &before[1], &before[2], row);
        }
    }

    /// A round with one S-box, whose matrix is the identity but for its first row and column.
    fn sparse_round(&mut self) {
        let [constant, row @ .., second_weight, third_weight] = self.next::<6>();
        let [first, second, third] = &mut self.state;
        s_box(first, constant);
        let before = *first;
        dot(first, second, third, row);
        add_product(second, &before, second_weight);
        add_product(third, &before, third_weight);
    }

    #[inline(always)]
    fn next<const N: usize>(&mut self) -> &'a [Word; N] {
        let (next, rest) = self.tables.split_first_chunk().expect("TABLE_WORDS words");
        self.tables = rest;
        next
    }
}

/// `x` becomes (x + constant)^5.
#[inline(always)]
fn s_box(x: &mut Word, constant: &Word) {
    add_mod(x, constant, &SCALAR_MODULUS);
    let mut square = *x;
    mul_mod(&mut square, x, &SCALAR_MODULUS);
    mul_mod(x, &square, &SCALAR_MODULUS);
    mul_mod(x, &square, &SCALAR_MODULUS);
}

/// `x` becomes the product of `row` and (x, y, z).
#[inline(always)]
fn dot(x: &mut Word, y: &Word, z: &Word, row: &[Word; 3]) {
    mul_mod(x, &row[0], &SCALAR_MODULUS);
    add_product(x, y, &row[1]);
    add_product(x, z, &row[2]);
}
