//! A report as JSON, written row by row so that a large one is never held in memory.

use serde::ser::{Serialize, SerializeStruct, Serializer};

use super::{Report, describe, rule_name};
use crate::book::side_name;

impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let price = self.price.map(|price| self.book.scale().format_price(price));
        let mut report = serializer.serialize_struct("Report", 4)?;
        report.serialize_field("price", &price)?;
        report.serialize_field("maker", &self.maker())?;
        report.serialize_field("rule", rule_name(self.rule))?;
        report.serialize_field("fills", &Fills(self))?;
        report.end()
    }
}

struct Fills<'a>(&'a Report);

#[derive(serde::Serialize)]
struct Fill<'a> {
    id: &'a str,
    side: &'static str,
    spent: String,
    received: String,
    outcome: &'static str,
}

impl Serialize for Fills<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.lines().map(|line| {
            let (side, [outcome, ..]) = (line.order.side, describe(line.outcome));
            Fill {
                id: line.id,
                side: side_name(side),
                spent: self.0.tokens(side, line.fill.spent),
                received: self.0.tokens(side.opposite(), line.fill.received),
                outcome,
            }
        }))
    }
}
