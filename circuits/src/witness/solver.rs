//! Solving the constraints of `membership.circom`, to learn what they allow.
//!
//! Taken in a suitable order, each constraint A·B = C either has one wire that is still unknown, in C,
//! or none and is a check.

use std::io::Cursor;

use ark_circom::circom::R1CSFile;
use ark_ff::{AdditiveGroup, batch_inversion};

use crate::field::Scalar;
use crate::limits::DEPTH;

static R1CS: &[u8] = include_bytes!("../../artifacts/membership.r1cs");

/// The constant 1, the root, the serial, the binding, k, r, the siblings and the path's bits.
pub const INPUT_WIRES: usize = 6 + 2 * DEPTH;

/// A sum of wires, each with its coefficient.
type Terms = Vec<(usize, Scalar)>;
type Constraint = (Terms, Terms, Terms);

pub struct Solver {
    pub wire_count: usize,
    pub steps: Vec<Step>,
}

pub struct Step {
    /// The constraint without the term of the unknown wire.
    known: Constraint,
    /// The unknown wire and the inverse of its coefficient.
    pub unknown: Option<(usize, Scalar)>,
}

impl Solver {
    pub fn new() -> Self {
        let file = R1CSFile::new(Cursor::new(R1CS)).unwrap();
        let wire_count = file.header.n_wires as usize;
        let mut steps = order(file.constraints, wire_count);

        let mut inverses: Vec<Scalar> = steps.iter().filter_map(|s| Some(s.unknown?.1)).collect();
        batch_inversion(&mut inverses);
        for (unknown, inverse) in steps.iter_mut().flat_map(|s| &mut s.unknown).zip(inverses) {
            unknown.1 = inverse;
        }
        Self { wire_count, steps }
    }

    /// Every wire, unless the inputs break a constraint.
    pub fn solve(&self, inputs: &[Scalar]) -> Option<Vec<Scalar>> {
        let mut wires = vec![Scalar::ZERO; self.wire_count];
        wires[..INPUT_WIRES].copy_from_slice(inputs);
        for Step { known: (a, b, c), unknown } in &self.steps {
            let remainder = evaluate(a, &wires) * evaluate(b, &wires) - evaluate(c, &wires);
            match *unknown {
                Some((wire, inverse)) => wires[wire] = remainder * inverse,
                None if remainder == Scalar::ZERO => {}
                None => return None,
            }
        }
        Some(wires)
    }
}

/// Puts each constraint after those that it depends on. The coefficients are not yet inverted.
fn order(mut pending: Vec<Constraint>, wire_count: usize) -> Vec<Step> {
    let mut solved: Vec<bool> = (0..wire_count).map(|wire| wire < INPUT_WIRES).collect();
    let mut steps = Vec::with_capacity(pending.len());
    while !pending.is_empty() {
        let before = pending.len();
        pending.retain_mut(|constraint| {
            let Some(step) = take_if_ready(constraint, &solved) else { return true };
            if let Some((wire, _)) = step.unknown {
                solved[wire] = true;
            }
            steps.push(step);
            false
        });
        assert!(pending.len() < before, "the circuit cannot be solved one constraint at a time");
    }
    steps
}

fn take_if_ready(constraint: &mut Constraint, solved: &[bool]) -> Option<Step> {
    let (a, b, c) = constraint;
    let is_unknown = |&(wire, _): &(usize, Scalar)| !solved[wire];
    if a.iter().chain(&*b).any(is_unknown) || c.iter().filter(|t| is_unknown(t)).nth(1).is_some() {
        return None;
    }
    let unknown = c.iter().position(is_unknown).map(|term| c.swap_remove(term));
    Some(Step { known: std::mem::take(constraint), unknown })
}

fn evaluate(terms: &[(usize, Scalar)], wires: &[Scalar]) -> Scalar {
    terms.iter().map(|(wire, coefficient)| wires[*wire] * coefficient).sum()
}
