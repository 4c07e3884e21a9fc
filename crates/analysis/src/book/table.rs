//! From text to rows of cells: finds the header, the separator and the order of the columns.

use std::io::Read;

use csv::StringRecord;

use super::error::{BookError, Problem};
use super::limits::{MAX_CELL_BYTES, MAX_ROW_BYTES, MAX_ROWS};
use super::text::line_at;

const SEPARATORS: [u8; 4] = *b",;\t|";
/// How far down the header may stand, below titles and blank lines.
const HEADER_ROWS: usize = 100;
/// A line that names this many columns is the header, complete or not.
const HEADER_NAMES: usize = 3;

#[derive(Clone, Copy)]
pub enum Column {
    Id,
    Role,
    Side,
    Amount,
    Price,
    Width,
}

impl Column {
    const NAMES: [&str; 6] = ["id", "role", "side", "amount", "price", "max_width_bps"];

    fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }
}

/// A book's text, with its header understood.
pub struct Table<'a> {
    text: &'a str,
    separator: u8,
    /// Where each [`Column`] stands in a row.
    positions: [usize; 6],
    header_cells: usize,
    /// The offset of the line after the header.
    body: usize,
}

/// The cells of one row that is not blank.
pub struct Cells<'a> {
    table: &'a Table<'a>,
    record: &'a StringRecord,
    /// Where the row starts. Its number is worked out only for an error.
    pub offset: usize,
}

impl<'a> Table<'a> {
    pub fn new(text: &'a str) -> Result<Self, BookError> {
        let mut body = 0;
        let mut first_order = None;
        for line in text.split_inclusive(['\n', '\r']) {
            let row = line_at(text.as_bytes(), body);
            if row > HEADER_ROWS {
                break;
            }
            if line.len() > MAX_ROW_BYTES {
                return Err(BookError::Row(row, Problem::RowTooLong));
            }
            body += line.len();
            for separator in SEPARATORS {
                let cells = words(line, separator);
                let has = |word: &str| cells.contains(&letters(word));
                if Column::NAMES.into_iter().filter(|name| has(name)).count() >= HEADER_NAMES {
                    if let Some(row) = first_order {
                        return Err(BookError::Row(row, Problem::AboveHeader));
                    }
                    let positions = positions(&cells).map_err(|why| BookError::Row(row, why))?;
                    return Ok(Self {
                        text,
                        separator,
                        positions,
                        header_cells: cells.len(),
                        body,
                    });
                }
                if (has("client") || has("maker")) && (has("buy") || has("sell")) {
                    first_order.get_or_insert(row);
                }
            }
        }
        Err(BookError::File(Problem::NoHeader))
    }

    pub fn is_comma_separated(&self) -> bool {
        self.separator == b','
    }

    /// Visits every row below the header that is not blank.
    pub fn for_each(
        &self,
        mut visit: impl FnMut(&Cells) -> Result<(), BookError>,
    ) -> Result<(), BookError> {
        let mut reader = csv_reader(self.text.as_bytes()[self.body..].take(0), self.separator);
        let mut record = StringRecord::new();
        let (mut rows, mut first) = (0, None);
        loop {
            // Running dry just past the limit keeps a runaway row out of memory.
            reader.get_mut().set_limit(2 * MAX_ROW_BYTES as u64);
            let start = self.body + reader.position().byte() as usize;
            let more = reader.read_record(&mut record).map_err(std::io::Error::from)?;
            let end = self.body + reader.position().byte() as usize;
            if end - start > MAX_ROW_BYTES {
                let blank = self.text[start..].find(|c| c != '\r' && c != '\n').unwrap_or(0);
                return Err(BookError::Row(self.row_at(start + blank), Problem::RowTooLong));
            }
            if !more {
                return Ok(());
            }
            let raw = self.text[start..end].trim_start_matches(['\r', '\n']);
            let cells = Cells { table: self, record: &record, offset: end - raw.len() };
            // A book that was copied from a Markdown page may end in its fence.
            if record.iter().all(|cell| trim(cell).is_empty()) || raw.trim() == "```" {
                continue;
            }
            rows += 1;
            if rows > MAX_ROWS {
                return Err(BookError::File(Problem::TooManyRows));
            }
            cells.check(raw, &mut first)?;
            visit(&cells)?;
        }
    }

    pub fn row_at(&self, offset: usize) -> usize {
        line_at(self.text.as_bytes(), offset)
    }

    pub fn error(&self, offset: usize, column: Column, problem: Problem) -> BookError {
        BookError::Cell(self.row_at(offset), column.name(), problem)
    }
}

impl Cells<'_> {
    /// A cell without the space around it. A row may leave out empty cells at its end.
    pub fn get(&self, column: Column) -> &str {
        self.record.get(self.table.positions[column as usize]).map_or("", trim)
    }

    /// Reads a cell, and says where it is if that fails.
    pub fn parse<T>(
        &self,
        column: Column,
        parse: impl FnOnce(&str) -> Result<T, Problem>,
    ) -> Result<T, BookError> {
        let text = self.get(column);
        let value =
            if text.len() > MAX_CELL_BYTES { Err(Problem::CellTooLong) } else { parse(text) };
        value.map_err(|problem| self.table.error(self.offset, column, problem))
    }

    /// Checks the row's shape against the header, and against the `first` row's offset and length.
    fn check(&self, raw: &str, first: &mut Option<(usize, usize)>) -> Result<(), BookError> {
        let refuse = |offset, problem| Err(BookError::Row(self.table.row_at(offset), problem));
        // An open quote in a column that nobody reads would swallow the orders below it.
        if raw.trim_end().contains(['\r', '\n']) && raw.matches('"').count() % 2 == 1 {
            return refuse(self.offset, Problem::UnclosedQuote);
        }
        let (found, expected) = (self.record.len(), self.table.header_cells);
        if self.record.iter().skip(expected).any(|cell| !trim(cell).is_empty()) {
            return refuse(self.offset, Problem::TooManyCells { found, expected });
        }
        // Even an empty extra cell may come from a comma in a number, unless every row has it.
        let (this, first) = ((self.offset, found), *first.get_or_insert((self.offset, found)));
        let (offset, found) = if this.1 > first.1 { this } else { first };
        if self.table.is_comma_separated() && this.1 != first.1 && found > expected {
            return refuse(offset, Problem::TooManyCells { found, expected });
        }
        Ok(())
    }
}

fn csv_reader<R: Read>(input: R, separator: u8) -> csv::Reader<R> {
    csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(input)
}

fn trim(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{200B}'))
}

/// A name without its case and punctuation, so that `Max width (bps)` is `max_width_bps`.
fn letters(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

fn words(line: &str, separator: u8) -> Vec<String> {
    let record = csv_reader(line.as_bytes(), separator).into_records().flatten().next();
    record.iter().flatten().map(letters).collect()
}

fn positions(header: &[String]) -> Result<[usize; 6], Problem> {
    let mut positions = [0; 6];
    for (position, name) in positions.iter_mut().zip(Column::NAMES) {
        let wanted = letters(name);
        let mut found = (0..header.len()).filter(|&i| header[i] == wanted);
        *position = found.next().ok_or(Problem::MissingColumn(name))?;
        if found.next().is_some() {
            return Err(Problem::RepeatedColumn(name));
        }
    }
    Ok(positions)
}
