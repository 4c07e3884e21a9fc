//! Long-hand arithmetic on decimal digits, exact however many there are.

use super::error::UnitError;

/// A divisor below 2^112 whose quotient ends at all ends within this many decimals.
const LONGEST_EXPANSION: usize = 112;
/// Enough digits to tell any two of the 2^48 prices apart.
const ENDLESS_DIGITS: usize = 20;

/// A number that is not negative, as its digits and the place of the point among them.
#[derive(Clone, Copy)]
pub struct Decimal<'a> {
    digits: [&'a str; 2],
    /// How many digits stand before the point. It may lie outside them, on either side.
    point: i64,
}

impl<'a> Decimal<'a> {
    pub fn parse(text: &'a str) -> Result<Self, UnitError> {
        let trimmed = text.trim();
        match Self::unsigned(trimmed.strip_prefix(['+', '-']).unwrap_or(trimmed)) {
            None => Err(UnitError::NotANumber { text: text.into() }),
            Some(_) if trimmed.starts_with('-') => Err(UnitError::Negative { text: text.into() }),
            Some(decimal) => Ok(decimal),
        }
    }

    fn unsigned(text: &'a str) -> Option<Self> {
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let point = whole.len() as i64 + i64::from(exponent.parse::<i16>().ok()?);
        let decimal = Self { digits: [whole, fraction], point };
        (decimal.len() > 0 && decimal.bytes().all(|b| b.is_ascii_digit())).then_some(decimal)
    }

    /// Multiplies by a power of ten.
    pub fn shift(self, places: i64) -> Self {
        Self { point: self.point + places, ..self }
    }

    /// The product with a factor below 2^124, rounded down, and whether that is exact.
    pub fn times(self, factor: u128) -> Option<(u128, bool)> {
        let whole = (0..self.point)
            .try_fold(0_u128, |sum, place| sum.checked_mul(10)?.checked_add(self.digit(place)))?;
        let (mut carry, mut exact) = (0, true);
        for place in (self.point..self.len()).rev() {
            let column = self.digit(place) * factor + carry;
            exact &= column.is_multiple_of(10);
            carry = column / 10;
        }
        Some((whole.checked_mul(factor)?.checked_add(carry)?, exact))
    }

    /// The number as a numerator over the least power of ten.
    pub fn ratio(self) -> Option<(u128, u128)> {
        let zeros = self.bytes().rev().take_while(|&b| b == b'0').count() as i64;
        let places = (self.len() - zeros - self.point).max(0);
        let denominator = 10_u128.checked_pow(places.try_into().ok()?)?;
        Some((self.shift(places).times(1)?.0, denominator))
    }

    fn bytes(self) -> impl DoubleEndedIterator<Item = u8> + 'a {
        self.digits[0].bytes().chain(self.digits[1].bytes())
    }

    fn len(self) -> i64 {
        (self.digits[0].len() + self.digits[1].len()) as i64
    }

    /// The digit at a place counted from the first that was written; zero beyond both ends.
    fn digit(self, place: i64) -> u128 {
        let [whole, fraction] = self.digits.map(str::as_bytes);
        let Ok(place) = usize::try_from(place) else { return 0 };
        let byte = whole.get(place).or_else(|| fraction.get(place - whole.len()));
        byte.map_or(0, |byte| (byte - b'0').into())
    }
}

/// The digits of a quotient, and how many of them are decimals.
pub fn divide(dividend: u128, divisor: u128) -> (String, i64) {
    let mut digits = (dividend / divisor).to_string();
    let whole = digits.len();
    let mut rest = dividend % divisor;
    while rest > 0 && digits.len() - whole < LONGEST_EXPANSION {
        digits.push(char::from(b'0' + (rest * 10 / divisor) as u8));
        rest = rest * 10 % divisor;
    }
    if rest > 0 {
        digits.truncate(digits.len() - digits.trim_start_matches('0').len() + ENDLESS_DIGITS);
    }
    let decimals = digits.len() as i64 - whole as i64;
    (digits, decimals)
}

/// Writes digits with the point `decimals` from their end, and no needless zeros.
pub fn format(digits: &str, decimals: i64) -> String {
    let places = decimals.unsigned_abs() as usize;
    let digits = digits.trim_start_matches('0');
    if digits.is_empty() {
        return "0".into();
    }
    if decimals <= 0 {
        return digits.to_owned() + &"0".repeat(places);
    }
    let (whole, fraction) = digits.split_at(digits.len().saturating_sub(places));
    let zeros = "0".repeat(places - fraction.len());
    match (whole, fraction.trim_end_matches('0')) {
        (whole, "") => whole.into(),
        ("", fraction) => ["0.", &zeros, fraction].concat(),
        (whole, fraction) => [whole, ".", fraction].concat(),
    }
}
