//! `fairtradex relayer`.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};
use serde_json::json;

use super::flags::{AccountArgs, ExchangeArgs, ProvingKeyArg};
use super::log::LogArgs;
use super::output::Output;
use super::signal::interrupted;
use crate::relayer::{Config, Limits, Relayer};

#[derive(clap::Args)]
pub struct Args {
    /// The address to serve on; port 0 takes a free one
    #[arg(long, value_name = "IP:PORT", default_value = "127.0.0.1:8650")]
    listen: SocketAddr,
    /// The file that keeps jobs across a restart [default: one for this exchange and account, in the home folder]
    #[arg(long, value_name = "FILE")]
    store: Option<PathBuf>,
    /// How long a commit waits for others to share its transaction [default: a sixth of the commit window, and at most 20]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    batch_wait: Option<Duration>,
    /// The most commits in one transaction
    #[arg(long, value_name = "N", default_value_t = Config::MAX_BATCH as u16)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=Config::MAX_BATCH as i64))]
    max_batch: u16,
    /// Take work even when its fee does not cover its gas
    #[arg(long)]
    allow_loss: bool,
    #[command(flatten)]
    key: ProvingKeyArg,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    exchange: ExchangeArgs,
    #[command(flatten)]
    account: AccountArgs,
    #[command(flatten)]
    pub log: LogArgs,
}

pub async fn run(args: Args, output: Output) -> Result<()> {
    let exchange = args.exchange.connect(output).await?;
    let sender = args.account.sender(exchange.chain())?;
    let proving_key = args.key.for_exchange(exchange.deployment(), &args.exchange.home)?;
    let key = proving_key.prover()?.verifying_key().clone();
    let account = sender.address();

    let name = format!("{}-{account:#x}.redb", exchange.deployment().file_stem());
    let store = args.store.unwrap_or(args.exchange.home.path()?.join("relayer").join(name));
    let mut config = Config::new(&exchange, store);
    config.listen = args.listen;
    config.batch_wait = args.batch_wait.unwrap_or(config.batch_wait);
    config.max_batch = args.max_batch.into();
    config.allow_loss = args.allow_loss;
    config.proving_key = proving_key.file()?.map(Into::into);
    config.limits = args.limits;
    ensure!(
        config.batch_wait < exchange.failover_timeout(),
        "--batch-wait must be under {} seconds, after which this exchange's clients turn to another relayer",
        exchange.failover_timeout().as_secs()
    );

    exchange.progress().step(format!("relaying as {account}"));
    let relayer = Relayer::start(exchange, sender, key, config).await?;
    output.say(&json!({"url": relayer.url(), "relayer": account}), relayer.url())?;
    tokio::select! {
        stopped = relayer.run() => match stopped? {},
        () = interrupted() => Ok(()),
    }
}

fn seconds(text: &str) -> Result<Duration> {
    Ok(Duration::try_from_secs_f64(text.parse()?)?)
}
