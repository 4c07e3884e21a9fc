//! BN254's fields, with faster arithmetic under arkworks' own traits.
//!
//! ark-ff uses its assembly only in a build that cannot run without ADX and BMI2. These fields ask the
//! processor instead. They also reduce without branching, since those branches cannot be predicted.

use std::hint::select_unpredictable;
use std::marker::PhantomData;

use ark_bn254::{FqConfig, FrConfig};
use ark_ff::{
    AdditiveGroup, BigInt, BigInteger, Field, Fp, Fp2, Fp2Config, Fp256, MontBackend, MontConfig,
    MontFp,
};

pub type Scalar = Element<Fast<FrConfig>>;
pub type FastFq = Element<Fast<FqConfig>>;
pub type FastFq2 = Fp2<FastFq2Config>;

type Element<C> = Fp256<MontBackend<C, 4>>;

/// The same element in another implementation of its field.
pub const fn cast<A: MontConfig<4>, B: MontConfig<4>>(element: Element<A>) -> Element<B> {
    Fp::new_unchecked(element.0)
}

/// The inverse of each element, or zero for zero, for the cost of one inversion.
///
/// arkworks' own version hands work to other threads. A thread that waits for those takes on other work,
/// so it could deadlock while it fills a `LazyLock`.
pub fn invert_all<F: Field>(elements: impl Iterator<Item = F>) -> Vec<F> {
    let (mut product, mut steps) = (F::ONE, Vec::new());
    for element in elements {
        steps.push((element, product));
        if !element.is_zero() {
            product *= element;
        }
    }
    let mut inverse = product.inverse().expect("no factor is zero");
    let mut inverses = vec![F::ZERO; steps.len()];
    for (result, (element, earlier_product)) in inverses.iter_mut().zip(steps).rev() {
        if !element.is_zero() {
            *result = inverse * earlier_product;
            inverse *= element;
        }
    }
    inverses
}

/// The field of `C`, whose modulus must be below 2^255 so that no sum overflows.
pub struct Fast<C>(PhantomData<C>);

impl<C: MontConfig<4>> MontConfig<4> for Fast<C> {
    const MODULUS: BigInt<4> = C::MODULUS;
    const GENERATOR: Element<Self> = cast(C::GENERATOR);
    const TWO_ADIC_ROOT_OF_UNITY: Element<Self> = cast(C::TWO_ADIC_ROOT_OF_UNITY);

    #[inline(always)]
    fn add_assign(a: &mut Element<Self>, b: &Element<Self>) {
        a.0.add_with_carry(&b.0);
        a.0 = Self::subtract(a.0, &Self::MODULUS);
    }

    #[inline(always)]
    fn sub_assign(a: &mut Element<Self>, b: &Element<Self>) {
        a.0 = Self::subtract(a.0, &b.0);
    }

    #[inline(always)]
    fn mul_assign(a: &mut Element<Self>, b: &Element<Self>) {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("adx") && is_x86_feature_detected!("bmi2") {
            // The macro expands to an unsafe block that needs just those two extensions.
            use std as ark_std;
            ark_ff::x86_64_asm_mul!(4, (a.0).0, (b.0).0);
            *a = Self::subtract(BigInt(*a), &Self::MODULUS).0;
            return;
        }
        *a = Self::portable_product(*a, *b);
    }

    #[inline(always)]
    fn square_in_place(a: &mut Element<Self>) {
        Self::mul_assign(a, &a.clone());
    }

    /// arkworks' portable code reduces once for the whole sum, which beats a product at a time.
    #[inline(always)]
    fn sum_of_products<const M: usize>(
        a: &[Element<Self>; M],
        b: &[Element<Self>; M],
    ) -> Element<Self> {
        cast(C::sum_of_products(&a.map(cast), &b.map(cast)))
    }
}

impl<C: MontConfig<4>> Fast<C> {
    /// `a - b`, plus the modulus if that is negative.
    #[inline(always)]
    fn subtract(mut a: BigInt<4>, b: &BigInt<4>) -> BigInt<4> {
        let negative = a.sub_with_borrow(b);
        a.add_with_carry(&BigInt(C::MODULUS.0.map(|limb| select_unpredictable(negative, limb, 0))));
        a
    }

    #[cfg_attr(target_arch = "x86_64", cold)]
    fn portable_product(a: Element<Self>, b: Element<Self>) -> Element<Self> {
        cast(cast::<_, C>(a) * cast::<_, C>(b))
    }
}

pub struct FastFq2Config;

impl Fp2Config for FastFq2Config {
    type Fp = FastFq;

    const NONRESIDUE: FastFq = MontFp!("-1");
    const FROBENIUS_COEFF_FP2_C1: &[FastFq] = &[FastFq::ONE, Self::NONRESIDUE];

    #[inline(always)]
    fn mul_fp_by_nonresidue_in_place(element: &mut FastFq) -> &mut FastFq {
        *element = FastFq::ZERO - *element;
        element
    }
}

#[cfg(test)]
mod tests {
    use ark_ff::UniformRand;
    use rand::SeedableRng;
    use rand::rngs::StdRng;

    use super::*;

    fn agrees_with_arkworks<C: MontConfig<4>>() {
        let mut rng = StdRng::seed_from_u64(1);
        // Elements are held times 2^256, so the extreme limbs belong to other elements than ±1.
        let (one, least) = (Element::<C>::ONE, Element::<C>::new_unchecked(BigInt::one()));
        let mut elements = vec![Element::<C>::ZERO, one, -one, least, -least];
        elements.extend((0..200).map(|_| Element::<C>::rand(&mut rng)));
        for (&a, &b) in elements.iter().flat_map(|a| elements.iter().map(move |b| (a, b))) {
            let (x, y) = (cast::<C, Fast<C>>(a), cast::<C, Fast<C>>(b));
            let fast = [x + y, x - y, x * y, Fast::portable_product(x, y), x.square()];
            assert_eq!(fast.map(cast), [a + b, a - b, a * b, a * b, a.square()]);
        }
    }

    #[test]
    fn both_fast_fields_agree_with_arkworks() {
        agrees_with_arkworks::<FqConfig>();
        agrees_with_arkworks::<FrConfig>();
    }
}
