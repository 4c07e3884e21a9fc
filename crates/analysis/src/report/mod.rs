//! A round's result: as JSON, as a table and as a page.

#[cfg(not(target_family = "wasm"))]
pub(crate) mod chart;
mod curves;
#[cfg(not(target_family = "wasm"))]
mod html;
mod json;
pub(crate) mod table;
mod text;

use alloy::primitives::U256;
use fairtradex_auction::{
    Admission, Clearing, Error, Fill, Order, Outcome, Price, Rule, Settlement, Side, Winner,
};

pub use curves::Curves;

use crate::book::{BookFile, Row, pick};
use fairtradex_protocol::text::escaped;
use fairtradex_protocol::units::format_amount;

/// A book, its price and what each of its rows traded.
///
/// It serializes as a map with `price`, `maker`, `rule` and `fills`, and displays as a table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Report {
    book: BookFile,
    rule: Rule,
    admission: Admission,
    winner: Option<Winner>,
    price: Option<Price>,
    /// One for each of the book's rows.
    fills: Vec<Fill>,
    base: String,
    quote: String,
}

/// One row of a report.
struct Line<'a> {
    id: &'a str,
    role: &'static str,
    order: Order,
    fill: Fill,
    outcome: Outcome,
}

impl Report {
    /// As [`Self::new_under`], for a result that was reached by version 1's rule.
    pub fn new(
        book: BookFile,
        winner: Option<usize>,
        price: Option<Price>,
        fill: impl FnMut(Row) -> Fill,
    ) -> Self {
        Self::new_under(Rule::V1, book, winner, price, fill)
    }

    /// A report of a result that was reached elsewhere, such as on a chain. Nothing is checked.
    ///
    /// `winner` is an index of the book's markets, and `fill` is asked once for each row.
    pub fn new_under(
        rule: Rule,
        book: BookFile,
        winner: Option<usize>,
        price: Option<Price>,
        fill: impl FnMut(Row) -> Fill,
    ) -> Self {
        let winner = winner.and_then(|index| Winner::at(book.markets(), index));
        let admission = rule.admission(book.markets(), winner);
        let fills = book.rows().iter().copied().map(fill).collect();
        let (base, quote) = ("base".into(), "quote".into());
        Self { book, rule, admission, winner, price, fills, base, quote }
    }

    /// Clears a book offline, by version 1's rule.
    ///
    /// # Errors
    /// As [`Self::clear_under`].
    pub fn clear(book: BookFile) -> Result<Self, Error> {
        Self::clear_under(Rule::V1, book)
    }

    /// Clears a book offline.
    ///
    /// # Errors
    /// If one side of the book adds up to 2^128 atoms or more.
    pub fn clear_under(rule: Rule, book: BookFile) -> Result<Self, Error> {
        let settlement = book.auction().clear_under(rule)?;
        let fills = book.rows().iter().map(|&row| book.fill(&settlement, row)).collect();
        let Settlement { clearing: Clearing { winner, price, .. }, admission } = settlement;
        let (base, quote) = ("base".into(), "quote".into());
        Ok(Self { book, rule, admission, winner, price, fills, base, quote })
    }

    /// Names the tokens in the table and on the page.
    #[must_use]
    pub fn with_symbols(self, base: &str, quote: &str) -> Self {
        Self { base: escaped(base), quote: escaped(quote), ..self }
    }

    /// The book that is reported on.
    pub fn book(&self) -> &BookFile {
        &self.book
    }

    /// The rule by which the book was cleared.
    pub fn rule(&self) -> Rule {
        self.rule
    }

    /// The clearing price, or `None` if nothing traded.
    pub fn price(&self) -> Option<Price> {
        self.price
    }

    /// What each of the book's rows traded.
    pub fn fills(&self) -> &[Fill] {
        &self.fills
    }

    /// Why each of the book's rows traded as much as it did.
    pub fn outcomes(&self) -> impl Iterator<Item = Outcome> {
        self.lines().map(|line| line.outcome)
    }

    fn lines(&self) -> impl Iterator<Item = Line<'_>> + Clone {
        self.book.rows().iter().zip(&self.fills).map(|(&row, &fill)| Line {
            id: self.book.id(row),
            role: if matches!(row, Row::Order(_)) { "client" } else { "maker" },
            order: self.book.order(row),
            fill,
            outcome: self.outcome(row, fill),
        })
    }

    /// The rules say who could trade at the price, and the fill says how far they got.
    fn outcome(&self, row: Row, fill: Fill) -> Outcome {
        let (tick, order) = (self.book.scale().tick(), self.book.order(row));
        let clearing = Clearing { tick, winner: self.winner, price: self.price, rationing: None };
        let unrationed = Settlement { clearing, admission: self.admission };
        let outcome = match row {
            Row::Order(_) => unrationed.order_outcome(&order),
            Row::Market(index, side) => {
                pick(side, unrationed.market_outcome(index, &self.book.markets()[index]))
            }
        };
        match (outcome, fill.spent) {
            (Outcome::Filled, spent) if spent >= order.amount => Outcome::Filled,
            (Outcome::Filled, 0) => Outcome::Outranked,
            (Outcome::Filled, _) => Outcome::Rationed,
            _ => outcome,
        }
    }

    fn maker(&self) -> Option<&str> {
        self.winner.map(|winner| self.book.id(Row::Market(winner.index, Side::Buy)))
    }

    /// Which makers' orders the rule put in the book, if there was more than one market.
    fn makers_in_book(&self) -> Option<&'static str> {
        (self.book.markets().len() > 1).then_some(match (self.rule, self.admission) {
            (Rule::V1, _) => "only the winning market and sides that cross it are in the book",
            (_, Admission::EveryMarket) => "markets cross, so every market is in the book",
            (_, Admission::CrossingSides) => {
                "no other market crosses the winner, or is in the book"
            }
        })
    }

    /// The symbol of the token that a side spends.
    fn symbol(&self, side: Side) -> &str {
        pick(side, (&self.quote, &self.base))
    }

    /// Atoms of the token that a side spends, as whole tokens.
    fn tokens(&self, side: Side, atoms: u128) -> String {
        format_amount(atoms, self.book.scale().decimals(side))
    }

    /// All that a side spent, with its symbol.
    fn volume(&self, side: Side) -> String {
        let lines = self.lines().filter(|line| line.order.side == side);
        let atoms: U256 = lines.map(|line| U256::from(line.fill.spent)).sum();
        format!("{} {}", format_amount(atoms, self.book.scale().decimals(side)), self.symbol(side))
    }

    /// The winning market as `bid @ offer, width`, with the width rounded up.
    fn market(&self) -> Option<String> {
        let (scale, Winner { bid, offer, .. }) = (self.book.scale(), self.winner?);
        let spread = u128::from(offer.ticks().saturating_sub(bid.ticks()));
        let bps = format_amount((spread * 1_000_000).div_ceil(bid.ticks().into()), 2);
        Some(format!("{} @ {}, {bps} bps wide", scale.format_price(bid), scale.format_price(offer)))
    }
}

/// A rule as flags and reports spell it.
pub fn rule_name(rule: Rule) -> &'static str {
    match rule {
        Rule::V1 => "v1",
        Rule::V2 => "v2",
    }
}

/// An outcome as a key for programs, a label and an explanation.
pub fn describe(outcome: Outcome) -> [&'static str; 3] {
    match outcome {
        Outcome::Filled => ["filled", "filled", "Traded in full."],
        Outcome::Rationed => [
            "rationed",
            "partly filled",
            "Shared what was left of the volume, pro rata with any others at the same limit.",
        ],
        Outcome::Outranked => [
            "outranked",
            "no volume left",
            "Accepted the price, but market orders and more generous limits took all the volume.",
        ],
        Outcome::LimitNotMet => {
            ["limit_not_met", "limit not met", "The clearing price was beyond this limit."]
        }
        Outcome::NoTrade => ["no_trade", "no match", "No buy and sell accepted the same price."],
        Outcome::MarketTooWide => [
            "market_too_wide",
            "market too wide",
            "The tightest market was wider than the order's maximum width.",
        ],
        Outcome::NoMarket => [
            "no_market",
            "no market",
            "No maker showed a market, so only limit orders of width \"any\" took part.",
        ],
        Outcome::Lost => {
            ["lost", "market lost", "Another maker's market won, and this side does not cross it."]
        }
    }
}
