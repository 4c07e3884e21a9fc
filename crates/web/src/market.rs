//! The exchange's fixed terms, and where its round stands.

use alloy::primitives::U256;
use anyhow::Result;
use fairtradex_sdk::auction::Side;
use fairtradex_sdk::deployment::KeyOrigin;
use fairtradex_sdk::exchange::{Exchange, View};
use fairtradex_sdk::maker::indicative_price;
use fairtradex_sdk::protocol::abi::Phase;
use fairtradex_sdk::token::Token;
use fairtradex_sdk::trader::limit_from_slippage;
use fairtradex_sdk::version::Version;
use serde_json::{Value, json};

use crate::state::State;

/// How much worse than the last price the limit is filled in, in parts per million.
const SLIPPAGE: u128 = 5_000;

/// The most that `trades` trades take from a prepaid balance.
pub fn cost_of(exchange: &Exchange, trades: u32) -> U256 {
    exchange.params().trade_cost() * U256::from(trades)
}

pub fn terms(state: &State) -> Result<Value> {
    let exchange = state.exchange()?;
    let (deployment, params, native) = (exchange.deployment(), exchange.params(), Token::native());
    let (origin, prepays) = (KeyOrigin::of(deployment.key_hash), exchange.version() >= Version::V2);
    Ok(json!({
        "is_local": state.is_local.get(),
        "prepays": prepays,
        "has_envelopes": prepays && exchange.beacon().is_some(),
        "key": origin.to_string(),
        "is_key_trusted": origin == KeyOrigin::Semaphore,
        "escrow": deployment.quote.format(params.clientEscrow),
        "max_sell": deployment.base.format(params.maxSell),
        "relayer_fee": native.format(params.relayerFee),
        "resolver_fee": native.format(params.resolverFee),
        "note_fee": native.format(params.noteFee),
        "note_fees": native.format(params.note_fees()),
        "reveal_fee": native.format(params.max_reveal_fee()),
        "trade_cost": native.format(cost_of(exchange, 1)),
    }))
}

pub fn describe(exchange: &Exchange, view: &View, is_local: bool) -> Value {
    let (scale, params, last) = (exchange.scale(), exchange.params(), view.last_price());
    // Only test money is offered a limit before any round has traded.
    let reference = last.or_else(|| is_local.then(|| indicative_price(exchange)));
    let limit =
        |side| Some(scale.format_price(limit_from_slippage(side, reference?, SLIPPAGE).ok()?));
    let (phase, window) = match view.state.phase {
        Phase::Idle => ("idle", 0),
        Phase::Commit => ("commit", params.commitWindow),
        Phase::Reveal if view.grace_end().is_some() => ("reveal", params.graceWindow),
        Phase::Reveal => ("reveal", params.revealWindow),
        _ => ("settle", 0),
    };
    json!({
        "round": view.state.round,
        "phase": phase,
        "window": window,
        "seconds_left": view.seconds_left(),
        "orders": view.state.orderCommits,
        "markets": view.state.marketCommits,
        "live_notes": view.ledger.live_notes(),
        "last_price": last.map(|price| scale.format_price(price)),
        "limits": { "buy": limit(Side::Buy), "sell": limit(Side::Sell) },
    })
}
