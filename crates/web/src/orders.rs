//! The wallet's orders: following those that are unfinished, and showing them all.

use std::rc::Rc;

use anyhow::Result;
use fairtradex_analysis::summary::TradeSummary;
use fairtradex_sdk::protocol::ledger::{Ledger, Wanted};
use fairtradex_sdk::trader::Trader;
use fairtradex_sdk::wallet::{Stage, Trade};
use serde::Serialize;
use serde_json::{Value, json};
use wasm_bindgen_futures::spawn_local;

use crate::cures;
use crate::state::State;

const CSV_COLUMNS: [&str; 17] = [
    "note",
    "round",
    "time",
    "owner",
    "side",
    "amount",
    "spent_token",
    "received_token",
    "limit",
    "max_width_bps",
    "status",
    "detached",
    "price",
    "spent",
    "received",
    "outcome",
    "explanation",
];

/// An order, as the page shows it.
#[derive(Serialize)]
struct OrderRow {
    note: u32,
    /// The round's commit deadline, in UTC.
    time: Option<String>,
    owner: String,
    spent_token: String,
    received_token: String,
    explanation: Option<&'static str>,
    #[serde(flatten)]
    summary: TradeSummary,
}

/// A block's time as RFC 3339 has it.
pub fn utc(seconds: u64) -> Option<String> {
    Some(jiff::Timestamp::from_second(seconds.try_into().ok()?).ok()?.to_string())
}

fn row(trader: &Trader, ledger: &Ledger, trade: &Trade) -> Value {
    let (side, summary) = (trade.intent.order.side, TradeSummary::new(trader, ledger, trade));
    let [spent_token, received_token] =
        [side, side.opposite()].map(|side| trader.exchange().token_spent(side).symbol.clone());
    let round = trade.round.and_then(|round| ledger.borrow_round(round));
    json!(OrderRow {
        note: trade.note,
        time: round.and_then(|round| utc(round.commit_end)),
        owner: trade.intent.owner.to_string(),
        spent_token,
        received_token,
        explanation: summary.explanation,
        summary,
    })
}

/// Every order that `ledger` or the journal shows, oldest first.
pub fn list(state: &State, ledger: &Ledger) -> Result<Vec<Value>> {
    let trades = state.unlocked()?.wallet.history(ledger)?;
    let mut paid = state.paid_orders.borrow_mut();
    let describe = |trade: Trade| match paid.get(&trade.note) {
        Some((known, row)) if *known == trade => Ok(row.clone()),
        _ => {
            let row = row(&state.trader_of(trade.intent.owner)?, ledger, &trade);
            if !row["outcome"].is_null() {
                paid.insert(trade.note, (trade, row.clone()));
            }
            Ok(row)
        }
    };
    trades.into_iter().map(describe).collect()
}

/// Reads the old logs of the orders that a snapshot skipped.
pub async fn read_old(state: &State) -> Result<()> {
    let (exchange, wallet) = (state.exchange()?, &state.unlocked()?.wallet);
    let unread = wallet.unread(&exchange.sync().await?.ledger);
    for note in unread {
        exchange.sync_for(Wanted::Spending(wallet.keys().note(note).serial())).await?;
        state.wake.notify_one();
    }
    Ok(())
}

pub async fn csv(state: &State) -> Result<String> {
    read_old(state).await?;
    let mut file = csv::Writer::from_writer(Vec::new());
    file.write_record(CSV_COLUMNS)?;
    for row in list(state, &state.exchange()?.sync().await?.ledger)? {
        file.write_record(CSV_COLUMNS.map(|column| match &row[column] {
            // A token names itself, and a spreadsheet would run any part of a name that looks like a formula.
            Value::String(symbol) if column.ends_with("_token") => {
                symbol.replace(|it: char| !it.is_alphanumeric() && it != '.', "_")
            }
            Value::String(text) => text.clone(),
            Value::Null => String::new(),
            other => other.to_string(),
        }))?;
    }
    Ok(String::from_utf8(file.into_inner()?)?)
}

/// Starts a task for each unfinished order that has none. A task ends when its order may be left, and the
/// next one then stays to the end.
pub fn follow_unfinished(state: &Rc<State>, ledger: &Ledger) -> Result<()> {
    for trade in state.unlocked()?.wallet.unfinished(ledger)? {
        let trader = state.trader_of(trade.intent.owner)?;
        if !state.followed.borrow_mut().insert(trade.note) {
            continue;
        }
        let (state, order) = (state.clone(), row(&trader, ledger, &trade));
        spawn_local(async move {
            let ended = match trader.follow(trade.note).await {
                Ok(end) if end.stage == Stage::Uncommitted => trader.check_outcome(&end).await,
                followed => followed.map(drop),
            };
            state.followed.borrow_mut().remove(&trade.note);
            match ended {
                Ok(()) => state.wake.notify_one(),
                Err(error) => {
                    let failure = cures::failure(&error);
                    state.host.emit("unplaced", json!({ "order": order, "failure": failure }));
                }
            }
        });
    }
    Ok(())
}
