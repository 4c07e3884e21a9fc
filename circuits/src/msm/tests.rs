//! Both kinds of arithmetic against arkworks. Without AVX-512, the portable kind is tested twice.

use ark_bn254::{Fq, Fr, g1, g2};
use ark_ec::{CurveGroup, VariableBaseMSM};
use ark_ff::{BigInt, Field, UniformRand};
use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

use super::*;
use crate::field::{FastFq, cast};

fn check<C: Curve<ScalarField = Fr>>(points: &[Affine<C>], scalars: &[Fr]) {
    let (bases, expected) = (Bases::new(points.iter().copied()), Projective::msm(points, scalars));
    for arithmetic in [Arithmetic::Portable, Arithmetic::detect()] {
        let sum = bases.msm(arithmetic, |place| cast(scalars[place]));
        assert_eq!(Ok(sum), expected, "{} points, {arithmetic:?}", points.len());
    }
}

/// Few distinct points and scalars, so that doublings, cancellations and infinity all come up.
fn agrees_with_arkworks<C: Curve<ScalarField = Fr>>() {
    let rng = &mut StdRng::seed_from_u64(2);
    let mut pool: Vec<Affine<C>> = (0..8).map(|_| Affine::rand(rng)).collect();
    pool.extend([-pool[0], -pool[1], Affine::identity()]);
    let special = [Fr::ZERO, Fr::ONE, -Fr::ONE, Fr::from(u128::MAX), Fr::from(1 << 7)];
    let scalar = |rng: &mut StdRng| {
        special.get(rng.gen_range(0..10)).copied().unwrap_or_else(|| Fr::rand(rng))
    };
    for len in [0, 1, 2, 15, 33, 100, 300, 1100] {
        let points: Vec<_> = (0..len).map(|_| *pool.choose(rng).unwrap()).collect();
        check(&points, &(0..len).map(|_| scalar(rng)).collect::<Vec<_>>());
    }

    let distinct = std::iter::successors(Some(pool[0].into_group()), |it| Some(it.double()));
    let points = Projective::normalize_batch(&distinct.take(3000).collect::<Vec<_>>());
    check(&points, &points.iter().map(|_| scalar(rng)).collect::<Vec<_>>());
}

#[test]
fn sums_agree_with_arkworks_in_both_groups() {
    agrees_with_arkworks::<g1::Config>();
    agrees_with_arkworks::<g2::Config>();
}

/// The chord's formula does not ask whether points are on the curve, so it can be given coordinates
/// whose limbs carry and borrow as far as they can.
#[test]
fn coordinates_with_extreme_limbs_are_added_as_arkworks_adds_them() {
    let powers = [0, 48, 52, 64, 104, 128, 156, 192, 208, 253]
        .map(|bit| FastFq::new_unchecked(BigInt::one() << bit));
    let near = powers.iter().flat_map(|&power| [power, power - powers[0]]);
    let values: Vec<Fq> = near.flat_map(|it| [it, -it]).map(cast).collect();
    let rng = &mut StdRng::seed_from_u64(5);
    let mut value = || *values.choose(rng).unwrap();
    let pairs: Vec<_> = std::iter::repeat_with(|| [(value(), value()), (value(), value())])
        .filter(|[p, q]| p.0 != q.0 && p.1 != Fq::ZERO && q.1 != Fq::ZERO)
        .map(|pair| pair.map(|(x, y)| Affine::<g1::Config>::new_unchecked(x, y)))
        .take(5000)
        .collect();

    let points: Vec<_> = pairs.as_flattened().iter().copied().map(Point::new).collect();
    for arithmetic in [Arithmetic::Portable, Arithmetic::detect()] {
        let mut scratch = Vec::new();
        let terms = points.iter().enumerate().map(|(i, point)| positive(point, i / 2));
        let sums = arithmetic.sum_groups(pairs.len(), terms, &mut scratch);
        for (sum, [p, q]) in sums.iter().zip(&pairs) {
            let expected = (*p + *q).into_affine();
            assert_eq!([sum.x, sum.y].map(cast), [expected.x, expected.y], "{arithmetic:?}");
        }
    }
}
