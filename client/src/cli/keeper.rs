//! `fairtradex keeper`.

use std::time::Duration;

use alloy::primitives::B256;
use anyhow::Result;
use serde_json::json;

use super::flags::{AccountArgs, ExchangeArgs};
use super::log::LogArgs;
use super::monitor::MetricsArg;
use super::output::Output;
use super::signal::interrupted;
use crate::keeper::{Duty, Keeper, keep_alive};
use crate::progress::Fields;
use crate::version::Version;

#[derive(clap::Args)]
pub struct Args {
    /// Do what is due now, and stop
    #[arg(long)]
    once: bool,
    /// The least time between two checkpoints, which nobody pays for [default: an eighth of the commit window]
    #[arg(long, value_name = "SECONDS")]
    checkpoint_interval: Option<u64>,
    #[command(flatten)]
    exchange: ExchangeArgs,
    #[command(flatten)]
    account: AccountArgs,
    #[command(flatten)]
    pub log: LogArgs,
    #[command(flatten)]
    metrics: MetricsArg,
}

pub async fn run(args: Args, output: Output) -> Result<()> {
    let _server = args.metrics.serve(output).await?;
    let (file, chain) = args.exchange.locate(output).await?;
    let sender = args.account.sender(&chain)?;
    if let Err(error) = keep_alive(&file.deployment, &sender, &output.progress()).await {
        // Rounds can still be kept, and a keeper that goes on running tries again.
        output.progress().about(Fields::default().step("keep_alive")).warn_of(&error);
    }
    let exchange = args.exchange.connect(output).await?;
    exchange.progress().step(format!("keeping the exchange as {}", sender.address()));
    if exchange.version() >= Version::V2 && exchange.beacon().is_none() {
        exchange
            .progress()
            .step("the deployment file names no beacon, so no envelope will be opened");
    }
    let keeper = Keeper::new(exchange.clone(), sender);
    let report = |duty: Duty, transaction: B256| {
        output.say(
            &json!({"step": duty, "transaction": transaction}),
            format_args!("{duty}: {transaction}"),
        )
    };

    if args.once {
        let done = keeper.wake_chain().await?.into_iter().chain(keeper.catch_up().await?);
        return done.into_iter().try_for_each(|(duty, hash)| report(duty, hash));
    }
    let default_interval = u64::from(exchange.params().commitWindow / 8);
    let interval = Duration::from_secs(args.checkpoint_interval.unwrap_or(default_interval));
    tokio::select! {
        // A closed standard output is no reason to stop keeping the exchange.
        never = keeper.run(interval, |duty, hash| drop(report(duty, hash))) => match never {},
        () = interrupted() => Ok(()),
    }
}
