//! Reading snarkjs's proving keys.
//!
//! The file is a four-letter tag, a version and numbered sections. Integers are little-endian. For our
//! circuit the development key is the pattern: another key differs from it only in its points and its
//! list of contributions. For Semaphore's there is one key, which is known by its hash.

use std::ops::Range;

use ark_bn254::{Bn254, Fq, Fq2, G1Affine, G2Affine};
use ark_ec::AffineRepr;
use ark_ec::short_weierstrass::{Affine, SWCurveConfig};
use ark_ff::{BigInt, PrimeField, Zero};
use ark_groth16::VerifyingKey;
use rayon::prelude::*;

use crate::circuit::Circuit;
use crate::error::KeyError;
use crate::field::Scalar;
use crate::key_file::SEMAPHORE_KEY;
use crate::limits::{DEPTH, MAX_ZKEY_BYTES};
use crate::quotient::Term;

static DEVELOPMENT: &[u8] = include_bytes!("../artifacts/development-UNSAFE.zkey");

/// The file type and its version.
const MAGIC: &[u8] = b"zkey\x01\0\0\0";

// The sections, by their numbers in the file.
const PROTOCOL: usize = 1;
const HEADER: usize = 2;
const INPUT_POINTS: usize = 3;
const COEFFICIENTS: usize = 4;
const A_POINTS: usize = 5;
const B1_POINTS: usize = 6;
const B2_POINTS: usize = 7;
const C_POINTS: usize = 8;
const H_POINTS: usize = 9;
const CONTRIBUTIONS: usize = 10;

/// The header starts with both moduli. Then come the numbers of wires, of public values and of rows,
/// and then its points.
const MODULI_BYTES: usize = 2 * (4 + 32);
const SHAPE_BYTES: usize = MODULI_BYTES + 3 * 4;

/// Semaphore's circuit has four public values. It has this many wires, and more for each level.
const SEMAPHORE_PUBLIC_VALUES: u32 = 4;
const SEMAPHORE_FIXED_WIRES: u32 = 1_514;
const SEMAPHORE_WIRES_A_LEVEL: u32 = 247;

/// A zkey with the shape of one of the two circuits. Reading it never panics, but what is read may be
/// used only once [`Zkey::check`] has passed.
pub struct Zkey<'a> {
    bytes: &'a [u8],
    sections: [Range<usize>; CONTRIBUTIONS + 1],
    pub circuit: Circuit,
}

impl<'a> Zkey<'a> {
    pub fn development() -> Self {
        Self::split(DEVELOPMENT).expect("the embedded key is valid")
    }

    pub fn new(bytes: &'a [u8]) -> Result<Self, KeyError> {
        let (key, pattern) = (Self::split(bytes)?, Self::development());
        let shape = key.section(HEADER).get(..SHAPE_BYTES).ok_or(KeyError::OtherCircuit)?;
        let [wires, public_values] = [0, 4].map(|at| integer(&shape[MODULI_BYTES + at..]));
        if public_values == SEMAPHORE_PUBLIC_VALUES {
            let depth = (1..=32)
                .find(|depth| wires == SEMAPHORE_FIXED_WIRES + depth * SEMAPHORE_WIRES_A_LEVEL);
            return match depth {
                Some(depth) if depth as usize != DEPTH => Err(KeyError::SemaphoreDepth(depth)),
                _ => Ok(Self { circuit: Circuit::Semaphore, ..key }),
            };
        }
        let matches = (PROTOCOL..=H_POINTS)
            .all(|id| key.section(id).len() == pattern.section(id).len())
            && key.section(PROTOCOL) == pattern.section(PROTOCOL)
            && *shape == pattern.section(HEADER)[..SHAPE_BYTES]
            && key.section(COEFFICIENTS) == pattern.section(COEFFICIENTS);
        if matches { Ok(key) } else { Err(KeyError::OtherCircuit) }
    }

    /// Checks the hash of Semaphore's key, or that every point of another is on its curve. Testing each
    /// point of G2 for the subgroup would take longer than many proofs, so the prover tests each proof.
    pub fn check(&self) -> Result<(), KeyError> {
        if self.circuit == Circuit::Semaphore {
            return SEMAPHORE_KEY
                .matches(self.bytes)
                .then_some(())
                .ok_or(KeyError::NotSemaphoresKey);
        }
        let g1_sections = [A_POINTS, B1_POINTS, C_POINTS, H_POINTS];
        let valid =
            g1_sections.par_iter().all(|&id| self.items(id).all(|it| checked(it, g1).is_ok()))
                && self.items(B2_POINTS).all(|point| checked(point, g2).is_ok());
        valid.then_some(()).ok_or(KeyError::Damaged)
    }

    /// The constant 1 and the public values.
    pub fn public_wires(&self) -> usize {
        self.items::<64>(INPUT_POINTS).len()
    }

    pub fn verifying_key(&self) -> Result<VerifyingKey<Bn254>, KeyError> {
        let header = &mut &self.section(HEADER)[SHAPE_BYTES..];
        let (alpha_g1, _beta_g1) = (next_point(header, g1)?, next_point(header, g1)?);
        let (beta_g2, gamma_g2) = (next_point(header, g2)?, next_point(header, g2)?);
        let (_delta_g1, delta_g2) = (next_point(header, g1)?, next_point(header, g2)?);
        // Both start as the generator, and only contributions move δ.
        if delta_g2 == gamma_g2 {
            return Err(KeyError::NoContribution);
        }
        // Semaphore's scope has a fifth point. Leaving it out is the same as fixing the scope at 0.
        let inputs = self.items(INPUT_POINTS).take(4).map(|point| checked(point, g1));
        let gamma_abc_g1 = inputs.collect::<Result<_, _>>()?;
        Ok(VerifyingKey { alpha_g1, beta_g2, gamma_g2, delta_g2, gamma_abc_g1 })
    }

    /// The terms of A and B in every constraint. They follow their count.
    pub fn terms(&self) -> Vec<Term> {
        let records = self.section(COEFFICIENTS).get(4..).unwrap_or_default().as_chunks::<44>().0;
        let term = |record: &[u8; 44]| {
            let [side, row, wire] = [0, 4, 8].map(|at| integer(&record[at..]));
            // A coefficient is stored times the square of Montgomery's factor, and arkworks holds it
            // times that factor once.
            let stored = Scalar::new_unchecked(number(&record[12..]));
            let coefficient = Scalar::new_unchecked(stored.into_bigint());
            Term { in_b: side == 1, row: row as u16, wire: wire as u16, coefficient }
        };
        records.iter().map(term).collect()
    }

    pub fn a_points(&self) -> impl Iterator<Item = G1Affine> {
        self.items(A_POINTS).map(g1)
    }

    pub fn b_points(&self) -> impl Iterator<Item = G2Affine> {
        self.items(B2_POINTS).map(g2)
    }

    /// The points of the private wires, and then those of the quotient.
    pub fn c_points(&self) -> impl Iterator<Item = G1Affine> {
        self.items(C_POINTS).chain(self.items(H_POINTS)).map(g1)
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

        let mut key = Self { bytes, sections: Default::default(), circuit: Circuit::Membership };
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

    fn section(&self, id: usize) -> &'a [u8] {
        &self.bytes[self.sections[id].clone()]
    }

    fn items<const N: usize>(&self, id: usize) -> std::slice::Iter<'a, [u8; N]> {
        self.section(id).as_chunks().0.iter()
    }
}

fn next<'a, const N: usize>(bytes: &mut &'a [u8]) -> Result<&'a [u8; N], KeyError> {
    let (first, rest) = bytes.split_first_chunk().ok_or(KeyError::Truncated)?;
    *bytes = rest;
    Ok(first)
}

/// A point of the header. None may be infinity: with such a δ, a proof would not hide its note.
fn next_point<C: SWCurveConfig, const N: usize>(
    header: &mut &[u8],
    read: fn(&[u8; N]) -> Affine<C>,
) -> Result<Affine<C>, KeyError> {
    let point = checked(next(header)?, read)?;
    let valid = !point.is_zero() && point.is_in_correct_subgroup_assuming_on_curve();
    valid.then_some(point).ok_or(KeyError::Damaged)
}

/// The point, if its coordinates are below the modulus and it is on its curve.
fn checked<C: SWCurveConfig, const N: usize>(
    bytes: &[u8; N],
    read: fn(&[u8; N]) -> Affine<C>,
) -> Result<Affine<C>, KeyError> {
    let reduced = bytes.chunks(32).all(|coordinate| number(coordinate) < Fq::MODULUS);
    Some(read(bytes)).filter(|point| reduced && point.is_on_curve()).ok_or(KeyError::Damaged)
}

/// Coordinates are stored in Montgomery form, as arkworks holds them.
fn g1(bytes: &[u8; 64]) -> G1Affine {
    let [x, y] = [0, 32].map(|at| Fq::new_unchecked(number(&bytes[at..])));
    point(x, y)
}

fn g2(bytes: &[u8; 128]) -> G2Affine {
    let [x0, x1, y0, y1] = [0, 32, 64, 96].map(|at| Fq::new_unchecked(number(&bytes[at..])));
    point(Fq2::new(x0, x1), Fq2::new(y0, y1))
}

/// (0, 0) stands for infinity.
fn point<C: SWCurveConfig>(x: C::BaseField, y: C::BaseField) -> Affine<C> {
    if x.is_zero() && y.is_zero() { Affine::identity() } else { Affine::new_unchecked(x, y) }
}

/// The first 32 bytes.
fn number(bytes: &[u8]) -> BigInt<4> {
    let limbs = bytes.as_chunks().0;
    BigInt(std::array::from_fn(|i| u64::from_le_bytes(limbs[i])))
}

/// The first 4 bytes.
fn integer(bytes: &[u8]) -> u32 {
    u32::from_le_bytes(bytes.as_chunks().0[0])
}
