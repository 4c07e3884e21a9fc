//! The words of a mnemonic.

use std::ops::Deref;

use alloy::signers::local::coins_bip39::{English, Mnemonic};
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
    /// A word is unknown, or the checksum is wrong.
    #[error("the mnemonic is not valid; check each word's spelling, and their order")]
    Invalid,
}

impl Phrase {
    /// 24 new random words.
    pub fn generate() -> anyhow::Result<Self> {
        let mnemonic = Mnemonic::<English>::new_with_count(&mut rand::rngs::OsRng, 24)?;
        Ok(Self(Zeroizing::new(mnemonic.to_phrase())))
    }

    /// Reads a mnemonic in any letter case and spacing.
    pub fn parse(text: &str) -> Result<Self, PhraseError> {
        let words: Vec<_> = text.split_whitespace().collect();
        if !matches!(words.len(), 12 | 15 | 18 | 21 | 24) {
            return Err(PhraseError::WordCount(words.len()));
        }
        let phrase = Zeroizing::new(words.join(" ").to_lowercase());
        Mnemonic::<English>::new_from_phrase(&phrase).map_err(|_| PhraseError::Invalid)?;
        Ok(Self(phrase))
    }

    /// The words.
    pub fn as_str(&self) -> &str {
        &self.0
    }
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
