//! The legacy code pages in which Windows saves text. A file does not say which one it is in.

use std::str::FromStr;

use super::error::Problem;

/// How a book that is not in Unicode is encoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CodePage(&'static encoding_rs::Encoding);

impl CodePage {
    /// What Windows uses in the Americas and in western Europe.
    pub(super) const WESTERN: Self = Self(&encoding_rs::WINDOWS_1252_INIT);

    /// The text, or the offset of the first line that is not in this code page.
    pub(super) fn decode(self, bytes: &[u8]) -> Result<String, usize> {
        let (mut text, mut offset) = (String::with_capacity(bytes.len()), 0);
        for line in bytes.split_inclusive(|byte| matches!(byte, b'\r' | b'\n')) {
            let decoded = self.0.decode_without_bom_handling_and_without_replacement(line);
            text.push_str(&decoded.ok_or(offset)?);
            offset += line.len();
        }
        Ok(text)
    }
}

/// Takes the names that browsers do, such as `windows-1251` or `shift_jis`.
impl FromStr for CodePage {
    type Err = Problem;

    fn from_str(name: &str) -> Result<Self, Problem> {
        let expected = "a code page, such as windows-1251 or shift_jis";
        let known = encoding_rs::Encoding::for_label(name.as_bytes());
        let known = known.filter(|encoding| encoding.is_ascii_compatible());
        known.map(Self).ok_or_else(|| Problem::Unknown { text: name.into(), expected })
    }
}

/// Whether `name` could be a western name. Read as western text, other alphabets turn into words with
/// symbols in them, or with little but accented letters.
pub(super) fn looks_western(name: &str) -> bool {
    let is_punctuation = |c: char| matches!(c, '\u{A0}' | '’' | '–' | '—');
    name.split(|c: char| is_punctuation(c) || (c.is_ascii() && !c.is_ascii_alphabetic())).all(
        |word| {
            let mut accented = word.split(|c: char| c.is_ascii());
            word.is_empty()
                || (word.chars().all(char::is_alphabetic)
                    && word.chars().any(|c| c.is_ascii())
                    && accented.all(|run| run.chars().count() <= 2))
        },
    )
}
