//! A report as text for a terminal.

use std::fmt;

use fairtradex_auction::Side;
use fairtradex_protocol::text::escaped;

use super::{Line, Report, describe, rule_name, table};
use crate::book::side_name;

const HEADER: [&str; 7] = ["id", "role", "side", "limit", "spent", "received", "outcome"];

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.price.map(|price| self.book.scale().format_price(price)) {
            Some(price) => {
                writeln!(f, "price   {price} {} per {}", self.quote, self.base)?;
                writeln!(f, "volume  {} for {}", self.volume(Side::Sell), self.volume(Side::Buy))?;
            }
            None => writeln!(f, "price   none: nothing traded")?,
        }
        match self.maker().zip(self.market()) {
            Some((maker, market)) => write!(f, "market  {}: {market}", escaped(maker))?,
            None => write!(f, "market  none")?,
        }
        write!(f, "\nrule    {}", rule_name(self.rule))?;
        if let Some(makers) = self.makers_in_book() {
            write!(f, ": {makers}")?;
        }
        if self.fills.is_empty() {
            return Ok(());
        }
        f.write_str("\n\n")?;
        table::write(f, &HEADER, 3..6, self.lines().map(|line| self.cells(&line)))
    }
}

impl Report {
    fn cells(&self, line: &Line) -> [String; 7] {
        let side = line.order.side;
        let amount = |side, atoms| match atoms {
            0 => "-".into(),
            _ => self.tokens(side, atoms) + " " + self.symbol(side),
        };
        let [_, label, _] = describe(line.outcome);
        [
            escaped(line.id),
            line.role.into(),
            side_name(side).into(),
            self.book.scale().format_limit(line.order.limit),
            amount(side, line.fill.spent),
            amount(side.opposite(), line.fill.received),
            label.into(),
        ]
    }
}
