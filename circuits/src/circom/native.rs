//! The readers and the quotient, by ark-circom.

use std::io::Cursor;

use ark_bn254::Bn254;
use ark_circom::CircomReduction;
use ark_circom::circom::R1CSFile;
use ark_groth16::ProvingKey;
use ark_groth16::r1cs_to_qap::R1CSToQAP;
use ark_poly::GeneralEvaluationDomain;

use super::types::{Constraint, Matrices};
use crate::error::KeyError;
use crate::field::{Scalar, cast};
use crate::zkey::{B2_POINTS, Zkey};

/// The constraints of an `.r1cs` file, and its number of wires.
pub fn read_r1cs(bytes: &[u8]) -> Option<(Vec<Constraint>, usize)> {
    let file = R1CSFile::new(Cursor::new(bytes)).ok()?;
    Some((file.constraints, file.header.n_wires as usize))
}

pub fn read_key(zkey: &Zkey) -> Result<(ProvingKey<Bn254>, Matrices), KeyError> {
    let b_g2_query = zkey.check_points()?;
    // The reader would test each point of G2 for the subgroup, which takes longer than several
    // proofs. It is shown infinity in their place, and the prover tests each proof instead.
    let mut bytes = zkey.bytes.to_vec();
    bytes[zkey.sections[B2_POINTS].clone()].fill(0);
    let (key, matrices) =
        ark_circom::read_zkey(&mut Cursor::new(bytes)).map_err(|_| KeyError::Damaged)?;
    let cast_row = |row: Vec<_>| row.into_iter().map(|(c, wire)| (cast(c), wire)).collect();
    let matrices = [matrices.a, matrices.b].map(|m| m.into_iter().map(cast_row).collect());
    Ok((ProvingKey { b_g2_query, ..key }, matrices))
}

/// The scalars for the key's H points. The first `public` wires are the public ones.
pub fn quotient(matrices: &Matrices, public: usize, wires: &[Scalar]) -> Option<Vec<Scalar>> {
    let rows = matrices[0].len();
    CircomReduction::witness_map_from_matrices::<_, GeneralEvaluationDomain<_>>(
        matrices, public, rows, wires,
    )
    .ok()
}
