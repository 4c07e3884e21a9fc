//! How a wallet's orders are shown.

use std::fmt;
use std::sync::Arc;

use anyhow::Result;
use fairtradex_analysis::summary::TradeSummary;
use fairtradex_auction::Side;
use serde::Serialize;

use crate::ledger::Ledger;
use crate::trader::Trader;
use crate::wallet::{Stage, Trade};

#[derive(Serialize)]
pub struct Trades {
    pub orders: Vec<TradeLine>,
}

#[derive(Serialize)]
pub struct TradeLine {
    #[serde(flatten)]
    summary: TradeSummary,
    #[serde(skip)]
    text: String,
}

impl Trades {
    pub async fn new(trader: &Trader, trades: &[Trade]) -> Result<Self> {
        // Only a settled order needs the chain again, so one that is detached is shown at once.
        let is_settled = |trade: &Trade| matches!(trade.stage, Stage::Settled { .. });
        let ledger = match trades.iter().any(is_settled) {
            true => trader.exchange().sync().await?.ledger,
            false => Arc::default(),
        };
        let line = |trade| TradeLine::new(trader, &ledger, trade);
        Ok(Self { orders: trades.iter().map(line).collect() })
    }
}

impl TradeLine {
    fn new(trader: &Trader, ledger: &Ledger, trade: &Trade) -> Self {
        let (summary, order) = (TradeSummary::new(trader, ledger, trade), trade.intent.order);
        let [paid, got] =
            [order.side, order.side.opposite()].map(|side| trader.exchange().token_spent(side));
        let mut result = match (trade.stage, &summary.price) {
            (Stage::Uncommitted, _) => "not committed; its note is unspent".to_owned(),
            (Stage::Sealed, _) if summary.detached => {
                "committed, and a keeper will open its envelope. You can switch this machine off; `fairtradex history` will show the fill".to_owned()
            }
            (Stage::Sealed, _) => "committed, and not yet revealed".to_owned(),
            (Stage::Revealed, _) => "revealed, and not yet paid".to_owned(),
            (Stage::Settled { fill, .. }, Some(price)) if fill.spent > 0 => {
                format!("got {} for {} at {price}.", got.show(fill.received), paid.show(fill.spent))
            }
            (Stage::Settled { .. }, _) => "refunded.".to_owned(),
            (Stage::Forfeited, _) => "not revealed in time; the escrow is lost".to_owned(),
        };
        result.extend(summary.explanation.map(|explanation| format!(" {explanation}")));
        let round = trade.round.map(|round| format!("round {round}: ")).unwrap_or_default();
        let verb = if order.side == Side::Buy { "buy with" } else { "sell" };
        let (amount, limit) = (paid.show(order.amount), &summary.limit);
        Self { text: format!("{round}{verb} {amount} (limit {limit}): {result}"), summary }
    }
}

impl fmt::Display for TradeLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl fmt::Display for Trades {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines: Vec<_> = self.orders.iter().map(|line| line.text.as_str()).collect();
        f.write_str(&if lines.is_empty() { "no orders".to_owned() } else { lines.join("\n") })
    }
}
