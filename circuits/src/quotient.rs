//! The quotient polynomial of a proof, in the form that snarkjs's keys expect.

use ark_ff::{AdditiveGroup, FftField};
use ark_poly::{EvaluationDomain, Radix2EvaluationDomain};
use rayon::prelude::*;
use zeroize::Zeroizing;

use crate::field::Scalar;

/// The number of constraints, rounded up to a power of two. It is the same for both circuits.
pub const ROWS: usize = 1 << 13;

/// One term of a constraint A·B = C. A key lists those of A and B.
pub struct Term {
    pub in_b: bool,
    pub row: u16,
    pub wire: u16,
    pub coefficient: Scalar,
}

/// The scalars for the key's H points.
///
/// They are the values of A·B − C at the odd points of a domain twice the size of the circuit's. It is
/// zero at the even ones, which are the circuit's own domain.
pub fn quotient(terms: &[Term], wires: &[Scalar]) -> Zeroizing<Vec<Scalar>> {
    let mut sides = [(); 3].map(|()| Zeroizing::new(vec![Scalar::ZERO; ROWS]));
    for term in terms {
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
