//! The wires of Semaphore's circuit of depth 26.

use std::ops::Range;
use std::sync::LazyLock;

use ark_ec::AffineRepr;
use ark_ec::twisted_edwards::TECurveConfig;
use ark_ff::{AdditiveGroup, Field, PrimeField};
use ruint::aliases::U256;
use zeroize::Zeroizing;

use crate::babyjubjub::{
    Affine, BabyJubjub, MULTIPLES, Projective, Secret, WINDOWS, digit, normalize, to_montgomery,
};
use crate::encoding::{scalar, scalars, word};
use crate::error::Error;
use crate::field::{Scalar, invert_all};
use crate::limits::DEPTH;
use crate::poseidon::trace_two;

const WIRES: usize = 7_936;

/// The circuit multiplies in two segments: this many windows, and then the rest.
const FIRST_SEGMENT: usize = 83;

/// Any input of Semaphore's circuit, honest or not, for
/// [`Prover::attempt_semaphore`](crate::Prover::attempt_semaphore).
#[derive(Clone)]
pub struct SemaphoreInputs {
    /// The identity's secret scalar. The circuit wants it below the order of Baby Jubjub's base point.
    pub secret: U256,
    /// How many levels above the identity's commitment the root is. A note's path has [`DEPTH`].
    pub length: U256,
    /// The other child at each level, from the commitment upwards.
    pub siblings: [U256; DEPTH],
    /// At each level, 1 if the path's own node is the right child and 0 if it is the left.
    pub is_right: [U256; DEPTH],
    /// What the exchange calls the binding.
    pub message: U256,
    /// What the nullifier is for. An exchange's key fixes it at 0.
    pub scope: U256,
}

/// Every wire, starting with 1, the root, the nullifier, the message and the scope. Inputs that the
/// circuit forbids give wires that break its constraints.
pub fn wires(inputs: &SemaphoreInputs) -> Result<Zeroizing<Vec<Scalar>>, Error> {
    let [secret, length, message, scope] =
        scalars(&[inputs.secret, inputs.length, inputs.message, inputs.scope])?;
    let (siblings, is_right) = (scalars(&inputs.siblings)?, scalars(&inputs.is_right)?);
    let buffer = |capacity| Zeroizing::new(Vec::with_capacity(capacity));

    let (mut key_wires, mut identity_hashes) = (buffer(WIRES / 8), buffer(WIRES / 8));
    let key = public_key(inputs.secret, &mut key_wires);
    let mut nodes = vec![trace_two(key.x, key.y, &mut identity_hashes)];
    let nullifier = trace_two(scope, secret, &mut identity_hashes);

    let (mut children, mut path_hashes) = (buffer(2 * DEPTH), buffer(WIRES));
    for level in 0..DEPTH {
        let swap = (siblings[level] - nodes[level]) * is_right[level];
        let (left, right) = (nodes[level] + swap, siblings[level] - swap);
        children.extend([left, right]);
        nodes.push(trace_two(left, right, &mut path_hashes));
    }

    // The root is the node whose level equals the length, or 0 if none does.
    let distances = (0..=DEPTH as u64).map(|level| Scalar::from(level) - length);
    let is_root: Vec<_> = distances.clone().map(|it| Scalar::from(it == Scalar::ZERO)).collect();
    let roots: Vec<_> = nodes.iter().zip(&is_root).map(|(node, flag)| *node * flag).collect();
    let index = is_right.iter().rfold(Scalar::ZERO, |index, bit| index.double() + bit);

    // Where wires have a known sum, circom's optimiser drops the last of them.
    let mut wires = buffer(WIRES);
    wires.extend([Scalar::ONE, roots.iter().sum(), nullifier, message, scope]);
    wires.extend([secret, length, index].iter().chain(&siblings));
    wires.extend([message.square(), key.x, key.y]);
    wires.extend(bits(inputs.secret, 252));
    wires.extend(key_wires.iter());
    wires.extend(nodes.iter().chain(&roots[..DEPTH]).chain(&is_right[..DEPTH - 1]));
    wires.extend(is_root.into_iter().zip(invert_all(distances)).flat_map(<[_; 2]>::from));
    wires.extend(children.iter().chain(path_hashes.iter()).chain(identity_hashes.iter()));
    // The secret is below the order if this sum has no more than 251 bits.
    let margin = (U256::ONE << 251) - U256::from_limbs(Secret::MODULUS.0);
    wires.extend(bits(word(secret + scalar(margin)?), 250));
    Ok(wires)
}

fn bits(number: U256, count: usize) -> impl Iterator<Item = Scalar> {
    (0..count).map(move |i| if number.bit(i) { Scalar::ONE } else { Scalar::ZERO })
}

/// Appends the wires of circomlib's fixed-base multiplication, and returns its result.
fn public_key(secret: U256, wires: &mut Vec<Scalar>) -> Affine {
    wires.extend([Scalar::ZERO; 8]);
    let p = segment(secret, 0..FIRST_SEGMENT, wires);
    let q = segment(secret, FIRST_SEGMENT..WINDOWS, wires);
    let (beta, gamma) = (p.x * q.y, p.y * q.x);
    let delta = (p.y - BabyJubjub::mul_by_a(p.x)) * (q.x + q.y);
    wires[..8].copy_from_slice(&[p.x, p.y, q.x, q.y, beta, gamma, delta, beta * gamma]);
    (p + q).into()
}

/// Appends the wires of one segment, and returns its share of the public key.
///
/// The circuit adds in Montgomery form, which has no zero and cannot double. So it starts from a large
/// multiple, adds one unit too many in each window, and takes the excess off at the end.
fn segment(secret: U256, windows: Range<usize>, wires: &mut Vec<Scalar>) -> Affine {
    static MONTGOMERY: LazyLock<Vec<[[Scalar; 2]; 8]>> =
        LazyLock::new(|| to_montgomery(MULTIPLES.as_flattened()).as_chunks().0.to_vec());

    let mut sums = vec![MULTIPLES[windows.end - 1][7].into_group().double()];
    let mut excess: Projective = sums[0];
    for (i, window) in windows.clone().enumerate() {
        sums.push(sums[i] + MULTIPLES[window][digit(secret, window)]);
        excess += MULTIPLES[window][0];
    }
    let sums = normalize(&sums);
    let (total, excess) = (sums[windows.len()], -Affine::from(excess));
    let sums = to_montgomery(&sums);

    let term = |window: usize| MONTGOMERY[window][digit(secret, window)];
    let runs = invert_all(windows.clone().zip(&sums).map(|(window, sum)| term(window)[0] - sum[0]));
    // The last window has a single bit, so its choice of a term needs no wires.
    let has_wires = |window: &usize| *window != WINDOWS - 1;
    for (i, window) in windows.clone().enumerate() {
        wires.extend(sums[i + 1]);
        if has_wires(&window) {
            wires.extend(term(window));
        }
        wires.push((term(window)[1] - sums[i][1]) * runs[i]);
    }
    wires.extend([total.x, total.y, total.x * excess.y * total.y * excess.x]);

    // A term is chosen by a polynomial in the window's bits. This wire is the product of the two low
    // bits, times the coefficient that the product of all three has in the term's first coordinate.
    wires.extend(windows.filter(has_wires).map(|window| {
        let u = MONTGOMERY[window].map(|[u, _]| u);
        let coefficient = u[7] - u[6] - u[5] + u[4] - u[3] + u[2] + u[1] - u[0];
        if digit(secret, window) & 3 == 3 { coefficient } else { Scalar::ZERO }
    }));
    (total + excess).into()
}
