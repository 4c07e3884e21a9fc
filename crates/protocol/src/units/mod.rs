//! Exact conversion between the numbers that people write and atoms, ticks and widths.
//!
//! Text is plain decimal notation with an optional exponent: `1540.5`, `.25` or `1e-6`.
//!
//! ```
//! use fairtradex_protocol::units::{Scale, format_amount, parse_amount};
//!
//! assert_eq!(parse_amount("2.5", 6)?, 2_500_000);
//! assert_eq!(format_amount(2_500_000_u128, 6), "2.5");
//!
//! let scale = Scale::parse("0.01", 18, 6)?;
//! assert_eq!(scale.format_price(scale.price_up("1540.501")?), "1540.51");
//! # Ok::<(), fairtradex_protocol::units::UnitError>(())
//! ```

mod decimal;
mod error;

use std::fmt::{self, Display};

use alloy::primitives::{I256, U256};
use fairtradex_auction::{Limit, MaxWidth, Price, Side, Tick};

use decimal::Decimal;
pub use error::UnitError;

/// A basis point is 100 parts per million.
const BPS_DECIMALS: u8 = 2;

/// The integer types that hold atoms.
pub trait Atoms: Display {}
impl Atoms for u64 {}
impl Atoms for u128 {}
impl Atoms for i128 {}
impl Atoms for U256 {}
impl Atoms for I256 {}

/// Some atoms of a token, with what it takes to display them: `2.5 WETH`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Amount {
    /// The amount in the token's smallest unit.
    pub atoms: U256,
    /// A whole token is 10 to this power of atoms.
    pub decimals: u8,
    /// The token's ticker.
    pub symbol: String,
}

impl Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", format_amount(self.atoms, self.decimals), self.symbol)
    }
}

/// Reads whole tokens as atoms.
///
/// # Errors
/// If the text is not a whole number of atoms below 2^128.
pub fn parse_amount(text: &str, decimals: u8) -> Result<u128, UnitError> {
    match Decimal::parse(text)?.shift(decimals.into()).times(1) {
        Some((atoms, true)) => Ok(atoms),
        Some(_) => Err(UnitError::TooManyDecimals { text: text.into(), decimals }),
        None => Err(too_large(text, format_amount(u128::MAX, decimals))),
    }
}

/// Writes atoms as whole tokens, in full and without trailing zeros.
pub fn format_amount(atoms: impl Atoms, decimals: u8) -> String {
    let text = atoms.to_string();
    match text.strip_prefix('-') {
        Some(digits) => format!("-{}", decimal::format(digits, decimals.into())),
        None => decimal::format(&text, decimals.into()),
    }
}

/// Reads a width in basis points, or `any`.
///
/// # Errors
/// If the text is not a number with at most two decimals that an order can carry.
pub fn parse_width(text: &str) -> Result<MaxWidth, UnitError> {
    if text.trim().eq_ignore_ascii_case("any") {
        return Ok(MaxWidth::ANY);
    }
    let ppm = match parse_amount(text, BPS_DECIMALS) {
        Err(UnitError::TooLarge { .. }) => None,
        other => u32::try_from(other?).ok(),
    };
    ppm.map(MaxWidth::from_ppm).filter(|&width| width != MaxWidth::ANY).ok_or_else(|| {
        too_large(text, format_amount(u64::from(u32::MAX - 1), BPS_DECIMALS) + ", or write any")
    })
}

/// Writes a width in basis points, or `any`.
pub fn format_width(width: MaxWidth) -> String {
    match width {
        MaxWidth::ANY => "any".into(),
        _ => format_amount(u64::from(width.ppm()), BPS_DECIMALS),
    }
}

/// A pair's tick and decimals: all that it takes to read and write its prices, in quote per base.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scale {
    tick: Tick,
    base_decimals: u8,
    quote_decimals: u8,
}

impl Scale {
    /// The scale of a pair whose tick is known in atoms.
    pub fn new(tick: Tick, base_decimals: u8, quote_decimals: u8) -> Self {
        Self { tick, base_decimals, quote_decimals }
    }

    /// The scale of a pair whose tick is written in whole tokens, like `0.01`.
    ///
    /// # Errors
    /// If the text is not a number, or the exchange cannot hold that tick.
    pub fn parse(tick: &str, base_decimals: u8, quote_decimals: u8) -> Result<Self, UnitError> {
        Decimal::parse(tick)?
            .shift(i64::from(quote_decimals) - i64::from(base_decimals))
            .ratio()
            .and_then(|(quote, base)| Tick::new(quote, base))
            .map(|tick| Self::new(tick, base_decimals, quote_decimals))
            .ok_or_else(|| UnitError::BadTick { text: tick.into() })
    }

    /// The price step, in atoms.
    pub fn tick(self) -> Tick {
        self.tick
    }

    /// The base token's decimals.
    pub fn base_decimals(self) -> u8 {
        self.base_decimals
    }

    /// The quote token's decimals.
    pub fn quote_decimals(self) -> u8 {
        self.quote_decimals
    }

    /// The decimals of the token that a side spends.
    pub fn decimals(self, side: Side) -> u8 {
        if side == Side::Buy { self.quote_decimals } else { self.base_decimals }
    }

    /// Reads a price that lies on the tick.
    ///
    /// # Errors
    /// If the text is not a number, is out of range, or is between two ticks.
    pub fn parse_price(self, text: &str) -> Result<Price, UnitError> {
        let (ticks, exact) = self.ticks(text)?;
        let below = self.price(ticks, text)?;
        if !exact {
            let (tick, below) = (self.format_tick(), self.format_price(below));
            return Err(UnitError::OffTick { text: text.into(), tick, below });
        }
        Ok(below)
    }

    /// Reads a price, rounded down to the tick.
    ///
    /// # Errors
    /// If the text is not a number, or the result is out of range.
    pub fn price_down(self, text: &str) -> Result<Price, UnitError> {
        self.price(self.ticks(text)?.0, text)
    }

    /// Reads a price, rounded up to the tick.
    ///
    /// # Errors
    /// If the text is not a number, or the result is out of range.
    pub fn price_up(self, text: &str) -> Result<Price, UnitError> {
        let (ticks, exact) = self.ticks(text)?;
        self.price(ticks.saturating_add((!exact).into()), text)
    }

    /// Writes a price exactly, or cut to 20 digits if its decimals never end.
    pub fn format_price(self, price: Price) -> String {
        // Below 2^48 times below 2^80.
        let quote_atoms = u128::from(price.ticks()) * self.tick.numerator();
        let (digits, decimals) = decimal::divide(quote_atoms, self.tick.denominator());
        decimal::format(&digits, decimals + self.shift())
    }

    /// Writes a limit's price, or `market`.
    pub fn format_limit(self, limit: Limit) -> String {
        match limit {
            Limit::Market => "market".to_owned(),
            Limit::At(price) => self.format_price(price),
        }
    }

    /// Writes the price step.
    pub fn format_tick(self) -> String {
        self.format_price(Price::MIN)
    }

    /// The power of ten between a price in tokens and the same price in atoms.
    fn shift(self) -> i64 {
        i64::from(self.quote_decimals) - i64::from(self.base_decimals)
    }

    /// The whole ticks in a price, and whether nothing is left over.
    fn ticks(self, text: &str) -> Result<(u128, bool), UnitError> {
        let (atoms, exact) = Decimal::parse(text)?
            .shift(self.shift())
            .times(self.tick.denominator())
            .ok_or_else(|| too_large(text, self.format_price(Price::MAX)))?;
        Ok((atoms / self.tick.numerator(), exact && atoms.is_multiple_of(self.tick.numerator())))
    }

    fn price(self, ticks: u128, text: &str) -> Result<Price, UnitError> {
        if ticks == 0 {
            return Err(UnitError::BelowOneTick { text: text.into(), tick: self.format_tick() });
        }
        let price = u64::try_from(ticks).ok().and_then(Price::new);
        price.ok_or_else(|| too_large(text, self.format_price(Price::MAX)))
    }
}

fn too_large(text: &str, max: String) -> UnitError {
    UnitError::TooLarge { text: text.into(), max }
}
