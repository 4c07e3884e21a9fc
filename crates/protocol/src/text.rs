//! Text that others wrote, and numbers as we store them.

use std::fmt::Display;
use std::str::FromStr;

/// Someone else's text, made safe to show on a terminal: no control characters, and not too long.
pub fn printable(text: &str, max_chars: usize) -> String {
    text.chars().map(|c| if c.is_control() { ' ' } else { c }).take(max_chars).collect()
}

/// Serde for integers as decimal strings, which no JSON reader rounds.
pub mod decimal {
    use serde::{Deserialize, Deserializer, Serializer, de};

    use super::{Display, FromStr};

    pub fn serialize<S: Serializer>(value: &impl Display, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(value)
    }

    pub fn deserialize<'de, T, D>(input: D) -> Result<T, D::Error>
    where
        T: FromStr<Err: Display>,
        D: Deserializer<'de>,
    {
        String::deserialize(input)?.parse().map_err(de::Error::custom)
    }
}
