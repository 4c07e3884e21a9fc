//! A verifying key whose discrete logarithms are known, so that a valid proof of any inputs costs one
//! multiplication. The contracts verify such proofs exactly as they do real ones. It serves the tests
//! that need thousands.
//!
//! With B the generator of G2 and C that of G1, the pairing check holds when the logarithm of A is
//! alpha × beta + x × gamma + delta, where x combines the inputs.

use std::sync::LazyLock;

use alloy::primitives::{Address, Bytes, U256};
use alloy::sol_types::SolValue;
use ark_bn254::{Fq, G1Affine, G2Affine};
use ark_ec::{AffineRepr, CurveGroup};
use ark_ff::PrimeField;
use fairtradex::abi::Spend;
use fairtradex_circuits::MODULUS;
use serde_json::json;

use crate::Node;

const ALPHA: u64 = 2;
const BETA: u64 = 3;
const GAMMA: u64 = 5;
const DELTA: u64 = 7;
/// The logarithms of the key's four input points.
const INPUTS: [u64; 4] = [11, 13, 17, 19];

/// The precompile that multiplies a point of G1.
const EC_MUL: Address = Address::with_last_byte(7);

/// The words of B and C in every proof.
static B_AND_C: LazyLock<Vec<U256>> = LazyLock::new(|| [g2(1), g1(1)].concat());

/// The verifying key's words.
pub fn key() -> [U256; 22] {
    let points = [g1(ALPHA), g2(BETA), g2(GAMMA), g2(DELTA), INPUTS.map(g1).concat()];
    points.concat().try_into().expect("a key has 22 words")
}

/// A proof that spends `serial` under `root`, on what `binding` stands for.
pub async fn spend(node: &Node, root: U256, serial: U256, binding: U256, expiry: u64) -> Spend {
    let terms = [U256::ONE, root, serial, binding].into_iter().zip(INPUTS);
    let a = terms.fold(U256::from(ALPHA * BETA + DELTA), |sum, (input, log)| {
        sum.add_mod(input.mul_mod(U256::from(log * GAMMA), MODULUS), MODULUS)
    });
    // The chain multiplies much faster than this crate, which is built without optimisation.
    let data = Bytes::from((B_AND_C[4], B_AND_C[5], a).abi_encode());
    let a: Bytes = node.request("eth_call", (json!({"to": EC_MUL, "data": data}), "latest")).await;
    let words = a.chunks(32).map(U256::from_be_slice).chain(B_AND_C.iter().copied());
    let proof = Vec::from_iter(words).try_into().expect("a proof has 8 words");
    Spend { proof, root, serial, expiry }
}

fn g1(log: u64) -> Vec<U256> {
    let point = G1Affine::generator().mul_bigint([log]).into_affine();
    [point.x, point.y].map(word).into()
}

fn g2(log: u64) -> Vec<U256> {
    let point = G2Affine::generator().mul_bigint([log]).into_affine();
    [point.x.c1, point.x.c0, point.y.c1, point.y.c0].map(word).into()
}

fn word(coordinate: Fq) -> U256 {
    U256::from_limbs(coordinate.into_bigint().0)
}
