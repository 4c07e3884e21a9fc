//! Order books with names, and the CSV files that hold them.
//!
//! ```
//! use fairtradex::{auction::Rule, book::BookFile, report::Report, units::Scale};
//!
//! let csv = "id,role,side,amount,price,max_width_bps
//!            alice,client,buy,5000,market,30
//!            m1,maker,buy,100000,1539.50,
//!            m1,maker,sell,65,1540.50,";
//! let scale = Scale::parse("0.01", 18, 6)?;
//! let report = Report::clear_under(Rule::V2, BookFile::read(csv.as_bytes(), scale)?)?;
//! assert_eq!(report.price(), Some(scale.parse_price("1540.50")?));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod builder;
mod error;
mod notation;
mod table;
mod text;

use std::io::Read;

use fairtradex_auction::{Book, Fill, Market, Order, Settlement, Side};

use crate::units::Scale;
pub use error::{BookError, Problem};

/// The largest file that is read.
pub const MAX_FILE_BYTES: usize = 256 << 20;
/// The most rows in a book, not counting blank ones.
pub const MAX_ROWS: usize = 2_000_000;
/// The longest row, with the columns that are ignored.
pub const MAX_ROW_BYTES: usize = 64 << 10;
/// The longest cell in a column that is read.
pub const MAX_CELL_BYTES: usize = 256;

/// What one row of a book stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Row {
    /// The client's order at this index of [`BookFile::orders`].
    Order(usize),
    /// One side of the market at this index of [`BookFile::markets`].
    Market(usize, Side),
}

/// Orders and markets, with their owners' ids and the order of their rows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BookFile {
    scale: Scale,
    orders: Vec<Order>,
    client_ids: Vec<String>,
    markets: Vec<Market>,
    maker_ids: Vec<String>,
    rows: Vec<Row>,
}

impl BookFile {
    /// A book that comes from no file: a row for each client, then two for each maker.
    pub fn new(
        scale: Scale,
        clients: impl IntoIterator<Item = (String, Order)>,
        makers: impl IntoIterator<Item = (String, Market)>,
    ) -> Self {
        let (client_ids, orders): (_, Vec<_>) = clients.into_iter().unzip();
        let (maker_ids, markets): (_, Vec<_>) = makers.into_iter().unzip();
        let sides = |index| [Row::Market(index, Side::Buy), Row::Market(index, Side::Sell)];
        let rows = (0..orders.len()).map(Row::Order).chain((0..markets.len()).flat_map(sides));
        Self { rows: rows.collect(), scale, orders, client_ids, markets, maker_ids }
    }

    /// Reads a book from CSV, as a person types it or a spreadsheet saves it.
    ///
    /// # Errors
    /// At the first thing that is wrong, ambiguous or over a limit.
    pub fn read(reader: impl Read, scale: Scale) -> Result<Self, BookError> {
        builder::build(&table::Table::new(&text::read(reader)?)?, scale)
    }

    /// The tick and decimals of the book's numbers.
    pub fn scale(&self) -> Scale {
        self.scale
    }

    /// The clients' orders, in the order of their rows.
    pub fn orders(&self) -> &[Order] {
        &self.orders
    }

    /// The makers' markets, in the order of their first rows.
    pub fn markets(&self) -> &[Market] {
        &self.markets
    }

    /// Every row, in order.
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// The id in one of [`Self::rows`].
    pub fn id(&self, row: Row) -> &str {
        match row {
            Row::Order(index) => &self.client_ids[index],
            Row::Market(index, _) => &self.maker_ids[index],
        }
    }

    /// One of [`Self::rows`] as an order.
    pub fn order(&self, row: Row) -> Order {
        match row {
            Row::Order(index) => self.orders[index],
            Row::Market(index, side) => self.markets[index].order(side),
        }
    }

    /// The book as the auction takes it. With no salts, the first of the tightest markets wins.
    pub fn auction(&self) -> Book<'_> {
        let winner = fairtradex_auction::tightest(&self.markets, |_| ());
        Book { tick: self.scale.tick(), orders: &self.orders, markets: &self.markets, winner }
    }

    /// What a settlement of this book gives one of [`Self::rows`].
    pub(crate) fn fill(&self, settlement: &Settlement, row: Row) -> Fill {
        match row {
            Row::Order(index) => settlement.fill_order(&self.orders[index]),
            Row::Market(index, side) => {
                let (bid, offer) = settlement.fill_market(index, &self.markets[index]);
                if side == Side::Buy { bid } else { offer }
            }
        }
    }
}

/// A side as books and reports spell it.
pub(crate) fn side_name(side: Side) -> &'static str {
    if side == Side::Buy { "buy" } else { "sell" }
}
