//! BN254's fields for WASM, which has no carry flag and no product wider than 64 bits.
//!
//! An element is cut into nine limbs of 29 bits. A column of their products then fits a word, so nothing
//! is carried until the end.

#![cfg_attr(not(target_family = "wasm"), allow(dead_code, reason = "natively only a test uses it"))]

use std::array;
use std::hint::select_unpredictable;
use std::marker::PhantomData;

use ark_bn254::{FqConfig, FrConfig};
use ark_ff::{
    AdditiveGroup, BigInt, BigInteger, Field, Fp, Fp2, Fp2Config, Fp256, MontBackend, MontConfig,
    MontFp,
};

pub type NarrowFr = Element<Narrow<FrConfig>>;
pub type NarrowFq = Element<Narrow<FqConfig>>;
pub type NarrowFq2 = Fp2<NarrowFq2Config>;

type Element<C> = Fp256<MontBackend<C, 4>>;

const BITS: usize = 29;
const LIMBS: usize = 9;
const MASK: u64 = (1 << BITS) - 1;
/// Reducing divides by 2^261 and elements are held times 2^256, so one factor is shifted by the rest.
const SHIFT: usize = BITS * LIMBS - 256;
/// The most products whose sum overflows no column, and stays below twice a modulus of 254 bits.
const MAX_TERMS: usize = 4;

/// The field of `C`, whose modulus must be below 2^254.
pub struct Narrow<C>(PhantomData<C>);

impl<C: MontConfig<4>> MontConfig<4> for Narrow<C> {
    const MODULUS: BigInt<4> = C::MODULUS;
    const GENERATOR: Element<Self> = Fp::new_unchecked(C::GENERATOR.0);
    const TWO_ADIC_ROOT_OF_UNITY: Element<Self> = Fp::new_unchecked(C::TWO_ADIC_ROOT_OF_UNITY.0);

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
        *a = Self::reduced_sum([a], [b]);
    }

    #[inline(always)]
    fn square_in_place(a: &mut Element<Self>) {
        *a = Self::reduced_sum([a], [a]);
    }

    #[inline(always)]
    fn sum_of_products<const M: usize>(
        a: &[Element<Self>; M],
        b: &[Element<Self>; M],
    ) -> Element<Self> {
        if M <= MAX_TERMS {
            Self::reduced_sum(a.each_ref(), b.each_ref())
        } else {
            a.iter().zip(b).map(|(a, b)| *a * b).sum()
        }
    }
}

impl<C: MontConfig<4>> Narrow<C> {
    /// `a - b`, plus the modulus if that is negative. A branch here could not be predicted.
    #[inline(always)]
    fn subtract(mut a: BigInt<4>, b: &BigInt<4>) -> BigInt<4> {
        let negative = a.sub_with_borrow(b);
        a.add_with_carry(&BigInt(C::MODULUS.0.map(|limb| select_unpredictable(negative, limb, 0))));
        a
    }

    #[inline(never)]
    fn reduced_sum<const M: usize>(
        a: [&Element<Self>; M],
        b: [&Element<Self>; M],
    ) -> Element<Self> {
        let sum = sum_of_products(a.map(|it| &it.0.0), b.map(|it| &it.0.0), &C::MODULUS.0, C::INV);
        Fp::new_unchecked(Self::subtract(BigInt(sum), &C::MODULUS))
    }
}

pub struct NarrowFq2Config;

impl Fp2Config for NarrowFq2Config {
    type Fp = NarrowFq;

    const NONRESIDUE: NarrowFq = MontFp!("-1");
    const FROBENIUS_COEFF_FP2_C1: &[NarrowFq] = &[NarrowFq::ONE, Self::NONRESIDUE];

    #[inline(always)]
    fn mul_fp_by_nonresidue_in_place(element: &mut NarrowFq) -> &mut NarrowFq {
        *element = NarrowFq::ZERO - *element;
        element
    }
}

/// Repeats a block for each limb, so that every index is a constant and the limbs stay in registers.
macro_rules! for_each_limb {
    ($index:ident, $body:block) => {
        for_each_limb!($index, $body, 0 1 2 3 4 5 6 7 8)
    };
    ($index:ident, $body:block, $($number:literal)*) => {{
        $({
            let $index: usize = $number;
            $body
        })*
    }};
}

/// The sum of each `a[i] * b[i] / 2^256`, modulo `modulus` and below twice that. `inverse` is that of
/// `-modulus`, modulo 2^64.
#[inline(always)]
fn sum_of_products<const M: usize>(
    a: [&[u64; 4]; M],
    b: [&[u64; 4]; M],
    modulus: &[u64; 4],
    inverse: u64,
) -> [u64; 4] {
    let mut columns = [0_u64; 2 * LIMBS];
    for (a, b) in a.into_iter().zip(b) {
        let (a, b) = (split(a, SHIFT), split(b, 0));
        for_each_limb!(i, { for_each_limb!(j, { columns[i + j] += a[i] * b[j] }) });
    }
    let modulus = split(modulus, 0);
    for_each_limb!(i, {
        let multiple = columns[i].wrapping_mul(inverse) & MASK;
        for_each_limb!(j, { columns[i + j] += multiple * modulus[j] });
        columns[i + 1] += columns[i] >> BITS;
    });

    let (mut words, mut carry) = ([0; 5], 0);
    for_each_limb!(i, {
        let (column, start) = (columns[LIMBS + i] + carry, BITS * i);
        words[start / 64] |= (column & MASK) << (start % 64);
        words[start / 64 + 1] |= (column & MASK) >> 1 >> (63 - start % 64);
        carry = column >> BITS;
    });
    debug_assert_eq!((words[4], carry), (0, 0));
    array::from_fn(|i| words[i])
}

/// The limbs of a number times 2^`shift`.
#[inline(always)]
fn split(words: &[u64; 4], shift: usize) -> [u64; LIMBS] {
    let (padded, mut limbs) = ([0, words[0], words[1], words[2], words[3], 0], [0; LIMBS]);
    for_each_limb!(i, {
        let start = 64 + BITS * i - shift;
        let (word, bit) = (start / 64, start % 64);
        limbs[i] = (padded[word] >> bit | padded[word + 1] << 1 << (63 - bit)) & MASK;
    });
    limbs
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
            let [x, y] = [a, b].map(|it| Element::<Narrow<C>>::new_unchecked(it.0));
            let most = Element::sum_of_products(&[x; MAX_TERMS], &[y; MAX_TERMS]);
            let more = Element::sum_of_products(&[x; MAX_TERMS + 1], &[y; MAX_TERMS + 1]);
            let mixed = Element::sum_of_products(&[x, y], &[y, y]);
            let sum: Element<C> = [a * b; MAX_TERMS].iter().sum();
            assert_eq!(
                [x + y, x - y, x * y, x.square(), mixed, most, more].map(|it| it.0),
                [a + b, a - b, a * b, a.square(), a * b + b * b, sum, sum + a * b].map(|it| it.0)
            );
        }
    }

    #[test]
    fn both_narrow_fields_agree_with_arkworks() {
        agrees_with_arkworks::<FqConfig>();
        agrees_with_arkworks::<FrConfig>();
    }
}
