//! How a file writes its numbers: `1,540.5`, `1.540,5` or `1 540,5`, and money as `$1,540.50`.

use std::borrow::Cow;

use super::error::{BookError, Problem};
use super::table::{Column, Table};

/// What parts thousands, besides whichever of point and comma is not the decimal mark.
const GROUP_MARKS: [char; 7] = [' ', '\u{A0}', '\u{2009}', '\u{202F}', '\'', '\u{2019}', '_'];

/// What a spreadsheet puts before or after a sum of money.
const CURRENCY_SIGNS: [char; 4] = ['$', '€', '£', '¥'];

/// The columns that hold numbers.
const COLUMNS: [Column; 3] = [Column::Amount, Column::Price, Column::Width];

/// What a file shows of one column's decimal mark.
#[derive(Clone, Copy)]
pub struct Notation {
    /// The mark with which alone some number in the column can be read.
    proven: Option<char>,
    /// The mark that the rest of the file suggests. Columns may have been pasted from different
    /// places, so this is enough to read `2,125` as a fraction, but never as thousands.
    likely: Option<char>,
    /// The mark that sums of money prove, in any column. One format wrote them all.
    in_money: Option<char>,
}

/// The first number that shows a decimal mark, or a currency.
struct Witness {
    mark: char,
    text: String,
    offset: usize,
}

impl Notation {
    /// The notations of the amounts, the prices and the widths. Refuses a column with both marks, and a
    /// file with two currencies.
    pub fn of(table: &Table) -> Result<[Self; 3], BookError> {
        let mut witnesses = [None, None, None];
        let (mut currency, mut money_marks) = (None, [false; 2]);
        table.for_each(|cells| {
            COLUMNS.into_iter().zip(&mut witnesses).try_for_each(|(column, witness)| {
                cells.parse(column, |text| {
                    let Some((sign, number)) = split_currency(text) else {
                        return observe(witness, text, cells.offset, table);
                    };
                    if let Some((other, row)) =
                        contradiction(&mut currency, sign, text, cells.offset, table)
                    {
                        return Err(Problem::MixedCurrencies { text: text.into(), other, row });
                    }
                    if let Some(mark) = only_mark(number) {
                        money_marks[usize::from(mark == ',')] = true;
                    }
                    observe(witness, number, cells.offset, table)
                })
            })
        })?;
        let marks = witnesses.map(|witness| witness.map(|witness| witness.mark));
        let likely = match [Some('.'), Some(',')].map(|mark| marks.contains(&mark)) {
            [true, true] => None,
            [true, false] => Some('.'),
            [false, true] => Some(','),
            [false, false] => table.is_comma_separated().then_some('.'),
        };
        let in_money = match money_marks {
            [true, false] => Some('.'),
            [false, true] => Some(','),
            _ => None,
        };
        Ok(marks.map(|proven| Self { proven, likely, in_money }))
    }

    /// As [`plain`](Self::plain), for a number of quote tokens, which may have a currency's sign.
    pub fn plain_money(self, text: &str) -> Result<Cow<'_, str>, Problem> {
        match split_currency(text) {
            Some((_, number)) => {
                Self { proven: self.proven.or(self.in_money), ..self }.plain(number)
            }
            None => self.plain(text),
        }
    }

    /// Rewrites a number with a decimal point and no groups. Other text is left as it is.
    pub fn plain(self, text: &str) -> Result<Cow<'_, str>, Problem> {
        let mark = match self.proven.or(self.likely.filter(|&mark| text.contains(mark))) {
            Some(mark) => mark,
            None if text.contains(['.', ',']) && is_number(text, '.') => {
                let whole = text.replace(['.', ','], "");
                return Err(Problem::Ambiguous { text: text.into(), whole });
            }
            None => '.',
        };
        let is_plain = text.bytes().all(|b| b.is_ascii_digit() || (b == b'.' && mark == '.'));
        if is_plain || !is_number(text, mark) {
            return Ok(text.into());
        }
        let kept = text.chars().filter(|&c| !parts_groups(c, mark));
        Ok(kept.map(|c| if c == mark { '.' } else { c }).collect())
    }
}

fn observe(
    witness: &mut Option<Witness>,
    text: &str,
    offset: usize,
    table: &Table,
) -> Result<(), Problem> {
    let Some(mark) = only_mark(text) else { return Ok(()) };
    match contradiction(witness, mark, text, offset, table) {
        Some((other, row)) => Err(Problem::MixedMarks { text: text.into(), other, row }),
        None => Ok(()),
    }
}

/// The text and the row of the `witness`, if it shows another mark. The first number becomes the witness.
fn contradiction(
    witness: &mut Option<Witness>,
    mark: char,
    text: &str,
    offset: usize,
    table: &Table,
) -> Option<(String, usize)> {
    let first = witness.get_or_insert_with(|| Witness { mark, text: text.into(), offset });
    (first.mark != mark).then(|| (first.text.clone(), table.row_at(first.offset)))
}

/// The sign and the number of a sum of money, such as `$5,000` or `5.000 €`.
pub fn split_currency(text: &str) -> Option<(char, &str)> {
    let ends = [text.chars().next()?, text.chars().next_back()?];
    let sign = ends.into_iter().find(|c| CURRENCY_SIGNS.contains(c))?;
    let number = text.strip_prefix(sign).or_else(|| text.strip_suffix(sign))?.trim();
    (is_number(number, '.') || is_number(number, ',')).then_some((sign, number))
}

/// The decimal mark, if the text is a number with one of them and not with the other.
fn only_mark(text: &str) -> Option<char> {
    if !text.bytes().any(|b| b == b'.' || b == b',') {
        return None;
    }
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
