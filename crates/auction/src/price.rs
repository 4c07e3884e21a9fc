//! Prices, and the value of one token in the other.

use ruint::aliases::U256;

use crate::wide::div_rem;
use crate::{MAX_AMOUNT, Side};

/// A price in whole ticks, from 1 to 2^48 − 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Price(u64);

impl Price {
    /// One tick.
    pub const MIN: Self = Self(1);
    /// The highest price.
    pub const MAX: Self = Self((1 << 48) - 1);

    /// The price of so many ticks, if that is in range.
    pub const fn new(ticks: u64) -> Option<Self> {
        if Self::MIN.0 <= ticks && ticks <= Self::MAX.0 { Some(Self(ticks)) } else { None }
    }

    /// The number of ticks.
    pub const fn ticks(self) -> u64 {
        self.0
    }
}

/// The price step, as a ratio of quote atoms to base atoms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tick {
    numerator: u128,
    denominator: u128,
}

impl Tick {
    /// The largest numerator. Times any price, it still fits 128 bits.
    pub const MAX_NUMERATOR: u128 = (1 << 80) - 1;
    /// The largest denominator.
    pub const MAX_DENOMINATOR: u128 = MAX_AMOUNT;

    /// The tick of that ratio, if neither part is zero or above its maximum.
    pub fn new(numerator: u128, denominator: u128) -> Option<Self> {
        let in_range = (1..=Self::MAX_NUMERATOR).contains(&numerator)
            && (1..=Self::MAX_DENOMINATOR).contains(&denominator);
        in_range.then_some(Self { numerator, denominator })
    }

    /// Quote atoms.
    pub const fn numerator(self) -> u128 {
        self.numerator
    }

    /// Base atoms.
    pub const fn denominator(self) -> u128 {
        self.denominator
    }

    /// What `base` is worth in quote, rounded down, and at most `u128::MAX`.
    pub fn to_quote_down(self, base: u128, price: Price) -> u128 {
        self.atoms_down(Side::Buy, self.value(Side::Sell, base, price), price)
    }

    /// What `base` is worth in quote, rounded up, and at most `u128::MAX`.
    pub fn to_quote_up(self, base: u128, price: Price) -> u128 {
        self.atoms_up(Side::Buy, self.value(Side::Sell, base, price), price)
    }

    /// What `quote` is worth in base, rounded down, and at most `u128::MAX`.
    pub fn to_base_down(self, quote: u128, price: Price) -> u128 {
        self.atoms_down(Side::Sell, self.value(Side::Buy, quote, price), price)
    }

    /// What `quote` is worth in base, rounded up, and at most `u128::MAX`.
    pub fn to_base_up(self, quote: u128, price: Price) -> u128 {
        self.atoms_up(Side::Sell, self.value(Side::Buy, quote, price), price)
    }

    /// The exact *value* of an amount of the token that `side` spends: its worth in quote atoms,
    /// times the denominator. Both factors fit 128 bits, so it cannot overflow.
    pub(crate) fn value(self, side: Side, amount: u128, price: Price) -> U256 {
        U256::from(amount) * U256::from(self.atom_value(side, price))
    }

    /// A value in atoms of the token that `side` spends, rounded down.
    pub(crate) fn atoms_down(self, side: Side, value: U256, price: Price) -> u128 {
        div_rem(value, self.atom_value(side, price)).0.saturating_to()
    }

    /// A value in atoms of the token that `side` spends, rounded up.
    pub(crate) fn atoms_up(self, side: Side, value: U256, price: Price) -> u128 {
        let (atoms, remainder) = div_rem(value, self.atom_value(side, price));
        atoms.saturating_to::<u128>().saturating_add((remainder != 0).into())
    }

    fn atom_value(self, side: Side, price: Price) -> u128 {
        match side {
            Side::Buy => self.denominator,
            Side::Sell => self.numerator * u128::from(price.0),
        }
    }
}
