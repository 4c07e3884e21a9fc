//! The quotient, by ark-circom.

use ark_circom::CircomReduction;
use ark_groth16::r1cs_to_qap::R1CSToQAP;
use ark_poly::Radix2EvaluationDomain;
use zeroize::Zeroizing;

use super::term::{ROWS, Term};
use crate::field::Scalar;

/// The matrices A and B, row by row.
pub struct Constraints([Vec<Vec<(Scalar, usize)>>; 2]);

impl Constraints {
    /// A key is read while it is still being checked, so a term outside the matrices is left out.
    pub fn new(terms: Vec<Term>) -> Self {
        let mut matrices = [(); 2].map(|()| vec![Vec::new(); ROWS]);
        // A key lists a row's terms together, so taking them as a run allocates each row once.
        for run in terms.chunk_by(|a, b| (a.in_b, a.row) == (b.in_b, b.row)) {
            if let Some(row) = matrices[usize::from(run[0].in_b)].get_mut(usize::from(run[0].row)) {
                row.reserve_exact(run.len());
                row.extend(run.iter().map(|term| (term.coefficient, term.wire.into())));
            }
        }
        Self(matrices)
    }

    pub fn quotient(&self, wires: &[Scalar]) -> Zeroizing<Vec<Scalar>> {
        // A key already lists the rows that ark-circom would add for the public wires, so it is told of none.
        let values = CircomReduction::witness_map_from_matrices::<_, Radix2EvaluationDomain<_>>(
            &self.0, 0, ROWS, wires,
        );
        Zeroizing::new(values.expect("the field has roots of unity of these orders"))
    }
}
