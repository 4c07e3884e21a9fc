//! Why a book was refused, and where.

use std::io;

use fairtradex_protocol::units::UnitError;

use super::limits::{MAX_CELL_BYTES, MAX_FILE_BYTES, MAX_ROW_BYTES, MAX_ROWS};

/// Why a book could not be read. Rows count from 1, as a spreadsheet or an editor shows them.
#[derive(Debug, thiserror::Error)]
pub enum BookError {
    /// The file could not be read at all.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The file as a whole is no book.
    #[error("{0}")]
    File(Problem),
    /// A row is wrong.
    #[error("row {0}: {1}")]
    Row(usize, Problem),
    /// A cell is wrong.
    #[error("row {0}, column {1}: {2}")]
    Cell(usize, &'static str, Problem),
}

/// What is wrong with a file, a row or a cell, and how to put it right.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message documents its variant")]
pub enum Problem {
    #[error("the file is larger than the limit of {} MiB; split the book", MAX_FILE_BYTES >> 20)]
    FileTooLarge,
    #[error("the book has more than the limit of {MAX_ROWS} rows; split it")]
    TooManyRows,
    #[error("it is longer than the limit of {MAX_ROW_BYTES} bytes; look for an unclosed quote")]
    RowTooLong,
    #[error("it is longer than the limit of {MAX_CELL_BYTES} bytes; shorten it")]
    CellTooLong,
    #[error("this is a workbook or an archive, not text; save the sheet as CSV")]
    NotText,
    #[error(
        "the text is neither UTF-8 nor UTF-16, and its code page is not clear; save the file as \
         \"CSV UTF-8\""
    )]
    Encoding,
    #[error("there is no header; start the book with id,role,side,amount,price,max_width_bps")]
    NoHeader,
    #[error("the header has no column {0}; it needs id,role,side,amount,price,max_width_bps")]
    MissingColumn(&'static str),
    #[error("the header has the column {0} twice; remove one")]
    RepeatedColumn(&'static str),
    #[error("this order stands above the header; move the header to the top")]
    AboveHeader,
    #[error("a quote is never closed; close it, or remove it")]
    UnclosedQuote,
    #[error(
        "it has {found} cells and the header {expected}; put quotes around any cell that holds \
         the separator, such as a number with a comma"
    )]
    TooManyCells { found: usize, expected: usize },
    #[error("it is empty; write {0}")]
    Empty(&'static str),
    #[error("{text:?} is not known; write {expected}")]
    Unknown { text: String, expected: &'static str },
    #[error(transparent)]
    Unit(#[from] UnitError),
    #[error(
        "{text:?} is ambiguous, as its mark may part thousands or decimals; write {whole} for the \
         one or {text}0 for the other"
    )]
    Ambiguous { text: String, whole: String },
    #[error("{text:?} and {other:?} in row {row} use different decimal marks; use one for both")]
    MixedMarks { text: String, other: String, row: usize },
    #[error("{text:?} and {other:?} in row {row} are in different currencies; use one for both")]
    MixedCurrencies { text: String, other: String, row: usize },
    #[error(
        "{text:?} is ambiguous, as a sell's amount counts base tokens and not money; write how \
         many it sells, without the sign"
    )]
    SellInCurrency { text: String },
    #[error(
        "{id:?} is already used in row {row}; give each client its own id, and each maker one \
         buy and one sell"
    )]
    RepeatedId { id: String, row: usize },
    #[error("maker {id:?} has no {missing} row; add one with the same id")]
    OneSided { id: String, missing: &'static str },
    #[error(
        "maker {id:?} bids {bid}, above its offer of {offer}; lower the bid or raise the offer"
    )]
    BidAboveOffer { id: String, bid: String, offer: String },
    #[error("a maker cannot quote at market; write a price")]
    MakerAtMarket,
    #[error("only a client has a maximum width; leave a maker's empty")]
    MakerWidth,
}
