//! `fairtradex register`, `approve`, `notes`, `withdraw` and `claim`.

use alloy::primitives::{Address, U256};
use anyhow::{Context, Result};
use serde_json::json;

use super::error::CliError;
use super::flags::{RouteArgs, WalletArgs};
use super::holdings::{Amount, Holdings};
use super::output::Output;
use crate::chain::Sender;
use crate::token::Token;
use crate::version::Version;

/// How many trades are prepaid at a time, unless the user says.
pub const DEFAULT_TRADES: u32 = 5;

#[derive(clap::Args)]
pub struct RegisterArgs {
    /// How many notes to make. Each carries one order at a time
    #[arg(long, default_value_t = 1, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    count: u32,
    /// How many trades to prepay for each note, so that they need no transaction of yours [default: 5, and none on version 1]
    #[arg(long, value_name = "N")]
    trades: Option<u32>,
    /// Do not wait for a checkpoint, or make one if no keeper does
    #[arg(long)]
    no_checkpoint: bool,
    #[command(flatten)]
    wallet: WalletArgs,
}

#[derive(clap::Args)]
pub struct WithdrawArgs {
    /// The note, as `notes` numbers it [default: the oldest that is free]
    note: Option<usize>,
    /// Withdraw every free note
    #[arg(long, conflicts_with = "note")]
    all: bool,
    /// Who gets the escrow [default: your account]
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    to: Option<Address>,
    #[command(flatten)]
    routes: RouteArgs,
    #[command(flatten)]
    wallet: WalletArgs,
}

#[derive(clap::Args)]
pub struct ClaimArgs {
    /// Who gets the credits [default: your account]
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    to: Option<Address>,
    #[command(flatten)]
    wallet: WalletArgs,
}

pub async fn register(args: RegisterArgs, output: Output) -> Result<()> {
    let trader = args.wallet.open(output).await?;
    let exchange = trader.exchange();
    let escrow = Amount::new(&exchange.deployment().quote, exchange.params().clientEscrow);
    let default = if exchange.version() == Version::V1 { 0 } else { DEFAULT_TRADES };
    let (trades, native) = (args.trades.unwrap_or(default), Token::native());
    let prepayment = trader.trade_cost() * U256::from(trades);
    let fees = Amount::new(&native, exchange.params().note_fees());
    let prepaying = match trades {
        0 => String::new(),
        _ => format!(", and {} to prepay {trades} trades", native.show(prepayment)),
    };
    exchange
        .progress()
        .step(format!("a note takes {escrow} in escrow and {fees} in fees{prepaying}"));

    let mut notes = Vec::new();
    for _ in 0..args.count {
        let note = match trades {
            0 => trader.register().await?,
            _ => trader.register_and_prepay(prepayment).await?,
        };
        exchange.progress().step(format!("deposited {escrow} behind note {note}"));
        notes.push(note);
    }
    if let Some(&newest) = notes.last().filter(|_| !args.no_checkpoint) {
        trader.await_checkpoint(newest).await.context("registered, but no checkpoint was made")?;
    }
    let trades = u64::from(trades) * u64::from(args.count);
    let prepaid = Amount::new(&native, prepayment * U256::from(args.count));
    let prepaying = match trades {
        0 => String::new(),
        _ => format!(
            ", and prepaid {trades} trades for {prepaid}; `fairtradex take-back` returns what is not used"
        ),
    };
    output.say(
        &json!({"notes": notes, "escrow": escrow, "prepaid": prepaid, "prepaid_trades": trades}),
        format_args!("registered{prepaying}. The more notes that join before you trade, the better yours is hidden"),
    )
}

pub async fn approve(args: WalletArgs, output: Output) -> Result<()> {
    let trader = args.open(output).await?;
    trader.exchange().check_code().await?;
    trader.exchange().approve(trader.owner()).await?;
    let account = trader.owner().address();
    output.say(
        &json!({"account": account}),
        format_args!("the exchange may take both tokens from {account}"),
    )
}

pub async fn list(args: WalletArgs, output: Output) -> Result<()> {
    output.print(&Holdings::read(&args.open(output).await?).await?)
}

pub async fn withdraw(args: WithdrawArgs, output: Output) -> Result<()> {
    let trader = args.routes.apply(args.wallet.open(output).await?, &args.wallet)?;
    let exchange = trader.exchange();
    let recipient = args.to.unwrap_or_else(|| trader.owner().address());
    let mut notes = trader.wallet().notes(&exchange.sync().await?.ledger)?;
    notes.retain(|note| args.note.map_or(note.is_free(), |wanted| note.position == wanted));
    notes.truncate(if args.all { usize::MAX } else { 1 });
    notes.first().ok_or(CliError::NoSuchNote)?;

    let escrow = Amount::new(&exchange.deployment().quote, exchange.params().clientEscrow);
    for note in &notes {
        trader.withdraw(note, recipient).await?;
        exchange.progress().step(format!("withdrew note {}", note.position));
    }
    if let Ok((held, kept)) = trader.prepaid().await
        && args.all
        && held > kept
    {
        let left = Token::native().show(held - kept);
        exchange
            .progress()
            .step(format!("{left} is still prepaid; `fairtradex take-back` returns it"));
    }
    let notes: Vec<_> = notes.iter().map(|note| note.position).collect();
    output.say(
        &json!({"notes": notes, "escrow": escrow, "recipient": recipient}),
        format_args!("sent {} × {escrow} to {recipient}", notes.len()),
    )
}

/// Makers, relayers and keepers have credits too, and no wallet, so one is opened only for its account.
pub async fn claim(args: ClaimArgs, output: Output) -> Result<()> {
    let exchange = args.wallet.exchange.connect(output).await?;
    let owner = match args.wallet.seed.account.signer()? {
        Some(signer) => Sender::new(exchange.chain().clone(), signer),
        None => args.wallet.open_on(exchange.clone())?.owner().clone(),
    };
    let recipient = args.to.unwrap_or_else(|| owner.address());
    let claimed = exchange.claim(&owner, recipient).await?;
    let claimed: Vec<_> = claimed.iter().map(|(token, atoms)| Amount::new(token, *atoms)).collect();
    let text = match claimed.iter().map(Amount::to_string).collect::<Vec<_>>().join(" and ") {
        amounts if amounts.is_empty() => format!("{} has no credits", owner.address()),
        amounts => format!("sent {amounts} to {recipient}"),
    };
    output.say(&json!({"claimed": claimed, "recipient": recipient}), text)
}

/// An address in mixed case carries a checksum, which catches a slip before money is sent.
pub fn address(text: &str) -> Result<Address> {
    let address: Address = text.parse().context("an address is 0x and 40 hexadecimal digits")?;
    let digits = text.trim_start_matches("0x");
    let one_case = digits == digits.to_lowercase() || digits == digits.to_uppercase();
    anyhow::ensure!(
        one_case || address.to_string()[2..] == *digits,
        "its checksum is wrong; copy it again"
    );
    Ok(address)
}
