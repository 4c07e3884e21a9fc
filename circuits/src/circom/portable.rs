//! The readers and the quotient, with nothing that a browser lacks.
//!
//! Both file formats are a four-letter tag, a version and numbered sections. Integers are little-endian.

use ark_bn254::Bn254;
use ark_ff::{AdditiveGroup, BigInt, FftField, PrimeField};
use ark_groth16::ProvingKey;
use ark_poly::{EvaluationDomain, Radix2EvaluationDomain};
use ruint::aliases::U256;
use zeroize::Zeroizing;

use super::types::{Constraint, Matrices, Terms};
use crate::encoding::scalar;
use crate::error::KeyError;
use crate::field::Scalar;
use crate::zkey::{
    A_POINTS, B1_POINTS, C_POINTS, COEFFICIENTS, H_POINTS, HEADER, SHAPE_BYTES, Zkey, g1, next,
    next_g1,
};

const R1CS_HEADER: usize = 1;
const R1CS_CONSTRAINTS: usize = 2;

/// The constraints of an `.r1cs` file, and its number of wires.
pub fn read_r1cs(bytes: &[u8]) -> Option<(Vec<Constraint>, usize)> {
    // The header has the field's size and modulus, then the number of wires. It ends with the number
    // of constraints.
    let header = r1cs_section(bytes, R1CS_HEADER)?;
    let wire_count = integer(&mut header.get(4 + 32..)?)?;
    let constraint_count = u32::from_le_bytes(*header.last_chunk()?);

    let rest = &mut r1cs_section(bytes, R1CS_CONSTRAINTS)?;
    let constraints =
        (0..constraint_count).map(|_| Some((terms(rest)?, terms(rest)?, terms(rest)?)));
    Some((constraints.collect::<Option<_>>()?, wire_count))
}

pub fn read_key(zkey: &Zkey) -> Result<(ProvingKey<Bn254>, Matrices), KeyError> {
    let (b_g2_query, vk) = (zkey.check_points()?, zkey.verifying_key()?);
    let points = |id| {
        let points: Option<Vec<_>> = zkey.section(id).as_chunks().0.iter().map(g1).collect();
        points.ok_or(KeyError::Damaged)
    };
    // The header's points are α and β in G1, β and γ in G2, and δ in G1 and in G2.
    let header = &zkey.section(HEADER)[SHAPE_BYTES..];
    let matrices = matrices(zkey.section(COEFFICIENTS), vk.gamma_abc_g1.len());
    let key = ProvingKey {
        vk,
        beta_g1: next_g1(&mut &header[64..])?,
        delta_g1: next_g1(&mut &header[2 * 64 + 2 * 128..])?,
        a_query: points(A_POINTS)?,
        b_g1_query: points(B1_POINTS)?,
        b_g2_query,
        h_query: points(H_POINTS)?,
        l_query: points(C_POINTS)?,
    };
    Ok((key, matrices.ok_or(KeyError::Damaged)?))
}

/// The scalars for the key's H points. The first `public` wires are the public ones.
///
/// They are the values of A·B − C at the odd points of a domain twice the size of the circuit's. It is
/// zero at the even ones, which are the circuit's own domain.
pub fn quotient(matrices: &Matrices, public: usize, wires: &[Scalar]) -> Option<Vec<Scalar>> {
    let domain = Radix2EvaluationDomain::<Scalar>::new(matrices[0].len() + public)?;
    let odd_points = domain.get_coset(Scalar::get_root_of_unity(2 * domain.size() as u64)?)?;

    // snarkjs adds a row to A for each public wire.
    let [a, b] =
        [(&matrices[0], &wires[..public]), (&matrices[1], &[][..])].map(|(rows, added)| {
            let sums =
                rows.iter().map(|row| row.iter().map(|(c, wire)| wires[*wire] * c).sum::<Scalar>());
            let values = sums.chain(added.iter().copied()).chain(std::iter::repeat(Scalar::ZERO));
            Zeroizing::new(values.take(domain.size()).collect::<Vec<_>>())
        });
    let c = Zeroizing::new(domain.mul_polynomials_in_evaluation_domain(&a, &b));
    let [a, b, c] = [a, b, c].map(|mut values| {
        domain.ifft_in_place(&mut values);
        odd_points.fft_in_place(&mut values);
        values
    });
    Some((0..domain.size()).map(|i| a[i] * b[i] - c[i]).collect())
}

/// Reads a zkey's coefficients, leaving out the last `public` rows, which [`quotient`] adds again.
fn matrices(mut bytes: &[u8], public: usize) -> Option<Matrices> {
    let (rest, mut matrices) = (&mut bytes, Matrices::default());
    for _ in 0..integer(rest)? {
        let (side, row, wire) = (integer(rest)?, integer(rest)?, integer(rest)?);
        // A coefficient is stored times the square of Montgomery's factor, and arkworks holds it times
        // that factor once.
        let stored = Scalar::new_unchecked(BigInt(word(rest)?.into_limbs()));
        let rows = matrices.get_mut(side)?;
        rows.resize(rows.len().max(row + 1), Vec::new());
        rows[row].push((Scalar::new_unchecked(stored.into_bigint()), wire));
    }
    let constraints = matrices[0].len().checked_sub(public)?;
    matrices.iter_mut().for_each(|rows| rows.resize(constraints, Vec::new()));
    Some(matrices)
}

fn r1cs_section(bytes: &[u8], wanted: usize) -> Option<&[u8]> {
    let rest = &mut bytes.strip_prefix(b"r1cs\x01\0\0\0")?;
    for _ in 0..integer(rest)? {
        let (id, length) = (integer(rest)?, u64::from_le_bytes(*next(rest).ok()?));
        let section = rest.split_off(..usize::try_from(length).ok()?)?;
        if id == wanted {
            return Some(section);
        }
    }
    None
}

fn terms(bytes: &mut &[u8]) -> Option<Terms> {
    (0..integer(bytes)?).map(|_| Some((integer(bytes)?, scalar(word(bytes)?).ok()?))).collect()
}

fn integer(bytes: &mut &[u8]) -> Option<usize> {
    Some(u32::from_le_bytes(*next(bytes).ok()?) as usize)
}

fn word(bytes: &mut &[u8]) -> Option<U256> {
    Some(U256::from_le_bytes::<32>(*next(bytes).ok()?))
}
