//! From rows of cells to orders and markets.

use std::collections::HashMap;
use std::io::Read;

use fairtradex_auction::{Limit, MAX_AMOUNT, Market, MaxWidth, Order, Price, Side};
use fairtradex_protocol::units::{Scale, UnitError, format_amount, parse_amount, parse_width};

use super::encoding::{CodePage, looks_western};
use super::error::{BookError, Problem};
use super::file::{BookFile, Row, side_name};
use super::notation::{Notation, split_currency};
use super::table::{Cells, Column, Table};
use super::text;

/// A book, and what was assumed in order to read it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Reading {
    /// The book.
    pub book: BookFile,
    /// The first id that would be spelt differently if the file were not in Windows-1252, as it was taken
    /// to be. Nothing but the spelling of ids depends on that.
    pub guessed_id: Option<String>,
}

impl BookFile {
    /// Reads a book from CSV, as a person types it or a spreadsheet saves it.
    ///
    /// # Errors
    /// At the first thing that is wrong, ambiguous or over a limit.
    pub fn read(reader: impl Read, scale: Scale) -> Result<Self, BookError> {
        Ok(Self::read_in(reader, scale, None)?.book)
    }

    /// As [`read`](Self::read), for a file that is in `code_page` unless it is in Unicode. With none, such
    /// a file is read as Windows-1252 if its ids then look like western names.
    pub fn read_in(
        reader: impl Read,
        scale: Scale,
        code_page: Option<CodePage>,
    ) -> Result<Reading, BookError> {
        let (text, assumed) = text::read(reader, code_page)?;
        let table = Table::new(&text)?;
        let guessed_id = if assumed { check_guess(&table)? } else { None };
        Ok(Reading { book: build(&table, scale)?, guessed_id })
    }
}

/// Returns the first id that is not ASCII, if all of them bear out that the code page is the western one.
fn check_guess(table: &Table) -> Result<Option<String>, BookError> {
    let mut first = None;
    table.for_each(|cells| {
        let id = cells.get(Column::Id);
        if !looks_western(id) {
            return Err(BookError::Row(table.row_at(cells.offset), Problem::Encoding));
        }
        if first.is_none() && !id.is_ascii() {
            first = Some(id.to_owned());
        }
        Ok(())
    })?;
    Ok(first)
}

fn build(table: &Table, scale: Scale) -> Result<BookFile, BookError> {
    let mut builder = Builder {
        table,
        notations: Notation::of(table)?,
        book: BookFile::new(scale, [], []),
        offsets: Vec::new(),
        maker_indexes: HashMap::new(),
        makers: Vec::new(),
    };
    table.for_each(|cells| builder.add(cells))?;
    builder.check_ids()?;
    for (id, &sides) in builder.book.maker_ids.iter().zip(&builder.makers) {
        builder.book.markets.push(market(table, scale, id, sides)?);
    }
    Ok(builder.book)
}

struct Builder<'a> {
    table: &'a Table<'a>,
    notations: [Notation; 3],
    book: BookFile,
    /// Where each of the book's rows starts.
    offsets: Vec<usize>,
    maker_indexes: HashMap<String, usize>,
    makers: Vec<(Quote, Option<Quote>)>,
}

/// A maker's row.
#[derive(Clone, Copy)]
struct Quote {
    side: Side,
    size: u128,
    price: Price,
    offset: usize,
}

impl Builder<'_> {
    fn add(&mut self, cells: &Cells) -> Result<(), BookError> {
        cells.parse(Column::Id, |id| filled(id, "a name for the client or maker").map(drop))?;
        let is_maker = cells.parse(Column::Role, |text| {
            choose(text, [("client", false), ("maker", true)], "client or maker")
        })?;
        let side = cells.parse(Column::Side, |text| {
            choose(text, [("buy", Side::Buy), ("sell", Side::Sell)], "buy or sell")
        })?;
        let ([amounts, prices, widths], scale) = (self.notations, self.book.scale);
        let amount = cells.parse(Column::Amount, |text| amount(text, amounts, side, scale))?;
        let limit = cells.parse(Column::Price, |text| limit(text, prices, scale))?;
        let max_width = cells.parse(Column::Width, |text| width(text, widths))?;

        let order = Order { side, amount, limit, max_width };
        let row =
            if is_maker { self.add_maker(cells, order)? } else { self.add_client(cells, order) };
        self.book.rows.push(row);
        self.offsets.push(cells.offset);
        Ok(())
    }

    fn add_client(&mut self, cells: &Cells, order: Order) -> Row {
        self.book.client_ids.push(cells.get(Column::Id).into());
        self.book.orders.push(order);
        Row::Order(self.book.orders.len() - 1)
    }

    fn add_maker(&mut self, cells: &Cells, order: Order) -> Result<Row, BookError> {
        let (id, offset) = (cells.get(Column::Id), cells.offset);
        let Limit::At(price) = order.limit else {
            return Err(self.table.error(offset, Column::Price, Problem::MakerAtMarket));
        };
        if order.max_width != MaxWidth::ANY {
            return Err(self.table.error(offset, Column::Width, Problem::MakerWidth));
        }

        let quote = Quote { side: order.side, size: order.amount, price, offset };
        let index = *self.maker_indexes.entry(id.into()).or_insert(self.makers.len());
        match self.makers.get_mut(index) {
            None => {
                self.book.maker_ids.push(id.into());
                self.makers.push((quote, None));
            }
            Some((first, second @ None)) if first.side != quote.side => *second = Some(quote),
            Some(&mut (first, _)) => return Err(self.repeated(id, first.offset, offset)),
        }
        Ok(Row::Market(index, order.side))
    }

    /// Only a maker's two rows may share an id. Done last, this needs no copy of the ids.
    fn check_ids(&self) -> Result<(), BookError> {
        let (rows, offsets) = (&self.book.rows, &self.offsets);
        let mut seen = HashMap::with_capacity(rows.len());
        for (index, &row) in rows.iter().enumerate() {
            let id = self.book.id(row);
            let first = *seen.entry(id).or_insert(index);
            if first != index && !matches!((rows[first], row), (Row::Market(..), Row::Market(..))) {
                return Err(self.repeated(id, offsets[first], offsets[index]));
            }
        }
        Ok(())
    }

    fn repeated(&self, id: &str, first: usize, again: usize) -> BookError {
        let problem = Problem::RepeatedId { id: id.into(), row: self.table.row_at(first) };
        self.table.error(again, Column::Id, problem)
    }
}

fn amount(text: &str, notation: Notation, side: Side, scale: Scale) -> Result<u128, Problem> {
    if side == Side::Sell && split_currency(text).is_some() {
        return Err(Problem::SellInCurrency { text: text.into() });
    }
    let (plain, decimals) =
        (notation.plain_money(filled(text, "what the order spends")?)?, scale.decimals(side));
    match parse_amount(&plain, decimals) {
        Ok(atoms @ ..=MAX_AMOUNT) => Ok(atoms),
        Ok(_) | Err(UnitError::TooLarge { .. }) => {
            let max = format_amount(MAX_AMOUNT, decimals);
            Err(UnitError::TooLarge { text: text.into(), max }.into())
        }
        Err(error) => Err(error.into()),
    }
}

fn limit(text: &str, notation: Notation, scale: Scale) -> Result<Limit, Problem> {
    if filled(text, "a price, or market")?.eq_ignore_ascii_case("market") {
        return Ok(Limit::Market);
    }
    Ok(Limit::At(scale.parse_price(&notation.plain_money(text)?)?))
}

fn width(text: &str, notation: Notation) -> Result<MaxWidth, Problem> {
    if text.is_empty() {
        return Ok(MaxWidth::ANY);
    }
    Ok(parse_width(&notation.plain(text)?)?)
}

fn market(
    table: &Table,
    scale: Scale,
    id: &str,
    (first, second): (Quote, Option<Quote>),
) -> Result<Market, BookError> {
    let Some(second) = second else {
        let missing = side_name(first.side.opposite());
        let problem = Problem::OneSided { id: id.into(), missing };
        return Err(table.error(first.offset, Column::Side, problem));
    };
    let (buy, sell) = if first.side == Side::Buy { (first, second) } else { (second, first) };
    if buy.price > sell.price {
        let (bid, offer) = (scale.format_price(buy.price), scale.format_price(sell.price));
        let problem = Problem::BidAboveOffer { id: id.into(), bid, offer };
        return Err(table.error(second.offset, Column::Price, problem));
    }
    Ok(Market { bid: buy.price, bid_size: buy.size, offer: sell.price, offer_size: sell.size })
}

fn filled<'a>(text: &'a str, expected: &'static str) -> Result<&'a str, Problem> {
    if text.is_empty() { Err(Problem::Empty(expected)) } else { Ok(text) }
}

fn choose<T>(text: &str, words: [(&str, T); 2], expected: &'static str) -> Result<T, Problem> {
    filled(text, expected)?;
    let known = words.into_iter().find(|(word, _)| text.eq_ignore_ascii_case(word));
    known.map(|(_, value)| value).ok_or_else(|| Problem::Unknown { text: text.into(), expected })
}
