//! Adding eight pairs of points at a time, with the 52-bit multiplications of AVX-512 IFMA.

use std::arch::x86_64::*;
use std::array;

use ark_bn254::FqConfig;
use ark_ff::{AdditiveGroup, Field, MontConfig};

use super::point::{Curve, Point, Term, prefetch};
use crate::field::{FastFq, invert_all};

const LANES: usize = 8;
const LIMB_MASK: u64 = (1 << 52) - 1;

/// The modulus of the coordinates, in limbs of 52 bits.
const MODULUS: [u64; 5] = {
    let [a, b, c, d] = FqConfig::MODULUS.0;
    let m = LIMB_MASK;
    [a & m, (a >> 52 | b << 12) & m, (b >> 40 | c << 24) & m, (c >> 28 | d << 36) & m, d >> 16]
};

/// Exists only on a processor that has these instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Avx512(());

impl Avx512 {
    pub fn detect() -> Option<Self> {
        (is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512ifma"))
            .then_some(Self(()))
    }

    /// Adds each pair by the chord through it. Where the two share their x, or one is infinity, that
    /// sum is meaningless and the result is false.
    pub fn add_by_chords<C: Curve>(self, pairs: &[[Term<C>; 2]], sums: &mut [Point<C>]) -> bool {
        // SAFETY: `self` was made by `detect`, which found the extensions that these calls need.
        unsafe {
            match C::Fast::extension_degree() {
                1 => add_by_chords::<C, 1>(pairs, sums),
                _ => add_by_chords::<C, 2>(pairs, sums),
            }
        }
    }
}

#[target_feature(enable = "avx512f,avx512ifma")]
fn add_by_chords<C: Curve, const PARTS: usize>(
    pairs: &[[Term<C>; 2]],
    sums: &mut [Point<C>],
) -> bool {
    let (one, zero) = (C::Fast::ONE, C::Fast::ZERO);
    let [one, zero] = [&one, &zero].map(|it| Coordinates::<PARTS>::load::<C>([it; LANES]));
    let x_of = |terms: [&Term<C>; LANES]| Coordinates::load::<C>(terms.map(|term| &term.point.x));
    let y_of = |terms: [&Term<C>; LANES]| {
        let y = Coordinates::load::<C>(terms.map(|term| &term.point.y));
        let negative = terms.iter().rfold(0, |mask, term| mask << 1 | u8::from(term.negative));
        if negative == 0 { y } else { y.replace(negative, &zero.minus(&y)) }
    };
    let run_of = |px: &Coordinates<PARTS>, qx: &Coordinates<PARTS>| {
        let run = qx.minus(px);
        run.replace(run.zeros(), &one)
    };

    let mut product = one;
    let mut earlier_products = Vec::with_capacity(pairs.len().div_ceil(LANES));
    for (i, batch) in pairs.chunks(LANES).enumerate() {
        prefetch(pairs, (i + 2) * LANES..(i + 3) * LANES);
        earlier_products.push(product);
        product = product.times(&run_of(&x_of(side(batch, 0)), &x_of(side(batch, 1))));
    }

    let mut products = [C::Fast::ZERO; LANES];
    product.store::<C, _>(&mut products, |product| product);
    let inverses = invert_all(products.into_iter());
    let mut inverse = Coordinates::load::<C>(array::from_fn(|lane| &inverses[lane]));
    let batches = pairs.chunks(LANES).zip(sums.chunks_mut(LANES)).zip(&earlier_products);
    let mut exceptions = 0;
    for (i, ((batch, sums), earlier_product)) in batches.enumerate().rev() {
        prefetch(pairs, i.saturating_sub(1) * LANES..i * LANES);
        let (p, q) = (side(batch, 0), side(batch, 1));
        let (px, qx, py, qy) = (x_of(p), x_of(q), y_of(p), y_of(q));
        exceptions |= qx.minus(&px).zeros() | py.zeros() | qy.zeros();
        let slope = qy.minus(&py).times(&earlier_product.times(&inverse));
        inverse = inverse.times(&run_of(&px, &qx));
        let x = slope.square().minus(&px).minus(&qx);
        let y = slope.times(&px.minus(&x)).minus(&py);
        x.store::<C, _>(sums, |sum| &mut sum.x);
        y.store::<C, _>(sums, |sum| &mut sum.y);
    }
    exceptions == 0
}

/// The first or the second term of each pair. With fewer pairs than lanes, the last is repeated.
#[inline(always)]
fn side<T>(pairs: &[[T; 2]], index: usize) -> [&T; LANES] {
    array::from_fn(|lane| &pairs[lane.min(pairs.len() - 1)][index])
}

/// Eight coordinates. Each has a real part, and in G2 an imaginary part too.
#[derive(Clone, Copy)]
struct Coordinates<const PARTS: usize>([Elements; PARTS]);

impl<const PARTS: usize> Coordinates<PARTS> {
    #[inline]
    #[target_feature(enable = "avx512f,avx512ifma")]
    fn load<C: Curve>(coordinates: [&C::Fast; LANES]) -> Self {
        let mut parts = [[_mm512_setzero_si512(); 5]; PARTS];
        for (index, part) in parts.iter_mut().enumerate() {
            *part = load(coordinates.map(|coordinate| C::part(coordinate, index)));
        }
        Self(parts)
    }

    /// Writes one lane to the `coordinate` of each of the `targets`, which may be fewer than the lanes.
    #[inline]
    #[target_feature(enable = "avx512f,avx512ifma")]
    fn store<C: Curve, T>(&self, targets: &mut [T], coordinate: impl Fn(&mut T) -> &mut C::Fast) {
        for (index, part) in self.0.iter().enumerate() {
            for (target, words) in targets.iter_mut().zip(store(part)) {
                C::part_mut(coordinate(target), index).0.0 = words;
            }
        }
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512ifma")]
    fn minus(mut self, other: &Self) -> Self {
        for (part, other) in self.0.iter_mut().zip(&other.0) {
            *part = difference(part, other);
        }
        self
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512ifma")]
    fn times(mut self, other: &Self) -> Self {
        if let ([a, b], [c, d]) = (&mut self.0[..], &other.0[..]) {
            let (ac, bd, all) = (product(a, c), product(b, d), product(&sum(a, b), &sum(c, d)));
            (*a, *b) = (difference(&ac, &bd), difference(&difference(&all, &ac), &bd));
        } else {
            self.0[0] = product(&self.0[0], &other.0[0]);
        }
        self
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512ifma")]
    fn square(mut self) -> Self {
        let [a, b] = &mut self.0[..] else { return self.times(&self) };
        (*a, *b) = (product(&sum(a, b), &difference(a, b)), product(&sum(a, a), b));
        self
    }

    /// The lanes that hold zero.
    #[inline]
    #[target_feature(enable = "avx512f,avx512ifma")]
    fn zeros(&self) -> __mmask8 {
        let mut any = _mm512_setzero_si512();
        for &limb in self.0.as_flattened() {
            any = _mm512_or_si512(any, limb);
        }
        _mm512_testn_epi64_mask(any, any)
    }

    /// Takes the given lanes from `other`.
    #[inline]
    #[target_feature(enable = "avx512f,avx512ifma")]
    fn replace(mut self, lanes: __mmask8, other: &Self) -> Self {
        for (limb, &other) in self.0.as_flattened_mut().iter_mut().zip(other.0.as_flattened()) {
            *limb = _mm512_mask_blend_epi64(lanes, *limb, other);
        }
        self
    }
}

/// Eight elements of the base field, as five vectors of 52-bit limbs with the lowest first. They are
/// below the modulus and in Montgomery form for 2^256, as arkworks holds them.
type Elements = [__m512i; 5];

#[inline]
#[target_feature(enable = "avx512f,avx512ifma")]
fn load(elements: [&FastFq; LANES]) -> Elements {
    let two = |low: usize, high: usize| {
        // SAFETY: four words and a 256-bit vector have the same size, and no invalid values.
        let vector =
            |lane: usize| unsafe { std::mem::transmute::<[u64; 4], __m256i>(elements[lane].0.0) };
        _mm512_inserti64x4::<1>(_mm512_castsi256_si512(vector(low)), vector(high))
    };
    let [a, b, c, d] = transpose([two(0, 4), two(1, 5), two(2, 6), two(3, 7)]);
    let limb = |low, high| _mm512_and_si512(_mm512_or_si512(low, high), splat(LIMB_MASK));
    [
        limb(a, a),
        limb(_mm512_srli_epi64::<52>(a), _mm512_slli_epi64::<12>(b)),
        limb(_mm512_srli_epi64::<40>(b), _mm512_slli_epi64::<24>(c)),
        limb(_mm512_srli_epi64::<28>(c), _mm512_slli_epi64::<36>(d)),
        _mm512_srli_epi64::<16>(d),
    ]
}

/// The four words of each element.
#[inline]
#[target_feature(enable = "avx512f,avx512ifma")]
fn store(&[a, b, c, d, e]: &Elements) -> [[u64; 4]; LANES] {
    let vectors = transpose([
        _mm512_or_si512(a, _mm512_slli_epi64::<52>(b)),
        _mm512_or_si512(_mm512_srli_epi64::<12>(b), _mm512_slli_epi64::<40>(c)),
        _mm512_or_si512(_mm512_srli_epi64::<24>(c), _mm512_slli_epi64::<28>(d)),
        _mm512_or_si512(_mm512_srli_epi64::<36>(d), _mm512_slli_epi64::<16>(e)),
    ]);
    // SAFETY: both types have the same size, and no invalid values.
    let halves = unsafe { std::mem::transmute::<[__m512i; 4], [[[u64; 4]; 2]; 4]>(vectors) };
    array::from_fn(|lane| halves[lane % 4][lane / 4])
}

/// Transposes two squares of 4 × 4 words: that of the vectors' low halves, and that of their high halves.
#[inline]
#[target_feature(enable = "avx512f,avx512ifma")]
fn transpose([a, b, c, d]: [__m512i; 4]) -> [__m512i; 4] {
    let even = (_mm512_unpacklo_epi64(a, b), _mm512_unpacklo_epi64(c, d));
    let odd = (_mm512_unpackhi_epi64(a, b), _mm512_unpackhi_epi64(c, d));
    let low = _mm512_setr_epi64(0, 1, 8, 9, 4, 5, 12, 13);
    let high = _mm512_setr_epi64(2, 3, 10, 11, 6, 7, 14, 15);
    let pick = |(x, y), words| _mm512_permutex2var_epi64(x, words, y);
    [pick(even, low), pick(odd, low), pick(even, high), pick(odd, high)]
}

#[inline]
#[target_feature(enable = "avx512f,avx512ifma")]
fn sum(a: &Elements, b: &Elements) -> Elements {
    let mut limbs = *a;
    for i in 0..5 {
        limbs[i] = _mm512_sub_epi64(_mm512_add_epi64(a[i], b[i]), splat(MODULUS[i]));
    }
    reduce(limbs)
}

#[inline]
#[target_feature(enable = "avx512f,avx512ifma")]
fn difference(a: &Elements, b: &Elements) -> Elements {
    let mut limbs = *a;
    for i in 0..5 {
        limbs[i] = _mm512_sub_epi64(a[i], b[i]);
    }
    reduce(limbs)
}

/// Montgomery multiplication. Five limbs divide by 2^260 where 2^256 is wanted, so `a` goes in times 16.
#[inline]
#[target_feature(enable = "avx512f,avx512ifma")]
fn product(a: &Elements, b: &Elements) -> Elements {
    let zero = _mm512_setzero_si512();
    let mut total = [zero; 6];
    for i in 0..5 {
        // The multiplications read only the low 52 bits of each operand.
        let below = if i == 0 { zero } else { _mm512_srli_epi64::<48>(a[i - 1]) };
        let limb = _mm512_or_si512(_mm512_slli_epi64::<4>(a[i]), below);
        for j in 0..5 {
            total[j] = _mm512_madd52lo_epu64(total[j], limb, b[j]);
            total[j + 1] = _mm512_madd52hi_epu64(total[j + 1], limb, b[j]);
        }
        // This multiple of the modulus clears the lowest limb.
        let factor = _mm512_madd52lo_epu64(zero, total[0], splat(FqConfig::INV));
        for j in 0..5 {
            total[j] = _mm512_madd52lo_epu64(total[j], factor, splat(MODULUS[j]));
            total[j + 1] = _mm512_madd52hi_epu64(total[j + 1], factor, splat(MODULUS[j]));
        }
        let lowest = _mm512_add_epi64(total[1], _mm512_srli_epi64::<52>(total[0]));
        total = [lowest, total[2], total[3], total[4], total[5], zero];
    }
    // The total is below twice the modulus, because 16 times the modulus is below 2^260.
    let mut limbs = *a;
    for i in 0..5 {
        limbs[i] = _mm512_sub_epi64(total[i], splat(MODULUS[i]));
    }
    reduce(limbs)
}

/// Takes signed limbs of any size whose number is within one modulus of zero, and adds the modulus if
/// that is negative.
#[inline]
#[target_feature(enable = "avx512f,avx512ifma")]
fn reduce(mut limbs: Elements) -> Elements {
    let mut top = limbs[0];
    for &limb in &limbs[1..] {
        top = _mm512_add_epi64(limb, _mm512_srai_epi64::<52>(top));
    }
    let negative = _mm512_cmplt_epi64_mask(top, _mm512_setzero_si512());
    let mut carry = _mm512_setzero_si512();
    for (limb, modulus) in limbs.iter_mut().zip(MODULUS) {
        let raised = _mm512_mask_add_epi64(*limb, negative, *limb, splat(modulus));
        let total = _mm512_add_epi64(raised, carry);
        (*limb, carry) =
            (_mm512_and_si512(total, splat(LIMB_MASK)), _mm512_srai_epi64::<52>(total));
    }
    limbs
}

#[inline]
#[target_feature(enable = "avx512f,avx512ifma")]
fn splat(word: u64) -> __m512i {
    _mm512_set1_epi64(word.cast_signed())
}
