//! Text that others wrote, and numbers as we store them.

use std::fmt::Display;
use std::str::FromStr;

/// The limit on every text file that is read whole. Ours are a few kilobytes.
pub const MAX_TEXT_BYTES: u64 = 4 << 20;

/// Someone else's text, made safe to show on a terminal: [`escaped`], and cut to `max_chars`.
pub fn printable(text: &str, max_chars: usize) -> String {
    let start: String = text.chars().take(max_chars).collect();
    escaped(&start).chars().take(max_chars).collect()
}

/// Writes as escapes the characters that would control a terminal, break a line or reorder the text
/// around them.
pub fn escaped(text: &str) -> String {
    if text.bytes().all(|b| b.is_ascii_graphic()) {
        return text.into();
    }
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        let reorders = matches!(
            c,
            '\u{61C}' | '\u{200E}' | '\u{200F}' | '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}'
        );
        if reorders || c.is_control() { shown.extend(c.escape_default()) } else { shown.push(c) }
    }
    shown
}

/// Decodes text as editors save it: UTF-8, or UTF-16 behind a byte-order mark.
pub fn decode(bytes: &[u8]) -> Option<String> {
    let utf16 = |body: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, _) = body.as_chunks();
        String::from_utf16(&pairs.iter().copied().map(unit).collect::<Vec<_>>()).ok()
    };
    match bytes {
        [0xff, 0xfe, body @ ..] => utf16(body, u16::from_le_bytes),
        [0xfe, 0xff, body @ ..] => utf16(body, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, body @ ..] | body => {
            String::from_utf8(body.to_vec()).ok().filter(|text| !text.contains('\0'))
        }
    }
}

/// Serde for integers as decimal strings, which no JSON reader rounds.
pub mod decimal {
    use serde::{Deserialize, Deserializer, Serializer, de};

    use super::{Display, FromStr};

    /// Writes the number as a string.
    pub fn serialize<S: Serializer>(value: &impl Display, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(value)
    }

    /// Reads the number from a string.
    pub fn deserialize<'de, T, D>(input: D) -> Result<T, D::Error>
    where
        T: FromStr<Err: Display>,
        D: Deserializer<'de>,
    {
        String::deserialize(input)?.parse().map_err(de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn printable_text_has_no_controls_or_direction_marks_and_keeps_to_its_length() {
        assert_eq!(printable("a\u{1B}[2J\n\u{202E}b", 99), r"a\u{1b}[2J\n\u{202e}b");
        assert_eq!(printable("é\n\n\n", 3), r"é\n");
    }
}
