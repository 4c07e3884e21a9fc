//! What a party gains and loses.

use std::ops::Add;

/// A change in balances, in atoms.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Holdings {
    /// Of the quote token.
    pub quote: i128,
    /// Of the base token.
    pub base: i128,
}

impl Add for Holdings {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { quote: self.quote + other.quote, base: self.base + other.base }
    }
}
