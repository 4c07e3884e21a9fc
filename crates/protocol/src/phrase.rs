//! The words of a mnemonic.

use std::ops::Deref;

use alloy::signers::local::coins_bip39::{English, Mnemonic, Wordlist};
use zeroize::Zeroizing;

/// A valid BIP-39 mnemonic, in lower case with single spaces. It is wiped when dropped.
#[derive(Clone)]
pub struct Phrase(Zeroizing<String>);

/// Why some text is not a mnemonic. It never repeats a word of the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PhraseError {
    /// It has this many words.
    #[error("a mnemonic has 12, 15, 18, 21 or 24 words, and this has {0}")]
    WordCount(usize),
    /// The word at this place, counted from 1, is not in BIP-39's English list.
    #[error("word {0} of the mnemonic is not in the English word list; check each word's spelling")]
    UnknownWord(usize),
    /// There are numbers among the words, and they do not give each word its own place.
    #[error("the numbers in the mnemonic do not count its words from 1; leave them out")]
    Numbering,
    /// The checksum is wrong.
    #[error("the mnemonic is not valid; check each word's spelling, and their order")]
    Invalid,
}

impl Phrase {
    /// 24 new random words.
    pub fn generate() -> anyhow::Result<Self> {
        let mnemonic = Mnemonic::<English>::new_with_count(&mut rand::rngs::OsRng, 24)?;
        Ok(Self(Zeroizing::new(mnemonic.to_phrase())))
    }

    /// Reads a mnemonic in any letter case, spacing and punctuation. If its words are numbered, the
    /// numbers give their order, since a list in two columns is copied row by row.
    pub fn parse(text: &str) -> Result<Self, PhraseError> {
        let mut words = runs(text, char::is_alphabetic);
        if !matches!(words.len(), 12 | 15 | 18 | 21 | 24) {
            return Err(PhraseError::WordCount(words.len()));
        }
        let numbers = runs(text, |c| c.is_ascii_digit());
        if !numbers.is_empty() {
            words = in_numbered_order(&words, &numbers).ok_or(PhraseError::Numbering)?;
        }
        let phrase = Zeroizing::new(Zeroizing::new(words.join(" ")).to_lowercase());
        if let Some(index) = phrase.split(' ').position(|word| English::get_index(word).is_err()) {
            return Err(PhraseError::UnknownWord(index + 1));
        }
        Mnemonic::<English>::new_from_phrase(&phrase).map_err(|_| PhraseError::Invalid)?;
        Ok(Self(phrase))
    }

    /// The words.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// The stretches of `text` whose characters all pass `test`.
fn runs(text: &str, test: fn(char) -> bool) -> Vec<&str> {
    text.split(|c| !test(c)).filter(|run| !run.is_empty()).collect()
}

/// The first word belongs to the first number, and so on. Each place must be named once.
fn in_numbered_order<'a>(words: &[&'a str], numbers: &[&str]) -> Option<Vec<&'a str>> {
    let mut ordered = vec![None; words.len()];
    for (index, number) in numbers.iter().enumerate() {
        let place = number.parse::<usize>().ok()?.checked_sub(1)?;
        *ordered.get_mut(place)? = Some(*words.get(index)?);
    }
    ordered.into_iter().collect()
}

/// A [`Phrase`], or anything that dereferences to one, as the SDK's `Seed` does.
pub trait AsPhrase {
    /// The phrase.
    fn as_phrase(&self) -> &Phrase;
}

impl AsPhrase for Phrase {
    fn as_phrase(&self) -> &Phrase {
        self
    }
}

impl<T: Deref<Target: AsPhrase>> AsPhrase for T {
    fn as_phrase(&self) -> &Phrase {
        T::Target::as_phrase(self)
    }
}
