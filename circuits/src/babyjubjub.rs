//! Baby Jubjub (ERC-2494), the curve of Semaphore's public keys. Its coordinates are BN254's scalars.

use std::sync::LazyLock;

use ark_ec::twisted_edwards::{self, MontCurveConfig, TECurveConfig};
use ark_ec::{AffineRepr, CurveConfig};
use ark_ff::{AdditiveGroup, Field, Fp256, MontBackend, MontFp};
use ruint::aliases::U256;

use crate::field::{Scalar, invert_all};

/// A number modulo the order of the base point.
pub type Secret = Fp256<MontBackend<order::Config, 4>>;
pub type Affine = twisted_edwards::Affine<BabyJubjub>;
pub type Projective = twisted_edwards::Projective<BabyJubjub>;

/// A secret is taken three bits at a time, as Semaphore's circuit takes it.
pub const WINDOWS: usize = 85;

/// For each window, 1 to 8 times its unit. A window's unit is the base point times 8 to its number.
pub static MULTIPLES: LazyLock<Vec<[Affine; 8]>> = LazyLock::new(|| {
    let (mut points, mut unit) = (Vec::new(), BabyJubjub::GENERATOR.into_group());
    for _ in 0..WINDOWS {
        let mut multiple = Projective::ZERO;
        for _ in 0..8 {
            multiple += unit;
            points.push(multiple);
        }
        unit = multiple;
    }
    normalize(&points).as_chunks().0.to_vec()
});

/// The base point times `secret`, in at most one addition for each window.
pub fn public_key(secret: U256) -> Affine {
    let terms = MULTIPLES
        .iter()
        .enumerate()
        .filter_map(|(window, multiples)| Some(multiples[digit(secret, window).checked_sub(1)?]));
    terms.sum::<Projective>().into()
}

/// The three bits of `secret` in a window.
pub fn digit(secret: U256, window: usize) -> usize {
    (secret >> (3 * window)).as_limbs()[0] as usize & 7
}

/// The points in affine coordinates, for one inversion.
pub fn normalize(points: &[Projective]) -> Vec<Affine> {
    let inverses = invert_all(points.iter().map(|point| point.z));
    points.iter().zip(inverses).map(|(p, z)| Affine::new_unchecked(p.x * z, p.y * z)).collect()
}

/// The points as `[u, v]` on the curve's Montgomery form, where u = (1 + y) / (1 − y) and v = u / x.
pub fn to_montgomery(points: &[Affine]) -> Vec<[Scalar; 2]> {
    let inverses = invert_all(points.iter().map(|point| (Scalar::ONE - point.y) * point.x));
    let convert = |(point, inverse): (&Affine, Scalar)| {
        let v = (Scalar::ONE + point.y) * inverse;
        [v * point.x, v]
    };
    points.iter().zip(inverses).map(convert).collect()
}

#[derive(Clone, PartialEq, Eq)]
pub struct BabyJubjub;

impl CurveConfig for BabyJubjub {
    type BaseField = Scalar;
    type ScalarField = Secret;

    const COFACTOR: &[u64] = &[8];
    const COFACTOR_INV: Secret =
        MontFp!("2394026564107420727433200628387514462817212225638746351800188703329891451411");
}

impl TECurveConfig for BabyJubjub {
    type MontCurveConfig = Self;

    const COEFF_A: Scalar = MontFp!("168700");
    const COEFF_D: Scalar = MontFp!("168696");
    const GENERATOR: Affine = Affine::new_unchecked(
        MontFp!("5299619240641551281634865583518297030282874472190772894086521144482721001553"),
        MontFp!("16950150798460657717958625567821834550301663161624707787222815936182638968203"),
    );
}

impl MontCurveConfig for BabyJubjub {
    type TECurveConfig = Self;

    const COEFF_A: Scalar = MontFp!("168698");
    const COEFF_B: Scalar = Scalar::ONE;
}

#[allow(unexpected_cfgs, reason = "the derived code asks for a feature of ark-ff")]
mod order {
    #[derive(ark_ff::MontConfig)]
    #[modulus = "2736030358979909402780800718157159386076813972158567259200215660948447373041"]
    #[generator = "31"]
    pub struct Config;
}
