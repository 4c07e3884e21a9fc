//! Field elements and curve points as 256-bit words.

use ark_bn254::{Fq, Fq2, G1Affine, G2Affine};
use ark_ec::AffineRepr;
use ark_ec::short_weierstrass::{Affine, SWCurveConfig};
use ark_ff::{BigInt, PrimeField, Zero};
use ruint::aliases::U256;

use crate::error::Error;
use crate::field::Scalar;
use crate::limits::MODULUS;

pub fn word(element: impl PrimeField<BigInt = BigInt<4>>) -> U256 {
    U256::from_limbs(element.into_bigint().0)
}

pub fn scalar(word: U256) -> Result<Scalar, Error> {
    Scalar::from_bigint(BigInt(word.into_limbs())).ok_or(Error::NotInField(word))
}

pub fn scalars<const N: usize>(words: &[U256; N]) -> Result<[Scalar; N], Error> {
    match words.iter().find(|&&word| word >= MODULUS) {
        Some(&word) => Err(Error::NotInField(word)),
        None => Ok(words.map(scalar_reduced)),
    }
}

pub fn scalar_reduced(word: U256) -> Scalar {
    let reduced = if word < MODULUS { word } else { word % MODULUS };
    Scalar::new(BigInt(reduced.into_limbs()))
}

pub fn g1_words(point: G1Affine) -> [U256; 2] {
    let (x, y) = point.xy().unwrap_or_default();
    [x, y].map(word)
}

/// Imaginary parts come first, as in the pairing precompile.
pub fn g2_words(point: G2Affine) -> [U256; 4] {
    let (x, y) = point.xy().unwrap_or_default();
    [x.c1, x.c0, y.c1, y.c0].map(word)
}

/// The point, if the precompiles would take it.
pub fn g1([x, y]: [U256; 2]) -> Option<G1Affine> {
    on_curve(coordinate(x)?, coordinate(y)?)
}

/// The point, if the pairing precompile would take it.
pub fn g2([x1, x0, y1, y0]: [U256; 4]) -> Option<G2Affine> {
    let x = Fq2::new(coordinate(x0)?, coordinate(x1)?);
    let y = Fq2::new(coordinate(y0)?, coordinate(y1)?);
    on_curve(x, y).filter(G2Affine::is_in_correct_subgroup_assuming_on_curve)
}

/// The point (x, y) if it is on the curve, where (0, 0) stands for infinity.
fn on_curve<C: SWCurveConfig>(x: C::BaseField, y: C::BaseField) -> Option<Affine<C>> {
    if x.is_zero() && y.is_zero() {
        return Some(Affine::identity());
    }
    Some(Affine::new_unchecked(x, y)).filter(Affine::is_on_curve)
}

fn coordinate(word: U256) -> Option<Fq> {
    Fq::from_bigint(BigInt(word.into_limbs()))
}
