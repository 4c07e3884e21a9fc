//! The Stylus program's Poseidon tables, derived from circomlib's constants.
//!
//! A partial round leaves the last two lanes linear. So their round constants can be carried forward
//! to the next full round, and they can be kept in a basis of their own in which each matrix is the
//! identity but for its first row and column. The last partial round returns to the usual basis.

use std::array::from_fn;

use anyhow::{Context, Result};
use ark_bn254::Fr;
use ark_ff::{AdditiveGroup, BigInteger, Field, PrimeField};
use light_poseidon::parameters::bn254_x5::get_poseidon_parameters;
use light_poseidon::{Poseidon, PoseidonHasher};

const TREE_DEPTH: usize = 26;

type Vector = [Fr; 3];
type Matrix = [Vector; 3];

/// Big-endian words: each round's constants and then its matrix, then the root of an empty subtree
/// of each height.
pub fn derive() -> Result<Vec<u8>> {
    let mut words = rounds()?;
    let mut hasher = Poseidon::<Fr>::new_circom(2)?;
    let mut empty = Fr::ZERO;
    for _ in 0..TREE_DEPTH {
        words.push(empty);
        empty = hasher.hash(&[empty, empty])?;
    }
    Ok(words.iter().flat_map(|word| word.into_bigint().to_bytes_be()).collect())
}

fn rounds() -> Result<Vec<Fr>> {
    let parameters = get_poseidon_parameters::<Fr>(3)?;
    let mds: Matrix = from_fn(|row| from_fn(|column| parameters.mds[row][column]));
    let partial =
        parameters.full_rounds / 2..parameters.full_rounds / 2 + parameters.partial_rounds;

    let mut words = Vec::new();
    let mut carried = [Fr::ZERO; 3];
    // The MDS matrix, applied to a state that is in the present basis.
    let mut matrix = mds;
    for (round, constants) in parameters.ark.chunks(3).enumerate() {
        let constants: Vector = from_fn(|lane| constants[lane] + carried[lane]);
        if !partial.contains(&round) {
            carried = [Fr::ZERO; 3];
            words.extend(constants.iter().chain(mds.as_flattened()));
            continue;
        }
        carried = mds.map(|row| row[1] * constants[1] + row[2] * constants[2]);
        words.push(constants[0]);
        if round + 1 == partial.end {
            words.extend(matrix.as_flattened());
        } else {
            let (sparse, basis) = factor(&matrix)?;
            words.extend(sparse);
            matrix = product(&mds, &basis);
        }
    }
    Ok(words)
}

/// Writes `matrix` as a change of the last two lanes' basis, times a sparse matrix. Returns the
/// sparse one's first row and the rest of its first column, and the change of basis.
fn factor(matrix: &Matrix) -> Result<([Fr; 5], Matrix)> {
    let [top, [u, a, b], [v, c, d]] = *matrix;
    let inverse = (a * d - b * c).inverse().context("a minor of the MDS matrix is singular")?;
    let sparse = [top[0], top[1], top[2], (d * u - b * v) * inverse, (a * v - c * u) * inverse];
    Ok((sparse, [[Fr::ONE, Fr::ZERO, Fr::ZERO], [Fr::ZERO, a, b], [Fr::ZERO, c, d]]))
}

fn product(left: &Matrix, right: &Matrix) -> Matrix {
    from_fn(|row| from_fn(|column| (0..3).map(|k| left[row][k] * right[k][column]).sum()))
}
