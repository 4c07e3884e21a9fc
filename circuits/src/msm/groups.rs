//! Summing many groups of points at once.
//!
//! Points are added in affine coordinates, many pairs to one inversion, which takes six multiplications
//! a pair instead of the ten of projective coordinates.

use ark_ec::CurveGroup;
use ark_ff::{Field, Zero};

#[cfg(target_arch = "x86_64")]
use super::avx512::Avx512;
use super::point::{Curve, Point, Term, prefetch};

/// The instructions that add points.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
}

impl Arithmetic {
    /// The fastest that this processor has.
    pub fn detect() -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx512) = Avx512::detect() {
            return Self::Avx512(avx512);
        }
        Self::Portable
    }

    /// The sum of each of `count` groups. `scratch` is room for partial sums, which calls may share.
    pub fn sum_groups<'a, C: Curve>(
        self,
        count: usize,
        terms: impl Iterator<Item = Term<'a, C>> + Clone,
        scratch: &'a mut Vec<Point<C>>,
    ) -> Vec<Point<C>> {
        let mut terms = sorted(count, terms);
        let mut sums = vec![Point::INFINITY; count];
        let Some(&filler) = terms.first() else { return sums };
        scratch.resize(scratch.len().max(terms.len()), Point::INFINITY);
        let mut free = &mut scratch[..];
        let mut pairs = vec![[filler; 2]; terms.len() / 2 + 1];
        let mut places = vec![0_u32; pairs.len()];

        // Each pass replaces neighbours of one group by their sum, until every group has one term.
        loop {
            let (mut read, mut kept, mut paired) = (0, 0, 0);
            while let Some(&[first, second]) = terms[read..].first_chunk() {
                // Counting a pair only if it is one avoids a branch that cannot be predicted.
                let is_pair = usize::from(first.group == second.group);
                (terms[kept], pairs[paired], places[paired]) =
                    (first, [first, second], kept as u32);
                (read, kept, paired) = (read + 1 + is_pair, kept + 1, paired + is_pair);
            }
            terms.drain(kept..read);
            if paired == 0 {
                break;
            }
            let (added, rest) = free.split_at_mut(paired);
            free = rest;
            self.add_pairs(&pairs[..paired], added);
            for (point, &place) in added.iter().zip(&places) {
                let term = &mut terms[place as usize];
                (term.point, term.negative) = (point, false);
            }
        }
        terms.iter().for_each(|term| sums[term.group as usize] = term.signed());
        sums
    }

    fn add_pairs<C: Curve>(self, pairs: &[[Term<C>; 2]], sums: &mut [Point<C>]) {
        let all_are_chords = match self {
            Self::Portable => add_by_chords(pairs, sums),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(avx512) => avx512.add_by_chords(pairs, sums),
        };
        if all_are_chords {
            return;
        }
        for ([p, q], sum) in pairs.iter().zip(sums) {
            if p.point.x == q.point.x || p.point.is_infinity() || q.point.is_infinity() {
                *sum = Point::new((p.signed().affine() + q.signed().affine()).into_affine());
            }
        }
    }
}

/// A counting sort by group.
fn sorted<'a, C: Curve>(
    count: usize,
    terms: impl Iterator<Item = Term<'a, C>> + Clone,
) -> Vec<Term<'a, C>> {
    let Some(filler) = terms.clone().next() else { return Vec::new() };
    let mut next = vec![0_u32; count];
    terms.clone().for_each(|term| next[term.group as usize] += 1);
    let total = next.iter_mut().fold(0, |start, size| start + std::mem::replace(size, start));
    let mut sorted = vec![filler; total as usize];
    terms.for_each(|term| {
        let place = &mut next[term.group as usize];
        sorted[*place as usize] = term;
        *place += 1;
    });
    sorted
}

/// Adds each pair by the chord through it. Where the two share their x, or one is infinity, that sum
/// is meaningless and the result is false.
fn add_by_chords<C: Curve>(pairs: &[[Term<C>; 2]], sums: &mut [Point<C>]) -> bool {
    // Until its turn, each sum holds its chord's run and the product of the runs before it.
    let (mut product, mut all_are_chords) = (C::Fast::ONE, true);
    for (i, ([p, q], sum)) in pairs.iter().zip(sums.iter_mut()).enumerate() {
        prefetch(pairs, i + 8..i + 9);
        let run = q.point.x - p.point.x;
        all_are_chords &= !(run.is_zero() || p.point.is_infinity() || q.point.is_infinity());
        *sum = Point { x: if run.is_zero() { C::Fast::ONE } else { run }, y: product };
        product *= &sum.x;
    }

    let mut inverse = product.inverse().expect("no factor is zero");
    for (i, ([p, q], sum)) in pairs.iter().zip(sums).enumerate().rev() {
        prefetch(pairs, i.saturating_sub(3)..i.saturating_sub(2));
        let (p, q) = (p.signed(), q.signed());
        let slope = (q.y - p.y) * sum.y * inverse;
        inverse *= &sum.x;
        let x = slope.square() - p.x - q.x;
        *sum = Point { x, y: slope * (p.x - x) - p.y };
    }
    all_are_chords
}
