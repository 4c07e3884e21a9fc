//! How a wallet's orders are shown.

use std::fmt;
use std::sync::Arc;

use anyhow::Result;
use fairtradex_auction::{Limit, Side};
use serde::Serialize;

use crate::book::side_name;
use crate::ledger::Ledger;
use crate::report::describe;
use crate::trader::Trader;
use crate::units::format_width;
use crate::wallet::{Stage, Trade};

#[derive(Serialize)]
pub struct Trades {
    pub orders: Vec<TradeLine>,
}

#[derive(Serialize)]
pub struct TradeLine {
    round: Option<u64>,
    side: &'static str,
    amount: String,
    limit: String,
    max_width_bps: String,
    status: &'static str,
    /// Whether it is sealed with its envelope on the chain, so that its owner need not stay.
    detached: bool,
    price: Option<String>,
    spent: Option<String>,
    received: Option<String>,
    outcome: Option<&'static str>,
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
        let exchange = trader.exchange();
        let detached = trade.stage == Stage::Sealed && trader.has_envelope(trade.note);
        let (scale, order) = (exchange.scale(), trade.intent.order);
        let (paid_in, paid_out) =
            (exchange.token_spent(order.side), exchange.token_spent(order.side.opposite()));
        let limit = match order.limit {
            Limit::Market => "market".to_owned(),
            Limit::At(price) => scale.format_price(price),
        };
        let (status, mut result) = match trade.stage {
            Stage::Uncommitted => ("uncommitted", "not committed; its note is unspent".to_owned()),
            Stage::Sealed if detached => (
                "sealed",
                "committed, and a keeper will open its envelope. You can switch this machine off; `fairtradex history` will show the fill".to_owned(),
            ),
            Stage::Sealed => ("sealed", "committed, and not yet revealed".to_owned()),
            Stage::Revealed => ("revealed", "revealed, and not yet paid".to_owned()),
            Stage::Settled { .. } => ("settled", "paid".to_owned()),
            Stage::Forfeited => {
                ("forfeited", "not revealed in time; the escrow is lost".to_owned())
            }
        };
        let mut line = Self {
            round: trade.round,
            side: side_name(order.side),
            amount: paid_in.format(order.amount),
            max_width_bps: format_width(order.max_width),
            limit,
            status,
            detached,
            price: None,
            spent: None,
            received: None,
            outcome: None,
            text: String::new(),
        };

        if let Stage::Settled { price, fill } = trade.stage {
            let clearing = trade.round.and_then(|round| {
                ledger.borrow_round(round)?.clear_under(exchange.rule(), scale.tick()).ok()
            });
            let outcome = clearing.map(|clearing| describe(clearing.order_outcome(&order)));
            line.price = price.map(|price| scale.format_price(price));
            line.spent = Some(paid_in.format(fill.spent));
            line.received = Some(paid_out.format(fill.received));
            line.outcome = outcome.map(|[key, ..]| key);
            result = match line.price.as_ref().filter(|_| fill.spent > 0) {
                Some(price) => format!(
                    "got {} for {} at {price}.",
                    paid_out.show(fill.received),
                    paid_in.show(fill.spent)
                ),
                None => "refunded.".to_owned(),
            };
            result.extend(outcome.map(|[.., explanation]| format!(" {explanation}")));
        }
        let round = trade.round.map(|round| format!("round {round}: ")).unwrap_or_default();
        let verb = if order.side == Side::Buy { "buy with" } else { "sell" };
        line.text = format!(
            "{round}{verb} {} (limit {}): {result}",
            paid_in.show(order.amount),
            line.limit
        );
        line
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
