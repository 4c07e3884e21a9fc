//! One of a wallet's orders in words and whole tokens, as the command line and the page show it.

use fairtradex_protocol::ledger::Ledger;
use fairtradex_protocol::units::format_width;
use fairtradex_sdk::trader::Trader;
use fairtradex_sdk::wallet::{Stage, Trade};
use serde::Serialize;

use crate::book::side_name;
use crate::report::describe;

/// An order and what became of it. Amounts are exact.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TradeSummary {
    /// The round that it is committed in.
    pub round: Option<u64>,
    /// `buy` or `sell`.
    pub side: &'static str,
    /// The most that it spends.
    pub amount: String,
    /// A price, or `market`.
    pub limit: String,
    /// The widest market that it trades in.
    pub max_width_bps: String,
    /// `uncommitted`, `sealed`, `revealed`, `settled` or `forfeited`.
    pub status: &'static str,
    /// Whether it is sealed with its envelope on the chain, so that its owner need not stay.
    pub detached: bool,
    /// The round's price, once it is paid.
    pub price: Option<String>,
    /// What it spent, once it is paid.
    pub spent: Option<String>,
    /// What it received, once it is paid.
    pub received: Option<String>,
    /// A fixed word for why it got that fill.
    pub outcome: Option<&'static str>,
    /// The same in a sentence.
    #[serde(skip)]
    pub explanation: Option<&'static str>,
}

impl TradeSummary {
    /// The outcome of a paid order comes from clearing its round again, if `ledger` has that.
    pub fn new(trader: &Trader, ledger: &Ledger, trade: &Trade) -> Self {
        let (exchange, order) = (trader.exchange(), trade.intent.order);
        let [paid, got] = [order.side, order.side.opposite()].map(|it| exchange.token_spent(it));
        let (status, price, fill) = match trade.stage {
            Stage::Uncommitted => ("uncommitted", None, None),
            Stage::Sealed => ("sealed", None, None),
            Stage::Revealed => ("revealed", None, None),
            Stage::Settled { price, fill } => ("settled", price, Some(fill)),
            Stage::Forfeited => ("forfeited", None, None),
        };
        let scale = exchange.scale();
        let outcome = fill.and(trade.round).and_then(|round| {
            let settlement = ledger.borrow_round(round)?.clear_under(exchange.rule(), scale.tick());
            Some(describe(settlement.ok()?.order_outcome(&order)))
        });
        Self {
            round: trade.round,
            side: side_name(order.side),
            amount: paid.format(order.amount),
            limit: scale.format_limit(order.limit),
            max_width_bps: format_width(order.max_width),
            status,
            detached: trade.stage == Stage::Sealed && trader.has_envelope(trade.note),
            price: price.map(|price| scale.format_price(price)),
            spent: fill.map(|fill| paid.format(fill.spent)),
            received: fill.map(|fill| got.format(fill.received)),
            outcome: outcome.map(|[key, ..]| key),
            explanation: outcome.map(|[.., explanation]| explanation),
        }
    }
}
