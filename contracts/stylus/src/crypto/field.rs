//! BN254's scalar field, in which leaves, serials and a proof's other inputs lie.

use alloy_primitives::{B256, U256, hex};

use crate::host::{Word, add_mod, mul_mod};

pub const SCALAR_MODULUS: Word =
    hex!("30644e72e131a029b85045b68181585d2833e84879b9709143e1f593f0000001");

pub fn contains(value: U256) -> bool {
    value < const { U256::from_be_bytes(SCALAR_MODULUS) }
}

/// A hash without its last byte, which is always below the modulus.
pub fn to_scalar(hash: B256) -> Word {
    let mut scalar = [0; 32];
    scalar[1..].copy_from_slice(&hash[..31]);
    scalar
}

/// Adds `a * b` to `sum`.
#[inline(always)]
pub fn add_product(sum: &mut Word, a: &Word, b: &Word) {
    let mut product = *a;
    mul_mod(&mut product, b, &SCALAR_MODULUS);
    add_mod(sum, &product, &SCALAR_MODULUS);
}
