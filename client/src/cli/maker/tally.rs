//! How a maker's rounds are shown: a line for each, with the profit so far.

use alloy::primitives::U256;
use anyhow::{Result, ensure};
use fairtradex_auction::{Fill, Price};
use serde_json::{Value, json};

use crate::cli::output::Output;
use crate::deployment::Deployment;
use crate::error::Error;
use crate::exchange::Exchange;
use crate::maker::{Earnings, Report, Status};
use crate::token::Token;

pub struct Tally<'a> {
    exchange: &'a Exchange,
    output: Output,
    earnings: Earnings,
    rounds: u64,
    forfeited: bool,
}

impl<'a> Tally<'a> {
    pub fn new(exchange: &'a Exchange, output: Output) -> Self {
        Self { exchange, output, earnings: Earnings::default(), rounds: 0, forfeited: false }
    }

    pub fn print(&mut self, report: &Report) {
        self.earnings.add(report, self.exchange.scale().tick());
        self.rounds += 1;
        self.forfeited |= report.status == Status::Forfeited;
        if let Some(log) = self.output.log() {
            log.record_market(report);
        }
        // A closed standard output is no reason to stop making markets.
        let _ = self.output.say(&self.json(report), self.text(report));
    }

    pub fn check_escrows(&self) -> Result<()> {
        ensure!(!self.forfeited, Error::Forfeited);
        Ok(())
    }

    fn json(&self, report: &Report) -> Value {
        let (scale, Deployment { base, quote, .. }) =
            (self.exchange.scale(), self.exchange.deployment());
        let side = |price: Price, size: u128, fill: Fill, [spends, gets]: [&Token; 2]| {
            json!({
                "price": scale.format_price(price),
                "size": spends.format(size),
                "spent": spends.format(fill.spent),
                "received": gets.format(fill.received),
            })
        };
        let market = report.market;
        json!({
            "round": report.round,
            "status": report.status,
            "price": report.price.map(|price| scale.format_price(price)),
            "won": report.won,
            "bid": side(market.bid, market.bid_size, report.bid, [quote, base]),
            "offer": side(market.offer, market.offer_size, report.offer, [base, quote]),
            "base_change": base.format(report.base_change),
            "quote_change": quote.format(report.quote_change),
            "pnl": quote.format(report.profit),
            "total_pnl": quote.format(self.earnings.total),
            "marked_pnl": quote.format(self.earnings.marked),
            "valued_at": report.valued_at.map(|price| scale.format_price(price)),
        })
    }

    fn text(&self, report: &Report) -> String {
        let (scale, Deployment { base, quote, .. }) =
            (self.exchange.scale(), self.exchange.deployment());
        let Report { round, market, bid, offer, .. } = report;
        let trades = [
            (bid.spent > 0).then(|| {
                format!("bought {} for {}", base.show(bid.received), quote.show(bid.spent))
            }),
            (offer.spent > 0).then(|| {
                format!("sold {} for {}", base.show(offer.spent), quote.show(offer.received))
            }),
        ];
        let trades = trades.into_iter().flatten().collect::<Vec<_>>().join(" and ");
        let result = match (report.status, report.price) {
            (Status::Uncommitted, _) => "not committed".to_owned(),
            (Status::Forfeited, _) => "not revealed in time, so the escrow is lost".to_owned(),
            (_, Some(price)) if !trades.is_empty() => {
                format!("{trades} at {}", scale.format_price(price))
            }
            _ if report.won => "the tightest market, but no fill".to_owned(),
            _ => "another market won".to_owned(),
        };
        let [bid, offer] = [market.bid, market.offer].map(|price| scale.format_price(price));
        let Earnings { total, marked, .. } = self.earnings;
        let mut profit = quote.show(report.profit);
        if let Some(price) = report.valued_at {
            profit += &format!(" with {} at {}", base.symbol, scale.format_price(price));
        }
        profit += &format!(", {} in all", quote.show(total));
        // Each round's profit is rounded by itself, so the two can differ by atoms at one price.
        if total.saturating_sub(marked).unsigned_abs() > U256::from(self.rounds) {
            profit += &format!(", or {} at this round's price", quote.show(marked));
        }
        format!("round {round}: quoted {bid} / {offer}; {result}. P&L {profit}")
    }
}
