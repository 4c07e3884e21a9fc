//! `fairtradex faucet`.

use alloy::primitives::Address;
use anyhow::Result;
use serde_json::json;

use super::flags::{ExchangeArgs, SeedArgs};
use super::output::Output;
use crate::sdk::faucet;

#[derive(clap::Args)]
pub struct Args {
    /// The account to fund [default: the one that trades]
    address: Option<Address>,
    #[command(flatten)]
    exchange: ExchangeArgs,
    #[command(flatten)]
    seed: SeedArgs,
}

pub async fn run(args: Args, output: Output) -> Result<()> {
    let exchange = args.exchange.connect(output).await?;
    let account = args.address.map_or_else(|| args.own_account(), Ok)?;
    let held = faucet::fund(exchange.chain(), exchange.deployment(), account).await?;

    let mut json = json!({"address": account});
    for (token, atoms) in &held {
        json["balances"][&token.symbol] = json!(token.format(*atoms));
    }
    let shown: Vec<_> = held.iter().map(|(token, atoms)| token.show(*atoms)).collect();
    output.say(&json, format_args!("{account} holds {}", shown.join(", ")))
}

impl Args {
    fn own_account(&self) -> Result<Address> {
        let from_seed = || self.seed.unlock(&self.exchange.home.path()?)?.account();
        Ok(self.seed.account.signer()?.map_or_else(from_seed, Ok)?.address())
    }
}
