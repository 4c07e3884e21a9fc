//! Which chain, which exchange, and where files are kept.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use alloy::primitives::B256;
use anyhow::{Context, Result};
use fairtradex_sdk::params::warn_of_params;

use crate::chain::{Chain, ChainError, ConnectOptions, DEFAULT_TIMEOUT};
use crate::cli::error::CliError;
use crate::cli::output::Output;
use crate::cli::stakes::Stakes;
use crate::deployment::DeploymentFile;
use crate::exchange::Exchange;
use crate::key_files::StoredKey;
use crate::relayer::Routes;
use crate::storage::FolderStorage;
use crate::verify::CodePolicy;
use crate::{maker, wallet};

pub const RELAYERS_VARIABLE: &str = "FAIRTRADEX_RELAYERS";

#[derive(clap::Args)]
#[command(next_help_heading = "Connection")]
pub struct RpcArgs {
    /// The node's JSON-RPC endpoint, over HTTP or a WebSocket; give several to fail over
    #[arg(short, long, env = "ETH_RPC_URL", hide_env_values = true, value_name = "URL")]
    #[arg(default_value = "http://127.0.0.1:8545", value_delimiter = ',')]
    rpc_url: Vec<String>,
    /// Seconds to wait for each answer
    #[arg(long, env = "ETH_RPC_TIMEOUT", value_name = "SECONDS", default_value_t = DEFAULT_TIMEOUT.as_secs())]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=3600))]
    rpc_timeout: u64,
    /// Reach nodes and relayers through this SOCKS5 proxy, such as Tor's 127.0.0.1:9050
    #[arg(long, env = "FAIRTRADEX_SOCKS5", hide_env_values = true, value_name = "HOST:PORT")]
    socks5: Option<String>,
}

impl RpcArgs {
    pub async fn connect(&self, output: Output) -> Result<Chain> {
        let urls: Vec<_> = self.rpc_url.iter().filter(|url| !url.trim().is_empty()).collect();
        let options = ConnectOptions::default()
            .with_timeout(Duration::from_secs(self.rpc_timeout))
            .with_socks5(self.socks5.clone())
            .with_progress(output.progress());
        Chain::connect_with(&urls, options).await
    }
}

#[derive(clap::Args)]
pub struct HomeArg {
    /// The folder for the wallet, unfinished work and the cache [default: ~/.fairtradex]
    #[arg(long, env = "FAIRTRADEX_HOME", value_name = "FOLDER")]
    home: Option<PathBuf>,
}

impl HomeArg {
    /// For a command that has no such flag.
    pub fn from_environment() -> Self {
        Self { home: std::env::var_os("FAIRTRADEX_HOME").map(PathBuf::from) }
    }

    /// The place in it of the proving key with this hash.
    pub fn stored_key(&self, key_hash: B256) -> Result<StoredKey> {
        Ok(StoredKey::new(Arc::new(FolderStorage::new(self.path()?)), key_hash))
    }

    pub fn path(&self) -> Result<PathBuf> {
        let default = || Some(std::env::home_dir()?.join(".fairtradex"));
        self.home.clone().or_else(default).context("there is no home folder; pass --home")
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Connection")]
pub struct ExchangeArgs {
    /// The file that `deploy` wrote
    #[arg(short, long, env = "FAIRTRADEX_DEPLOYMENT", value_name = "FILE")]
    #[arg(default_value = "deployment.json")]
    deployment: PathBuf,
    /// A relayer to take a snapshot from when the cache is far behind; give several to fail over [default: those of --relayer or FAIRTRADEX_RELAYERS]
    #[arg(long, env = "FAIRTRADEX_SNAPSHOT_FROM", value_delimiter = ',', value_name = "URL")]
    snapshot_from: Vec<String>,
    /// Deposit even if the exchange's code is not a build that this release knows
    #[arg(long, env = "FAIRTRADEX_TRUST_UNKNOWN_CODE", value_parser = clap::builder::BoolishValueParser::new())]
    trust_unknown_code: bool,
    #[command(flatten)]
    pub home: HomeArg,
    #[command(flatten)]
    rpc: RpcArgs,
}

/// A kind of unfinished work that the home folder can hold.
#[derive(Clone, Copy, PartialEq)]
pub enum Work {
    Orders,
    Markets,
}

impl ExchangeArgs {
    /// Connects, and warns of unfinished work in the home folder.
    pub async fn connect(&self, output: Output) -> Result<Exchange> {
        self.warn_and_connect(None, output).await
    }

    /// For a command that finishes one kind of `work` itself, and so warns only of the other kind. While
    /// there is such work, it tries until a node answers.
    pub async fn connect_to_finish(&self, work: Work, output: Output) -> Result<Exchange> {
        self.warn_and_connect(Some(work), output).await
    }

    async fn warn_and_connect(&self, finishes: Option<Work>, output: Output) -> Result<Exchange> {
        let (home, mut at_stake) = (self.home.path()?, None);
        self.stakes()?.warn(finishes == Some(Work::Orders), &output.progress());
        let storage = FolderStorage::new(&home);
        let orders = wallet::unfinished_orders_in(&storage) + wallet::detached_orders_in(&storage);
        for (work, count, what) in [
            (Work::Orders, orders, "orders"),
            (Work::Markets, maker::unfinished_markets(&home), "markets"),
        ] {
            if count > 0 && finishes == Some(work) {
                at_stake = Some(format!("unfinished {what}: {count}"));
            } else if count > 0 && work == Work::Markets {
                output.progress().warn(format!(
                    "unfinished markets: {count}. Unless another fairtradex is following them, run `fairtradex maker resume` now: what is not revealed loses its escrow"
                ));
            }
        }

        loop {
            match (self.open(&home, output).await, &at_stake) {
                (Err(error), Some(at_stake))
                    if matches!(error.downcast_ref(), Some(ChainError::Unreachable { .. })) =>
                {
                    output.progress().warn_of(&error.context(format!(
                        "{at_stake}, and what is not revealed loses its escrow, so this keeps trying"
                    )));
                    tokio::time::sleep(Duration::from_secs(1)).await;
                }
                (opened, _) => return opened,
            }
        }
    }

    async fn open(&self, home: &Path, output: Output) -> Result<Exchange> {
        Routes { relayers: self.snapshot_from.clone(), socks5: None }.open()?;
        let (file, chain) = self.locate(output).await?;
        let (deployment, cache) = (file.deployment.clone(), home.join("cache"));
        let exchange =
            Exchange::connect(chain, deployment, Some(&cache), output.progress()).await?;
        file.check_version(exchange.version())?;
        exchange.set_code_policy(if self.trust_unknown_code {
            CodePolicy::Trust
        } else {
            CodePolicy::Require
        });
        warn_of_params(exchange.deployment(), exchange.progress());
        let relayers = std::env::var(RELAYERS_VARIABLE).unwrap_or_default();
        self.use_snapshots(&exchange, &relayers.split(',').map(str::to_owned).collect::<Vec<_>>());
        if let Some(beacon) = file.beacon {
            exchange.use_beacon(beacon, self.socks5()).await?;
        }
        if let Some(log) = output.log() {
            log.monitor.watch(&exchange);
        }
        Ok(exchange)
    }

    /// Lets `exchange` take snapshots from the relayers that were named for that, or else from `relayers`.
    pub fn use_snapshots(&self, exchange: &Exchange, relayers: &[String]) {
        let urls = if self.snapshot_from.is_empty() { relayers } else { &self.snapshot_from };
        let relayers = urls.iter().filter(|url| !url.trim().is_empty()).cloned().collect();
        exchange.use_snapshots(Routes { relayers, socks5: self.rpc.socks5.clone() });
    }

    /// The unfinished orders in the home folder.
    pub fn stakes(&self) -> Result<Stakes> {
        let file = DeploymentFile::load(&self.deployment).ok();
        let exchange = file.map(|file| (file.deployment.chain_id, file.deployment.address));
        Ok(Stakes::new(&self.home.path()?, exchange))
    }

    /// The proxy for everything that is reached over the network.
    pub fn socks5(&self) -> Option<&str> {
        self.rpc.socks5.as_deref()
    }

    /// The deployment file and its chain, before the contract has been asked anything.
    pub async fn locate(&self, output: Output) -> Result<(DeploymentFile, Chain)> {
        anyhow::ensure!(self.deployment.exists(), CliError::NoDeployment(self.deployment.clone()));
        let (file, chain) =
            (DeploymentFile::load(&self.deployment)?, self.rpc.connect(output).await?);
        file.deployment.check_chain(&chain)?;
        Ok((file, chain))
    }
}

#[derive(clap::Args)]
pub struct ConfirmationsArg {
    /// Reveal only once a block past the deadline has this many confirmations, itself included
    #[arg(long, env = "FAIRTRADEX_CONFIRMATIONS", default_value_t = 1, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    pub confirmations: u64,
}
