//! The wallet's orders: following those that are unfinished, and showing them all.

use std::rc::Rc;

use anyhow::Result;
use fairtradex_analysis::book::side_name;
use fairtradex_analysis::report::describe;
use fairtradex_sdk::auction::Limit;
use fairtradex_sdk::protocol::ledger::{Ledger, Wanted};
use fairtradex_sdk::protocol::units::{Scale, format_width};
use fairtradex_sdk::trader::Trader;
use fairtradex_sdk::wallet::{Stage, Trade};
use serde::Serialize;
use serde_json::json;
use wasm_bindgen_futures::spawn_local;

use crate::cures;
use crate::state::State;

/// An order, as the page shows it and as a row of the CSV file.
#[derive(Serialize)]
pub struct OrderRow {
    note: u32,
    round: Option<u64>,
    /// The round's commit deadline, in UTC.
    time: Option<String>,
    owner: String,
    side: &'static str,
    amount: String,
    spent_token: String,
    received_token: String,
    limit: String,
    max_width_bps: String,
    status: &'static str,
    /// Whether it is sealed with its envelope on the chain.
    detached: bool,
    price: Option<String>,
    spent: Option<String>,
    received: Option<String>,
    outcome: Option<&'static str>,
    explanation: Option<&'static str>,
}

pub fn limit_text(scale: Scale, limit: Limit) -> String {
    match limit {
        Limit::Market => "market".to_owned(),
        Limit::At(price) => scale.format_price(price),
    }
}

/// A block's time as RFC 3339 has it.
pub fn utc(seconds: u64) -> Option<String> {
    Some(jiff::Timestamp::from_second(seconds.try_into().ok()?).ok()?.to_string())
}

impl OrderRow {
    fn new(trader: &Trader, ledger: &Ledger, trade: &Trade) -> Self {
        let (exchange, order) = (trader.exchange(), trade.intent.order);
        let [paid, got] = [order.side, order.side.opposite()].map(|it| exchange.token_spent(it));
        let round = trade.round.and_then(|round| ledger.borrow_round(round));
        let (status, price, fill) = match trade.stage {
            Stage::Uncommitted => ("uncommitted", None, None),
            Stage::Sealed => ("sealed", None, None),
            Stage::Revealed => ("revealed", None, None),
            Stage::Settled { price, fill } => ("settled", price, Some(fill)),
            Stage::Forfeited => ("forfeited", None, None),
        };
        let scale = exchange.scale();
        let outcome = fill.and(round.as_ref()).and_then(|round| {
            let settlement = round.clear_under(exchange.rule(), scale.tick()).ok()?;
            Some(describe(settlement.order_outcome(&order)))
        });
        Self {
            note: trade.note,
            round: trade.round,
            time: round.and_then(|round| utc(round.commit_end)),
            owner: trade.intent.owner.to_string(),
            side: side_name(order.side),
            amount: paid.format(order.amount),
            spent_token: paid.symbol.clone(),
            received_token: got.symbol.clone(),
            limit: limit_text(scale, order.limit),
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

/// Every order that `ledger` or the journal shows, oldest first.
pub fn list(state: &State, ledger: &Ledger) -> Result<Vec<OrderRow>> {
    let trades = state.unlocked()?.wallet.history(ledger)?;
    let row =
        |trade: &Trade| Ok(OrderRow::new(&state.trader_of(trade.intent.owner)?, ledger, trade));
    trades.iter().map(row).collect()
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
    for mut row in list(state, &state.exchange()?.sync().await?.ledger)? {
        // A token names itself, and a spreadsheet would run any part of a name that looks like a formula.
        for symbol in [&mut row.spent_token, &mut row.received_token] {
            *symbol = symbol.replace(|it: char| !it.is_alphanumeric() && it != '.', "_");
        }
        file.serialize(row)?;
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
        let (state, order) = (state.clone(), OrderRow::new(&trader, ledger, &trade));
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
