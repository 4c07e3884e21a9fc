//! Groth16 proofs on BN254, any number of them under one pairing check.
//!
//! A proof holds if e(−A, B) · e(α, β) · e(X, γ) · e(C, δ) = 1, where X is the sum of the key's input
//! points weighted by 1 and the public inputs. Each proof's equation is raised to its own weight,
//! which is hashed from the whole batch, and they are multiplied together. The last three pairings
//! are then shared. The precompiles refuse points that are off the curve or outside the subgroup.

use alloc::vec::Vec;

use alloy_primitives::{U256, hex, keccak256};

use super::field::{add_product, to_scalar};
use crate::abi::{InvalidProof, Result, Spend, require};
use crate::host::{self, ONE, Word};

const BASE_MODULUS: Word = hex!("30644e72e131a029b85045b68181585d97816a916871ca8d3c208c16d87cfd47");

const EC_ADD: u8 = 6;
const EC_MUL: u8 = 7;
const EC_PAIRING: u8 = 8;

// Where each point starts among the key's words.
const ALPHA: usize = 0;
const BETA: usize = 2;
const GAMMA: usize = 6;
const DELTA: usize = 10;
const INPUTS: usize = 14;
pub const KEY_WORDS: usize = 22;

/// A point of G1.
type Point = [Word; 2];

/// A proof's A, B and C, then its public inputs: root, serial and binding.
pub type Claim = [Word; 11];

/// The inputs must be below the scalar modulus.
pub fn claim(spend: &Spend, binding: Word) -> Claim {
    core::array::from_fn(|at| match at {
        0..8 => spend.proof[at].to_be_bytes(),
        8 => spend.root.to_be_bytes(),
        9 => spend.serial.to_be_bytes(),
        _ => binding,
    })
}

/// In a key that nobody contributed to, δ equals γ and anyone can forge a proof.
pub fn has_contribution(key: &[Word; KEY_WORDS]) -> bool {
    key[GAMMA..DELTA] != key[DELTA..INPUTS]
}

/// Checks one proof or more.
pub fn verify(key: &[Word], claims: &[Claim]) -> Result {
    require(pairing(key, claims) == Some([ONE]), InvalidProof {})
}

fn pairing(key: &[Word], claims: &[Claim]) -> Option<[Word; 1]> {
    let transcript = keccak256(claims.as_flattened().as_flattened());
    let mut pairs = Vec::with_capacity(6 * (claims.len() + 3));
    let mut input_weights = [[0; 32]; 4];
    let mut c = None;

    for (index, claim) in claims.iter().enumerate() {
        let (proof, inputs) = claim.split_at(8);
        if proof.iter().any(|coordinate| *coordinate >= BASE_MODULUS) {
            return None;
        }
        // One weight may be fixed, which spares a lone proof four multiplications.
        let weight = match index {
            0 => ONE,
            _ => {
                to_scalar(keccak256([transcript.0, U256::from(index).to_be_bytes()].as_flattened()))
            }
        };
        pairs.extend_from_slice(&negate(add_multiple(None, &proof[0..], weight)?));
        pairs.extend_from_slice(&proof[2..6]);
        c = Some(add_multiple(c, &proof[6..], weight)?);
        for (sum, input) in input_weights.iter_mut().zip([&ONE].into_iter().chain(inputs)) {
            add_product(sum, input, &weight);
        }
    }

    let alpha = add_multiple(None, &key[ALPHA..], input_weights[0])?;
    let mut x = None;
    for (at, weight) in input_weights.iter().enumerate() {
        x = Some(add_multiple(x, &key[INPUTS + 2 * at..], *weight)?);
    }
    for (g1, g2) in [(&alpha, BETA), (&x?, GAMMA), (&c?, DELTA)] {
        pairs.extend_from_slice(g1);
        pairs.extend_from_slice(&key[g2..][..4]);
    }
    host::precompile(EC_PAIRING, &pairs)
}

/// `sum`, if there is one yet, plus `scalar` times the point at the start of `words`.
fn add_multiple(sum: Option<Point>, words: &[Word], scalar: Word) -> Option<Point> {
    let [mut x, mut y] = *words.first_chunk()?;
    if scalar != ONE {
        [x, y] = host::precompile(EC_MUL, &[x, y, scalar])?;
    }
    match sum {
        Some([sum_x, sum_y]) => host::precompile(EC_ADD, &[sum_x, sum_y, x, y]),
        None => Some([x, y]),
    }
}

/// `y` must be below the modulus. The point at infinity, (0, 0), is its own negative.
fn negate([x, y]: Point) -> Point {
    let y = U256::from_be_bytes(y);
    let negative = if y.is_zero() { y } else { U256::from_be_bytes(BASE_MODULUS).strict_sub(y) };
    [x, negative.to_be_bytes()]
}
