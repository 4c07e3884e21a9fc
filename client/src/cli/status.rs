//! `fairtradex status`.

use std::fmt::Write;

use anyhow::Result;
use fairtradex_circuits::VerifyingKey;
use serde_json::json;

use super::flags::ExchangeArgs;
use super::output::Output;
use crate::arbitrum;
use crate::deployment::{Deployment, Edition, key_hash};
use crate::token::Token;
use crate::version::Version;

pub async fn run(args: ExchangeArgs, output: Output) -> Result<()> {
    let exchange = args.connect(output).await?;
    let Deployment { chain_id, edition, address, base, quote, params, .. } = exchange.deployment();
    let view = exchange.sync().await?;
    let (state, scale, native) = (&view.state, exchange.scale(), Token::native());
    let last_price = view.last_price().map(|price| scale.format_price(price));
    let development_key = exchange.deployment().key_hash == key_hash(&VerifyingKey::development());
    let days_left = match edition {
        Edition::Stylus => Some(arbitrum::time_left(exchange.chain(), *address).await? / 86_400),
        Edition::Solidity => None,
    };

    let json = json!({
        "chain_id": chain_id, "address": address, "edition": edition,
        "version": exchange.version().number(),
        "base": base, "quote": quote, "tick": scale.format_tick(),
        "block": view.head.number, "round": state.round, "phase": state.phase.to_string(),
        "seconds_left": view.seconds_left(), "last_price": last_price,
        "last_price_known": view.knows_last_price(), "unread_blocks": view.ledger.unread_blocks(),
        "orders": {"committed": state.orderCommits, "revealed": state.ordersRevealed, "max": params.max_orders()},
        "markets": {"committed": state.marketCommits, "revealed": state.marketsRevealed},
        "live_notes": view.ledger.live_notes(),
        "client_escrow": quote.format(params.clientEscrow), "max_sell": base.format(params.maxSell),
        "min_notional": quote.format(params.minNotional), "maker_escrow": quote.format(params.makerEscrow),
        "note_fees": native.format(params.note_fees()),
        "development_key": development_key, "program_days_left": days_left,
        "unfinished_orders": crate::wallet::unfinished_orders(&args.home.path()?),
    });

    let mut text = format!(
        "{}/{} at {address} on chain {chain_id} ({edition}, version {})\n{view}",
        base.symbol,
        quote.symbol,
        exchange.version()
    );
    let mut line = |label: &str, value: String| write!(text, "\n{label:<12}{value}");
    line(
        "orders",
        format!(
            "{} committed of {}, {} revealed",
            state.orderCommits,
            params.max_orders(),
            state.ordersRevealed
        ),
    )?;
    line(
        "markets",
        format!("{} committed, {} revealed", state.marketCommits, state.marketsRevealed),
    )?;
    let no_price = if view.knows_last_price() { "none" } else { "not known: its logs are unread" };
    line("last price", last_price.unwrap_or_else(|| no_price.to_owned()))?;
    line("live notes", view.ledger.live_notes().to_string())?;
    line(
        "a note",
        format!(
            "{} in escrow and {} in fees",
            quote.show(params.clientEscrow),
            native.show(params.note_fees())
        ),
    )?;
    line(
        "an order",
        format!(
            "up to {} or {}, in ticks of {}",
            quote.show(params.clientEscrow),
            base.show(params.maxSell),
            scale.format_tick()
        ),
    )?;
    line(
        "a market",
        format!(
            "{} to {} a side",
            quote.format(params.minNotional),
            quote.show(params.makerEscrow)
        ),
    )?;
    if let Some(days) = days_left {
        line("program", format!("{days} days left; a keeper renews it"))?;
    }
    if exchange.version() == Version::V1 {
        line("version 1", "two maker accounts can move the price: always give a limit".to_owned())?;
    }
    if development_key {
        line("key", "the development key: unsafe for real money".to_owned())?;
    }
    output.say(&json, text)
}
