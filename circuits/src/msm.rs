//! Multi-scalar multiplication, where nearly all of a proof's time goes.
//!
//! This is Pippenger's method. Each scalar is cut into signed digits, and for each digit position the
//! points are sorted into buckets by their digit. Unlike arkworks it adds in affine coordinates, many
//! pairs to one inversion, which takes six multiplications a point instead of ten.

use std::ops::Range;

use ark_bn254::{Fq, Fq2, g1, g2};
use ark_ec::short_weierstrass::{Affine, Projective, SWCurveConfig};
use ark_ec::{AffineRepr, CurveGroup};
use ark_ff::{AdditiveGroup, Field, Zero};
use rayon::prelude::*;
use zeroize::Zeroizing;

use crate::encoding::word;
use crate::field::{FastFq, FastFq2, Scalar, cast};

/// A curve whose coordinates have a fast field.
pub trait Curve: SWCurveConfig {
    type Fast: Field;

    fn to_fast(coordinate: Self::BaseField) -> Self::Fast;
    fn from_fast(coordinate: Self::Fast) -> Self::BaseField;
}

impl Curve for g1::Config {
    type Fast = FastFq;

    fn to_fast(coordinate: Fq) -> FastFq {
        cast(coordinate)
    }

    fn from_fast(coordinate: FastFq) -> Fq {
        cast(coordinate)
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
}

/// The sum of each point times its scalar.
pub fn msm<C: Curve>(points: &[Affine<C>], scalars: &[Scalar]) -> Projective<C> {
    let mut digits = Zeroizing::new(vec![[0; 36]; points.len()]);
    for ((point, &scalar), digits) in points.iter().zip(scalars).zip(digits.iter_mut()) {
        if !point.is_zero() {
            digits[..32].copy_from_slice(&(word(scalar) << 1_usize).to_le_bytes::<32>());
        }
    }

    // Eight to sixteen points a bucket balance filling the buckets against summing them.
    let width = (points.len().max(16).ilog2() as usize - 2).min(16);
    let sums: Vec<_> = (0..SCALAR_BITS.div_ceil(width))
        .into_par_iter()
        .with_max_len(1)
        .map(|position| {
            let digits = digits.iter().map(|scalar| digit(scalar, position, width));
            weighted_sum(points, &Zeroizing::new(digits.collect::<Vec<_>>()), width)
        })
        .collect();
    sums.into_iter().rfold(Projective::ZERO, |total, sum| shift(total, width) + sum)
}

/// The bits of a scalar, and one for its sign.
const SCALAR_BITS: usize = 255;

/// Booth's signed digit, from −2^(width−1) to 2^(width−1), of a scalar that is given doubled and padded.
#[inline]
fn digit(doubled: &[u8; 36], position: usize, width: usize) -> i32 {
    let start = position * width;
    let bytes = std::array::from_fn(|i| doubled[start / 8 + i]);
    let bits = (i32::from_le_bytes(bytes) >> (start % 8)) & ((2 << width) - 1);
    ((bits + 1) >> 1) - (bits & (1 << width))
}

/// The sum of each point times its digit.
fn weighted_sum<C: Curve>(points: &[Affine<C>], digits: &[i32], width: usize) -> Projective<C> {
    let signed = points.iter().zip(digits).filter(|(_, digit)| **digit != 0);
    let buckets = sum_groups(
        (1 << (width - 1)) + 1,
        signed.map(|(&point, digit)| (digit.unsigned_abs() as usize, Point::signed(point, *digit))),
    );

    // With the buckets in a grid, a bucket's weight is its row times the grid's width plus its column.
    // That leaves only one sum for each row and column to be weighted in projective coordinates.
    let column_bits = width / 2;
    let columns = 1 << column_bits;
    let filled = buckets.iter().copied().enumerate().filter(|(_, point)| !point.is_infinity());
    let lines = sum_groups(
        columns + buckets.len().div_ceil(columns),
        filled.flat_map(|(i, point)| [(i % columns, point), (columns + (i >> column_bits), point)]),
    );
    shift(weighted_by_index(&lines[columns..]), column_bits) + weighted_by_index(&lines[..columns])
}

/// The sum of each point times its index.
fn weighted_by_index<C: Curve>(points: &[Point<C>]) -> Projective<C> {
    let (mut suffix, mut total) = (Projective::ZERO, Projective::ZERO);
    for point in points[1..].iter().rev() {
        suffix += point.affine();
        total += suffix;
    }
    total
}

fn shift<C: Curve>(point: Projective<C>, bits: usize) -> Projective<C> {
    (0..bits).fold(point, |point, _| point.double())
}

/// The sum of each of `count` groups, given every point with the number of its group.
fn sum_groups<C: Curve>(
    count: usize,
    members: impl Iterator<Item = (usize, Point<C>)> + Clone,
) -> Vec<Point<C>> {
    let mut sizes = vec![0; count];
    members.clone().for_each(|(group, _)| sizes[group] += 1);
    let mut groups: Vec<Range<usize>> = Vec::with_capacity(count);
    let mut total = 0;
    for size in sizes {
        groups.push(total..total);
        total += size;
    }
    let mut points = vec![Point::INFINITY; total];
    members.for_each(|(group, point)| {
        points[groups[group].end] = point;
        groups[group].end += 1;
    });

    // Each pass adds the second half of every group to its first.
    let mut pairs = Vec::with_capacity(total / 2);
    loop {
        pairs.clear();
        for group in &mut groups {
            let middle = group.end - group.len() / 2;
            pairs.extend((group.start..middle).zip(middle..group.end));
            group.end = middle;
        }
        if pairs.is_empty() {
            break;
        }
        add_pairs(&mut points, &pairs);
    }
    groups
        .into_iter()
        .map(|mut group| group.next().map_or(Point::INFINITY, |i| points[i]))
        .collect()
}

/// Adds the second point of each pair to the first, with one inversion for them all.
fn add_pairs<C: Curve>(points: &mut [Point<C>], pairs: &[(usize, usize)]) {
    let mut product = C::Fast::ONE;
    let mut chords = Vec::with_capacity(pairs.len());
    for &(first, second) in pairs {
        let (p, q) = (&points[first], &points[second]);
        if p.x == q.x || p.is_infinity() || q.is_infinity() {
            points[first] = Point::new((p.affine() + q.affine()).into_affine());
        } else {
            chords.push((first, second, product));
            product *= q.x - p.x;
        }
    }

    let mut inverse = product.inverse().expect("no factor is zero");
    for (first, second, earlier_product) in chords.into_iter().rev() {
        let (p, q) = (&points[first], &points[second]);
        let slope = (q.y - p.y) * earlier_product * inverse;
        inverse *= q.x - p.x;
        let x = slope.square() - p.x - q.x;
        points[first] = Point { x, y: slope * (p.x - x) - p.y };
    }
}

/// An affine point over the fast field. (0, 0) stands for infinity.
struct Point<C: Curve> {
    x: C::Fast,
    y: C::Fast,
}

impl<C: Curve> Copy for Point<C> {}

impl<C: Curve> Clone for Point<C> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<C: Curve> Point<C> {
    const INFINITY: Self = Self { x: C::Fast::ZERO, y: C::Fast::ZERO };

    fn new(point: Affine<C>) -> Self {
        point.xy().map_or(Self::INFINITY, |(x, y)| Self { x: C::to_fast(x), y: C::to_fast(y) })
    }

    /// The point, negated if `sign` is negative.
    #[inline(always)]
    fn signed(point: Affine<C>, sign: i32) -> Self {
        let Self { x, y } = Self::new(point);
        Self { x, y: [y, C::Fast::ZERO - y][usize::from(sign < 0)] }
    }

    /// Neither curve has a point of order two, so no other point has y = 0.
    fn is_infinity(&self) -> bool {
        self.y.is_zero()
    }

    fn affine(&self) -> Affine<C> {
        if self.is_infinity() {
            return Affine::identity();
        }
        Affine::new_unchecked(C::from_fast(self.x), C::from_fast(self.y))
    }
}

#[cfg(test)]
mod tests {
    use ark_bn254::Fr;
    use ark_ec::VariableBaseMSM;
    use ark_ff::UniformRand;
    use rand::rngs::StdRng;
    use rand::seq::SliceRandom;
    use rand::{Rng, SeedableRng};

    use super::*;

    /// Few distinct points and scalars, so that doublings, cancellations and infinity all come up.
    fn agrees_with_arkworks<C: Curve<ScalarField = Fr>>() {
        let rng = &mut StdRng::seed_from_u64(2);
        let mut pool: Vec<Affine<C>> = (0..8).map(|_| Affine::rand(rng)).collect();
        pool.extend([-pool[0], -pool[1], Affine::identity()]);
        let special = [Fr::ZERO, Fr::ONE, -Fr::ONE, Fr::from(u128::MAX), Fr::from(1 << 7)];
        for len in [0, 1, 2, 15, 33, 100, 300, 1100] {
            let points: Vec<_> = (0..len).map(|_| *pool.choose(rng).unwrap()).collect();
            let scalars: Vec<_> = (0..len)
                .map(|_| {
                    special.get(rng.gen_range(0..10)).copied().unwrap_or_else(|| Fr::rand(rng))
                })
                .collect();
            let fast: Vec<Scalar> = scalars.iter().copied().map(cast).collect();
            assert_eq!(msm(&points, &fast), Projective::msm(&points, &scalars).unwrap(), "{len}");
        }
    }

    #[test]
    fn sums_agree_with_arkworks_in_both_groups() {
        agrees_with_arkworks::<g1::Config>();
        agrees_with_arkworks::<g2::Config>();
    }
}
