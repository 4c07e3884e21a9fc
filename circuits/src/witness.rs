//! Computing the circuit's wires from its inputs.
//!
//! The witness program is circom's constraint system itself. Taken in a suitable order, each of its
//! constraints A·B = C either has one wire that is still unknown, in C, or none and is a check.

use ark_ff::{AdditiveGroup, Field, batch_inversion};
use zeroize::Zeroizing;

use crate::circom::{self, Constraint};
use crate::encoding::scalar;
use crate::error::Error;
use crate::field::Scalar;
use crate::limits::DEPTH;
use crate::note::Note;
use crate::proof::PublicInputs;
use crate::tree::MerklePath;

static R1CS: &[u8] = include_bytes!("../artifacts/membership.r1cs");

/// The first wires: the constant 1, the root, the serial and the binding.
pub const PUBLIC_WIRES: usize = 4;

/// The public wires, then k, r, the siblings and the path's bits.
const INPUT_WIRES: usize = PUBLIC_WIRES + 2 + 2 * DEPTH;

/// The value of every wire, or of the first ones. It holds the note's secrets.
pub type Wires = Zeroizing<Vec<Scalar>>;

pub struct WitnessProgram {
    wire_count: usize,
    steps: Vec<Step>,
}

struct Step {
    /// The constraint without the term of the unknown wire.
    known: Constraint,
    /// The unknown wire and the inverse of its coefficient.
    unknown: Option<(usize, Scalar)>,
}

impl WitnessProgram {
    pub fn new() -> Self {
        let (constraints, wire_count) =
            circom::read_r1cs(R1CS).expect("the embedded circuit is valid");
        let mut steps = order(constraints, wire_count);

        let mut inverses: Vec<Scalar> = steps.iter().filter_map(|s| Some(s.unknown?.1)).collect();
        batch_inversion(&mut inverses);
        for (unknown, inverse) in steps.iter_mut().flat_map(|s| &mut s.unknown).zip(inverses) {
            unknown.1 = inverse;
        }
        Self { wire_count, steps }
    }

    /// Every wire, unless the inputs break a constraint.
    pub fn solve(&self, inputs: &[Scalar]) -> Option<Wires> {
        let mut wires = Zeroizing::new(vec![Scalar::ZERO; self.wire_count]);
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

/// The input wires, in the order in which the circuit declares them.
pub fn inputs(public: &PublicInputs, note: &Note, path: &MerklePath) -> Result<Wires, Error> {
    let mut wires = Zeroizing::new(Vec::with_capacity(INPUT_WIRES));
    wires.push(Scalar::ONE);
    for word in public.words() {
        wires.push(scalar(word)?);
    }
    wires.extend([*note.k, *note.r]);
    for sibling in path.siblings {
        wires.push(scalar(sibling).map_err(|_| Error::WrongPath)?);
    }
    wires.extend((0..DEPTH).map(|level| Scalar::from((path.index >> level) & 1 == 1)));
    Ok(wires)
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

#[cfg(test)]
mod tests;
