//! The quotient, in a browser.

use ark_ff::{AdditiveGroup, FftField};
use ark_poly::{EvaluationDomain, Radix2EvaluationDomain};
use rayon::prelude::*;
use zeroize::Zeroizing;

use super::term::{ROWS, Term};
use crate::field::Scalar;

pub struct Constraints(Vec<Term>);

impl Constraints {
    pub fn new(terms: Vec<Term>) -> Self {
        Self(terms)
    }

    pub fn quotient(&self, wires: &[Scalar]) -> Zeroizing<Vec<Scalar>> {
        let mut sides = [(); 3].map(|()| Zeroizing::new(vec![Scalar::ZERO; ROWS]));
        for term in &self.0 {
            sides[usize::from(term.in_b)][usize::from(term.row)] +=
                wires[usize::from(term.wire)] * term.coefficient;
        }
        let [a, b, c] = &mut sides;
        for row in 0..ROWS {
            c[row] = a[row] * b[row];
        }

        let domains = Radix2EvaluationDomain::<Scalar>::new(ROWS).and_then(|even| {
            Some((even, even.get_coset(Scalar::get_root_of_unity(2 * ROWS as u64)?)?))
        });
        let (even, odd) = domains.expect("the field has roots of unity of these orders");
        sides.par_iter_mut().for_each(|values| {
            even.ifft_in_place(values);
            odd.fft_in_place(values);
        });

        let [mut a, b, c] = sides;
        for row in 0..ROWS {
            a[row] = a[row] * b[row] - c[row];
        }
        a
    }
}
