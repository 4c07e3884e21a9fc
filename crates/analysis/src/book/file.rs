//! A book of orders and markets, with names.

use fairtradex_auction::{Book, Fill, Market, Order, Settlement, Side};
use fairtradex_protocol::units::Scale;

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
    pub(super) scale: Scale,
    pub(super) orders: Vec<Order>,
    pub(super) client_ids: Vec<String>,
    pub(super) markets: Vec<Market>,
    pub(super) maker_ids: Vec<String>,
    pub(super) rows: Vec<Row>,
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
                pick(side, settlement.fill_market(index, &self.markets[index]))
            }
        }
    }
}

/// A side as books and reports spell it.
pub fn side_name(side: Side) -> &'static str {
    if side == Side::Buy { "buy" } else { "sell" }
}

/// The first of a pair for a buy, and the second for a sell.
pub(crate) fn pick<T>(side: Side, (buy, sell): (T, T)) -> T {
    if side == Side::Buy { buy } else { sell }
}
