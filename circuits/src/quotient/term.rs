//! A circuit's constraints, as a key lists them.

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
