//! `fairtradex top-up` and `take-back`.

use alloy::primitives::{Address, U256};
use anyhow::Result;
use serde_json::json;

use super::flags::WalletArgs;
use super::holdings::{Amount, Prepaid};
use super::notes::{DEFAULT_TRADES, address};
use super::output::Output;
use crate::token::Token;

#[derive(clap::Args)]
pub struct TopUpArgs {
    /// How many trades to add
    #[arg(default_value_t = DEFAULT_TRADES, value_parser = clap::value_parser!(u32).range(1..))]
    trades: u32,
    #[command(flatten)]
    wallet: WalletArgs,
}

#[derive(clap::Args)]
pub struct TakeBackArgs {
    /// How many trades to take back [default: all that no unrevealed order needs]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    trades: Option<u32>,
    /// Who gets the money [default: your account]
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    to: Option<Address>,
    #[command(flatten)]
    wallet: WalletArgs,
}

pub async fn top_up(args: TopUpArgs, output: Output) -> Result<()> {
    let trader = args.wallet.open(output).await?;
    let wei = trader.trade_cost() * U256::from(args.trades);
    trader.top_up(wei).await?;
    let (added, prepaid) = (Amount::new(&Token::native(), wei), Prepaid::read(&trader).await?);
    output.say(
        &json!({"added": added, "prepaid": prepaid}),
        format_args!(
            "added {added}. Trade some time later, so that the two are not linked\n{prepaid}"
        ),
    )
}

pub async fn take_back(args: TakeBackArgs, output: Output) -> Result<()> {
    let trader = args.wallet.open(output).await?;
    let recipient = args.to.unwrap_or_else(|| trader.owner().address());
    let wanted = args.trades.map(|trades| trader.trade_cost() * U256::from(trades));
    let sent = Amount::new(&Token::native(), trader.take_back(wanted, recipient).await?);
    let prepaid = Prepaid::read(&trader).await?;
    output.say(
        &json!({"sent": sent, "recipient": recipient, "prepaid": prepaid}),
        format_args!("sent {sent} to {recipient}\n{prepaid}"),
    )
}
