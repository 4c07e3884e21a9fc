//! A mnemonic, as people paste it.

use fairtradex::sdk::protocol::phrase::{Phrase, PhraseError};

/// One of BIP-39's test vectors, in which no word comes twice.
const WORDS: &str = "ozone drill grab fiber curtain grace pudding thank cruise elder eight picnic";

/// The words at these places, each written by `entry`.
fn listed(places: impl IntoIterator<Item = usize>, entry: fn(usize, &str) -> String) -> String {
    let words: Vec<_> = WORDS.split(' ').collect();
    places.into_iter().map(|place| entry(place, words[place - 1])).collect()
}

#[test]
fn numbers_and_punctuation_are_left_out_and_the_numbers_give_the_order() {
    let two_columns = (1..=6).flat_map(|row| [row, row + 6]);
    for pasted in [
        listed(1..=12, |place, word| format!("{place}. {word} ")),
        listed(1..=12, |place, word| format!("{place}){word}\r\n")),
        listed(1..=12, |place, word| format!("#{place:02}\n{}\n", word.to_uppercase())),
        listed(1..=12, |place, word| format!("{word}\t{place}\n")),
        listed(two_columns, |place, word| format!("{place} {word}\u{A0}")),
        listed(1..=12, |_, word| format!("\"{word}\", ")),
        format!("\u{FEFF}{WORDS}\u{200B}"),
    ] {
        assert_eq!(Phrase::parse(&pasted).map(|it| it.as_str().to_owned()), Ok(WORDS.to_owned()));
    }
}

#[test]
fn each_mistake_is_named_without_a_word_of_the_text() {
    let numbered = listed(1..=12, |place, word| format!("{place}. {word} "));
    for (pasted, mistake) in [
        (numbered.replace("4. fiber ", ""), PhraseError::WordCount(11)),
        (numbered.replace("4.", "3."), PhraseError::Numbering),
        (numbered.replace("4.", "13."), PhraseError::Numbering),
        (numbered.replace("4.", ""), PhraseError::Numbering),
        (format!("{numbered} 1"), PhraseError::Numbering),
        (numbered.replace("fiber", "fibre"), PhraseError::UnknownWord(4)),
        (WORDS.replace("ozone drill", "drill ozone"), PhraseError::Invalid),
    ] {
        assert_eq!(Phrase::parse(&pasted).err(), Some(mistake), "{pasted}");
    }
}
