//! Affine points over the fast fields.

use std::ops::Range;

use ark_bn254::{Fq, Fq2, g1, g2};
use ark_ec::AffineRepr;
use ark_ec::short_weierstrass::{Affine, SWCurveConfig};
use ark_ff::{AdditiveGroup, Field, Zero};

use crate::field::{FastFq, FastFq2, cast};

/// A curve whose coordinates have a fast field.
pub trait Curve: SWCurveConfig {
    type Fast: Field<BasePrimeField = FastFq>;

    fn to_fast(coordinate: Self::BaseField) -> Self::Fast;
    fn from_fast(coordinate: Self::Fast) -> Self::BaseField;

    /// A coordinate's real part (0) or its imaginary part (1).
    #[cfg(target_arch = "x86_64")]
    fn part(coordinate: &Self::Fast, index: usize) -> &FastFq;
    #[cfg(target_arch = "x86_64")]
    fn part_mut(coordinate: &mut Self::Fast, index: usize) -> &mut FastFq;
}

impl Curve for g1::Config {
    type Fast = FastFq;

    fn to_fast(coordinate: Fq) -> FastFq {
        cast(coordinate)
    }

    fn from_fast(coordinate: FastFq) -> Fq {
        cast(coordinate)
    }

    #[cfg(target_arch = "x86_64")]
    fn part(coordinate: &FastFq, _: usize) -> &FastFq {
        coordinate
    }

    #[cfg(target_arch = "x86_64")]
    fn part_mut(coordinate: &mut FastFq, _: usize) -> &mut FastFq {
        coordinate
    }
}

impl Curve for g2::Config {
    type Fast = FastFq2;

    fn to_fast(coordinate: Fq2) -> FastFq2 {
        FastFq2::new(cast(coordinate.c0), cast(coordinate.c1))
    }

    fn from_fast(coordinate: FastFq2) -> Fq2 {
        Fq2::new(cast(coordinate.c0), cast(coordinate.c1))
    }

    #[cfg(target_arch = "x86_64")]
    fn part(coordinate: &FastFq2, index: usize) -> &FastFq {
        if index == 0 { &coordinate.c0 } else { &coordinate.c1 }
    }

    #[cfg(target_arch = "x86_64")]
    fn part_mut(coordinate: &mut FastFq2, index: usize) -> &mut FastFq {
        if index == 0 { &mut coordinate.c0 } else { &mut coordinate.c1 }
    }
}

/// (0, 0) stands for infinity. A point starts at a cache line, so that reading it takes no more lines
/// than it must.
#[repr(align(64))]
pub struct Point<C: Curve> {
    pub x: C::Fast,
    pub y: C::Fast,
}

impl<C: Curve> Point<C> {
    pub const INFINITY: Self = Self { x: C::Fast::ZERO, y: C::Fast::ZERO };

    pub fn new(point: Affine<C>) -> Self {
        point.xy().map_or(Self::INFINITY, |(x, y)| Self { x: C::to_fast(x), y: C::to_fast(y) })
    }

    /// Neither curve has a point of order two, so no other point has y = 0.
    pub fn is_infinity(&self) -> bool {
        self.y.is_zero()
    }

    pub fn affine(&self) -> Affine<C> {
        if self.is_infinity() {
            return Affine::identity();
        }
        Affine::new_unchecked(C::from_fast(self.x), C::from_fast(self.y))
    }
}

/// A point or its negative, on its way into the sum of a group.
pub struct Term<'a, C: Curve> {
    pub point: &'a Point<C>,
    pub negative: bool,
    pub group: u32,
}

impl<C: Curve> Term<'_, C> {
    /// The point with its sign applied. The sign cannot be predicted, so there is no branch on it.
    #[inline(always)]
    pub fn signed(&self) -> Point<C> {
        let Point { x, y } = *self.point;
        Point { x, y: [y, C::Fast::ZERO - y][usize::from(self.negative)] }
    }
}

/// Asks the processor to fetch the points of the pairs in `range`, which lie scattered over the key.
#[inline(always)]
pub fn prefetch<C: Curve>(pairs: &[[Term<C>; 2]], range: Range<usize>) {
    for _term in pairs.get(range).unwrap_or_default().as_flattened() {
        #[cfg(target_arch = "x86_64")]
        for line in (0..size_of::<Point<C>>()).step_by(64) {
            use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
            let address = std::ptr::from_ref(_term.point).cast::<i8>().wrapping_add(line);
            // SAFETY: every x86-64 processor has this instruction, and it changes no memory.
            unsafe { _mm_prefetch::<_MM_HINT_T0>(address) };
        }
    }
}

impl<C: Curve> Copy for Point<C> {}

impl<C: Curve> Clone for Point<C> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<C: Curve> Copy for Term<'_, C> {}

impl<C: Curve> Clone for Term<'_, C> {
    fn clone(&self) -> Self {
        *self
    }
}
