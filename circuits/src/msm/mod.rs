//! Multi-scalar multiplication, where most of a proof's time goes.
//!
//! This is Pippenger's method. Each scalar is cut into signed digits, and for each digit position the
//! points are summed in buckets by their digit.

#[cfg(target_arch = "x86_64")]
mod avx512;
mod groups;
mod point;
#[cfg(test)]
mod tests;

use ark_ec::AffineRepr;
use ark_ec::short_weierstrass::{Affine, Projective};
use ark_ff::AdditiveGroup;
use rayon::prelude::*;
use zeroize::Zeroizing;

use crate::encoding::word;
use crate::field::Scalar;
use point::{Curve, Point, Term};

pub use groups::Arithmetic;

/// The bits of a scalar, and one for its sign.
const SCALAR_BITS: usize = 255;

/// A list of points from a key, without those at infinity.
pub struct Bases<C: Curve> {
    points: Vec<Point<C>>,
    /// Where each was in the list.
    places: Vec<u32>,
}

impl<C: Curve> Bases<C> {
    pub fn new(list: impl Iterator<Item = Affine<C>>) -> Self {
        let capacity = list.size_hint().0;
        let (mut points, mut places) = (Vec::with_capacity(capacity), Vec::with_capacity(capacity));
        for (place, point) in (0..).zip(list).filter(|(_, point)| !point.is_zero()) {
            points.push(Point::new(point));
            places.push(place);
        }
        Self { points, places }
    }

    /// The sum of each point times the `scalar` of its place in the list.
    pub fn msm(&self, arithmetic: Arithmetic, scalar: impl Fn(usize) -> Scalar) -> Projective<C> {
        let mut doubled = Zeroizing::new(vec![[0; 5]; self.points.len()]);
        for (&place, doubled) in self.places.iter().zip(doubled.iter_mut()) {
            doubled[..4].copy_from_slice((word(scalar(place as usize)) << 1_usize).as_limbs());
        }

        // A position costs one addition for each point, and a little more than one for each bucket.
        let cost =
            |width: &usize| SCALAR_BITS.div_ceil(*width) * (self.points.len() + (3 << width) / 4);
        let width = (2..16).min_by_key(cost).expect("the range is not empty");
        let grid = Grid { width, column_bits: width / 2 };

        let lines: Vec<_> = (0..SCALAR_BITS.div_ceil(width))
            .into_par_iter()
            .map_init(Vec::new, |scratch, position| {
                let digits = doubled.iter().map(|scalar| digit(scalar, position, width));
                let digits = Zeroizing::new(digits.collect::<Vec<_>>());
                let terms = self.points.iter().zip(digits.iter()).filter(|(_, digit)| **digit != 0);
                let terms = terms.map(|(point, digit)| Term {
                    point,
                    negative: *digit < 0,
                    group: digit.unsigned_abs(),
                });
                let buckets = arithmetic.sum_groups(grid.buckets(), terms, scratch);
                arithmetic.sum_groups(grid.lines(), grid.line_terms(&buckets), scratch)
            })
            .collect();

        // What remains has small weights. Summing it by each bit of those leaves one point for each
        // bit of a scalar.
        let terms = lines.iter().enumerate().flat_map(|(position, lines)| {
            filled(lines).flat_map(move |(line, point)| {
                let bits = (0..width).filter(move |bit| grid.weight(line) >> bit & 1 == 1);
                bits.map(move |bit| positive(point, position * width + bit))
            })
        });
        let by_bit = arithmetic.sum_groups(lines.len() * width, terms, &mut Vec::new());
        by_bit.iter().rfold(Projective::ZERO, |total, point| total.double() + point.affine())
    }
}

/// Booth's signed digit, from −2^(width−1) to 2^(width−1), of a scalar that is given doubled and padded.
#[inline]
fn digit(doubled: &[u64; 5], position: usize, width: usize) -> i32 {
    let (limb, shift) = (position * width / 64, position * width % 64);
    let bits = (u128::from(doubled[limb + 1]) << 64 | u128::from(doubled[limb])) >> shift;
    let bits = bits as i32 & ((2 << width) - 1);
    ((bits + 1) >> 1) - (bits & (1 << width))
}

/// The buckets of one position, laid out in rows. A bucket's weight is then its row's plus its column's,
/// so only the sums of those few lines are left to be weighted. The columns are numbered first.
#[derive(Clone, Copy)]
struct Grid {
    /// The bits of a digit.
    width: usize,
    column_bits: usize,
}

impl Grid {
    fn buckets(self) -> usize {
        (1 << (self.width - 1)) + 1
    }

    fn columns(self) -> usize {
        1 << self.column_bits
    }

    fn lines(self) -> usize {
        self.columns() + self.buckets().div_ceil(self.columns())
    }

    fn weight(self, line: usize) -> usize {
        line.checked_sub(self.columns()).map_or(line, |row| row << self.column_bits)
    }

    /// Each bucket twice: for its column and for its row.
    fn line_terms<C: Curve>(
        self,
        buckets: &[Point<C>],
    ) -> impl Iterator<Item = Term<'_, C>> + Clone {
        filled(buckets).flat_map(move |(bucket, point)| {
            let (column, row) = (bucket & (self.columns() - 1), bucket >> self.column_bits);
            [positive(point, column), positive(point, self.columns() + row)]
        })
    }
}

fn filled<C: Curve>(points: &[Point<C>]) -> impl Iterator<Item = (usize, &Point<C>)> + Clone {
    points.iter().enumerate().filter(|(_, point)| !point.is_infinity())
}

fn positive<C: Curve>(point: &Point<C>, group: usize) -> Term<'_, C> {
    Term { point, negative: false, group: group as u32 }
}
