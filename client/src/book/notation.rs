//! How a file writes its numbers: `1,540.5`, `1.540,5` or `1 540,5`.

use std::borrow::Cow;

use super::table::{Column, Table};
use super::{BookError, Problem};

/// What parts thousands, besides whichever of point and comma is not the decimal mark.
const GROUP_MARKS: [char; 7] = [' ', '\u{A0}', '\u{2009}', '\u{202F}', '\'', '\u{2019}', '_'];

/// What a file's numbers show of its decimal mark.
#[derive(Clone, Copy)]
pub enum Notation {
    /// Some number can be read with this mark only.
    Known(char),
    /// No number tells. Between commas a point is still a decimal point, as the format says.
    Unknown { comma_separated: bool },
}

impl Notation {
    /// Looks at every number, and refuses a file that uses both marks.
    pub fn of(table: &Table) -> Result<Self, BookError> {
        let mut witness: Option<(char, String, usize)> = None;
        table.for_each(|cells| {
            [Column::Amount, Column::Price, Column::Width].into_iter().try_for_each(|column| {
                cells.parse(column, |text| match (only_mark(text), &witness) {
                    (Some(mark), None) => {
                        witness = Some((mark, text.into(), cells.offset));
                        Ok(())
                    }
                    (Some(mark), Some((known, other, offset))) if mark != *known => {
                        let (other, row) = (other.clone(), table.row_at(*offset));
                        Err(Problem::MixedMarks { text: text.into(), other, row })
                    }
                    _ => Ok(()),
                })
            })
        })?;
        let unknown = Self::Unknown { comma_separated: table.is_comma_separated() };
        Ok(witness.map_or(unknown, |(mark, ..)| Self::Known(mark)))
    }

    /// Rewrites a number with a decimal point and no groups. Other text is left as it is.
    pub fn plain(self, text: &str) -> Result<Cow<'_, str>, Problem> {
        let mark = match self {
            Self::Known(mark) => mark,
            Self::Unknown { comma_separated: true } if !text.contains(',') => '.',
            Self::Unknown { .. } if text.contains(['.', ',']) && is_number(text, '.') => {
                let whole = text.replace(['.', ','], "");
                return Err(Problem::Ambiguous { text: text.into(), whole });
            }
            Self::Unknown { .. } => '.',
        };
        let is_plain = text.bytes().all(|b| b.is_ascii_digit() || (b == b'.' && mark == '.'));
        if is_plain || !is_number(text, mark) {
            return Ok(text.into());
        }
        let kept = text.chars().filter(|&c| !parts_groups(c, mark));
        Ok(kept.map(|c| if c == mark { '.' } else { c }).collect())
    }
}

/// The decimal mark, if the text is a number with one of them and not with the other.
fn only_mark(text: &str) -> Option<char> {
    match (is_number(text, '.'), is_number(text, ',')) {
        (true, false) => Some('.'),
        (false, true) => Some(','),
        _ => None,
    }
}

fn is_number(text: &str, mark: char) -> bool {
    let text = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (mantissa, exponent) = text.split_once(['e', 'E']).unzip();
    let mantissa = mantissa.unwrap_or(text);
    let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
    let whole_fits = match exponent {
        Some(exponent) => is_digits(whole) && exponent.parse::<i16>().is_ok(),
        None => is_digits(whole) || is_grouped(whole, mark),
    };
    whole_fits && is_digits(fraction) && whole.len() + fraction.len() > 0
}

/// Whether digits stand in threes with one kind of mark between them, like `12,345,678`.
fn is_grouped(whole: &str, mark: char) -> bool {
    let Some(separator) = whole.chars().find(|&c| parts_groups(c, mark)) else { return false };
    whole.split(separator).enumerate().all(|(i, group)| {
        let leads = (1..=3).contains(&group.len()) && !group.starts_with('0');
        is_digits(group) && if i == 0 { leads } else { group.len() == 3 }
    })
}

fn parts_groups(c: char, mark: char) -> bool {
    c != mark && (c == '.' || c == ',' || GROUP_MARKS.contains(&c))
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|b| b.is_ascii_digit())
}
