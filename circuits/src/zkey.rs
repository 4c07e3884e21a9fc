//! Loading snarkjs's proving keys.
//!
//! The readers in `circom` trust their input and panic on a bad one, so everything that they will meet
//! is checked here first. The development key is the pattern: a key for the same circuit differs from it
//! only in its points and its list of contributions.

use std::ops::Range;

use ark_bn254::{Bn254, Fq, Fq2, G1Affine, G2Affine};
use ark_ec::AffineRepr;
use ark_ff::{BigInt, PrimeField};
use ark_groth16::VerifyingKey;
use rayon::prelude::*;

use crate::encoding::on_curve;
use crate::error::KeyError;
use crate::limits::MAX_ZKEY_BYTES;

static DEVELOPMENT: &[u8] = include_bytes!("../artifacts/development-UNSAFE.zkey");

/// The file type and its version.
const MAGIC: &[u8] = b"zkey\x01\0\0\0";

// The sections, by their numbers in the file.
const PROTOCOL: usize = 1;
pub const HEADER: usize = 2;
const INPUT_POINTS: usize = 3;
pub const COEFFICIENTS: usize = 4;
pub const A_POINTS: usize = 5;
pub const B1_POINTS: usize = 6;
pub const B2_POINTS: usize = 7;
pub const C_POINTS: usize = 8;
pub const H_POINTS: usize = 9;
const CONTRIBUTIONS: usize = 10;

/// The header starts with both moduli and the circuit's three sizes. Its points follow.
pub const SHAPE_BYTES: usize = 2 * (4 + 32) + 3 * 4;

/// A zkey of our circuit, whose points are still unread.
pub struct Zkey<'a> {
    pub bytes: &'a [u8],
    pub sections: [Range<usize>; CONTRIBUTIONS + 1],
}

impl<'a> Zkey<'a> {
    pub fn development() -> Self {
        Self::split(DEVELOPMENT).expect("the embedded key is valid")
    }

    pub fn new(bytes: &'a [u8]) -> Result<Self, KeyError> {
        let (key, pattern) = (Self::split(bytes)?, Self::development());
        let matches = (PROTOCOL..=H_POINTS)
            .all(|id| key.section(id).len() == pattern.section(id).len())
            && key.section(PROTOCOL) == pattern.section(PROTOCOL)
            && key.section(HEADER)[..SHAPE_BYTES] == pattern.section(HEADER)[..SHAPE_BYTES]
            && key.section(COEFFICIENTS) == pattern.section(COEFFICIENTS);
        if matches { Ok(key) } else { Err(KeyError::OtherCircuit) }
    }

    pub fn verifying_key(&self) -> Result<VerifyingKey<Bn254>, KeyError> {
        let mut header = &self.section(HEADER)[SHAPE_BYTES..];
        let (alpha_g1, _beta_g1) = (next_g1(&mut header)?, next_g1(&mut header)?);
        let (beta_g2, gamma_g2) = (next_g2(&mut header)?, next_g2(&mut header)?);
        let (_delta_g1, delta_g2) = (next_g1(&mut header)?, next_g2(&mut header)?);
        // Both start as the generator, and only contributions move δ.
        if delta_g2 == gamma_g2 {
            return Err(KeyError::NoContribution);
        }
        let inputs: Option<_> = self.section(INPUT_POINTS).as_chunks().0.iter().map(g1).collect();
        let gamma_abc_g1 = inputs.ok_or(KeyError::Damaged)?;
        Ok(VerifyingKey { alpha_g1, beta_g2, gamma_g2, delta_g2, gamma_abc_g1 })
    }

    /// Checks that every point is on its curve, and returns the B points of G2.
    pub fn check_points(&self) -> Result<Vec<G2Affine>, KeyError> {
        self.verifying_key()?;
        let g1_valid = [A_POINTS, B1_POINTS, C_POINTS, H_POINTS]
            .into_par_iter()
            .all(|id| self.section(id).as_chunks().0.iter().all(|point| g1(point).is_some()));
        let b2: Option<_> = self.section(B2_POINTS).as_chunks().0.par_iter().map(g2).collect();
        b2.filter(|_| g1_valid).ok_or(KeyError::Damaged)
    }

    /// Finds the sections. Each is a 32-bit number, a 64-bit length and its content.
    fn split(bytes: &'a [u8]) -> Result<Self, KeyError> {
        if bytes.len() > MAX_ZKEY_BYTES {
            return Err(KeyError::TooLarge);
        }
        let mut rest = bytes.strip_prefix(MAGIC).ok_or(KeyError::NotZkey)?;
        if u32::from_le_bytes(*next(&mut rest)?) as usize != CONTRIBUTIONS {
            return Err(KeyError::OtherCircuit);
        }

        let mut key = Self { bytes, sections: Default::default() };
        for _ in PROTOCOL..=CONTRIBUTIONS {
            let id = u32::from_le_bytes(*next(&mut rest)?) as usize;
            let len = usize::try_from(u64::from_le_bytes(*next(&mut rest)?)).unwrap_or(usize::MAX);
            let start = bytes.len() - rest.len();
            rest = rest.get(len..).ok_or(KeyError::Truncated)?;
            match key.sections.get_mut(id) {
                Some(section) if id != 0 && section.end == 0 => *section = start..start + len,
                _ => return Err(KeyError::Damaged),
            }
        }
        if rest.is_empty() { Ok(key) } else { Err(KeyError::Damaged) }
    }

    pub fn section(&self, id: usize) -> &'a [u8] {
        &self.bytes[self.sections[id].clone()]
    }
}

pub fn next<'a, const N: usize>(bytes: &mut &'a [u8]) -> Result<&'a [u8; N], KeyError> {
    let (first, rest) = bytes.split_first_chunk().ok_or(KeyError::Truncated)?;
    *bytes = rest;
    Ok(first)
}

/// A point of the header. None may be infinity: with such a δ, a proof would not hide its note.
pub fn next_g1(header: &mut &[u8]) -> Result<G1Affine, KeyError> {
    g1(next(header)?).filter(|point| !point.is_zero()).ok_or(KeyError::Damaged)
}

fn next_g2(header: &mut &[u8]) -> Result<G2Affine, KeyError> {
    g2(next(header)?)
        .filter(|point| !point.is_zero() && point.is_in_correct_subgroup_assuming_on_curve())
        .ok_or(KeyError::Damaged)
}

pub fn g1(bytes: &[u8; 64]) -> Option<G1Affine> {
    on_curve(coordinate(bytes, 0)?, coordinate(bytes, 1)?)
}

fn g2(bytes: &[u8; 128]) -> Option<G2Affine> {
    let x = Fq2::new(coordinate(bytes, 0)?, coordinate(bytes, 1)?);
    let y = Fq2::new(coordinate(bytes, 2)?, coordinate(bytes, 3)?);
    on_curve(x, y)
}

/// Coordinates are stored little-endian and in Montgomery form, as arkworks holds them.
fn coordinate(point: &[u8], index: usize) -> Option<Fq> {
    let limbs = point.as_chunks().0;
    let number = BigInt(std::array::from_fn(|i| u64::from_le_bytes(limbs[4 * index + i])));
    (number < Fq::MODULUS).then(|| Fq::new_unchecked(number))
}
