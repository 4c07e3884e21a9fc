//! Past rounds, and the audit of one.

use anyhow::Result;
use fairtradex_analysis::audit::Audit;
use fairtradex_analysis::book::{Row, side_name};
use fairtradex_analysis::report::describe;
use fairtradex_sdk::exchange::{Exchange, Wanted};
use serde_json::{Value, json};

use crate::orders::utc;

/// The newest `count` rounds that are paid out, newest first.
pub async fn list(exchange: &Exchange, count: usize) -> Result<Vec<Value>> {
    let (mut view, mut rounds) = (exchange.sync().await?, Vec::new());
    for number in (1..=view.state.round).rev() {
        if rounds.len() == count {
            break;
        }
        if !view.ledger.has(Wanted::Round(number)) {
            drop(view);
            view = exchange.sync_for(Wanted::Round(number)).await?;
        }
        rounds.extend(view.ledger.borrow_round(number).filter(|it| it.finished).map(|round| {
            json!({
                "round": number,
                "time": utc(round.commit_end),
                "price": round.price().map(|price| exchange.scale().format_price(price)),
                "orders": round.orders.len(),
                "markets": round.markets.len(),
            })
        }));
    }
    Ok(rounds)
}

/// Clears the round again from its logs, and compares that with what the contract paid.
pub async fn audit(exchange: &Exchange, number: u64) -> Result<Value> {
    let (audit, scale) = (Audit::fetch(exchange, number).await?, exchange.scale());
    let (report, book) = (&audit.report, audit.report.book());
    let lines = book.rows().iter().zip(report.fills()).zip(report.outcomes());
    let fills = lines.map(|((&row, fill), outcome)| {
        let (order, [_, label, _]) = (book.order(row), describe(outcome));
        let [paid, got] = [order.side, order.side.opposite()].map(|it| exchange.token_spent(it));
        json!({
            "account": book.id(row),
            "is_maker": matches!(row, Row::Market(..)),
            "side": side_name(order.side),
            "limit": scale.format_limit(order.limit),
            "spent": paid.format(fill.spent),
            "received": got.format(fill.received),
            "outcome": label,
        })
    });
    Ok(json!({
        "round": number,
        "price": report.price().map(|price| scale.format_price(price)),
        "curves": report.curves(),
        "fills": fills.collect::<Vec<_>>(),
        "forfeited": audit.orders_forfeited + audit.markets_forfeited,
        "discrepancies": audit.discrepancies,
    }))
}
