//! `fairtradex devnet`.

use std::fmt::{self, Display};
use std::num::NonZeroU64;
use std::time::Duration;

use alloy::primitives::{Address, B256};
use anyhow::{Context, Result};
use fairtradex_devnet::{Config, Devnet, MNEMONIC, accounts};
use serde::Serialize;

use super::output::Output;
use super::signal::interrupted;

#[derive(clap::Args)]
pub struct Args {
    /// Port on 127.0.0.1; 0 takes any that is free
    #[arg(long, default_value_t = 8545)]
    port: u16,
    /// Chain id
    #[arg(long, default_value_t = Config::default().chain_id)]
    chain_id: u64,
    /// Mine a block every so many seconds, instead of one for each transaction
    #[arg(long, value_name = "SECONDS")]
    block_time: Option<NonZeroU64>,
    /// Refuse Stylus activations, as a paused Arbitrum chain does
    #[arg(long)]
    activations_paused: bool,
    /// Let eth_call activate programs, as `cargo stylus` needs and Nitro by default refuses
    #[arg(long)]
    simulate_activations: bool,
}

#[derive(Serialize)]
struct Banner<'a> {
    url: &'a str,
    chain_id: u64,
    mnemonic: &'a str,
    accounts: Vec<Account>,
}

#[derive(Serialize)]
struct Account {
    address: Address,
    private_key: B256,
}

pub async fn run(args: Args, output: Output) -> Result<()> {
    let Args { port, chain_id, block_time, activations_paused, simulate_activations } = args;
    let block_time = block_time.map(|seconds| Duration::from_secs(seconds.get()));
    let config = Config { port, chain_id, block_time, activations_paused, ..Config::default() };
    let devnet = Devnet::start(config)
        .await
        .with_context(|| format!("cannot listen on port {port}; choose another with --port"))?;
    if simulate_activations {
        devnet.allow_simulated_activations();
    }

    let accounts = accounts()
        .iter()
        .map(|key| Account { address: key.address(), private_key: key.to_bytes() })
        .collect();
    output.print(&Banner { url: devnet.url(), chain_id, mnemonic: MNEMONIC, accounts })?;
    interrupted().await;
    Ok(())
}

impl Display for Banner<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(
            f,
            "Accounts with 10,000 ETH each. Everyone knows these keys: use them only here."
        )?;
        for Account { address, private_key } in &self.accounts {
            writeln!(f, "  {address}  {private_key}")?;
        }
        writeln!(f, "Mnemonic: {}\n", self.mnemonic)?;
        writeln!(f, "Chain {} is listening on {}", self.chain_id, self.url)?;
        write!(f, "Stylus gas is simulated. Ctrl-C stops the chain and forgets it.")
    }
}
