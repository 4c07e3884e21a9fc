//! The constraints, in the two forms that the files hold them in.

use crate::field::Scalar;

/// A sum of wires, each with its coefficient.
pub type Terms = Vec<(usize, Scalar)>;

/// The sums A, B and C of one constraint A·B = C.
pub type Constraint = (Terms, Terms, Terms);

/// The A and B sides of all constraints, as rows of coefficients and wires.
pub type Matrices = [Vec<Vec<(Scalar, usize)>>; 2];
