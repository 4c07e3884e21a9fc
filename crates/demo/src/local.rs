//! A throw-away chain on this machine: the devnet for Stylus, or stock Anvil for Solidity.

use std::io::{BufRead, BufReader, ErrorKind};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use alloy::primitives::{Address, U256};
use anyhow::{Context, Result, bail};
use fairtradex_devnet::{Config, Devnet};
use fairtradex_sdk::chain::{Chain, ChainError, Sender};
use fairtradex_sdk::deployment::Edition;
use serde::de::IgnoredAny;

/// How to start a [`LocalChain`]. The defaults are the chain's own.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Its chain id.
    pub chain_id: Option<u64>,
    /// The time of its first block.
    pub genesis_timestamp: Option<u64>,
    /// The time between blocks, instead of a block for each transaction.
    pub block_time: Option<Duration>,
    /// The `anvil` to run, instead of the one on `PATH`.
    pub anvil: Option<PathBuf>,
}

/// A running chain on a free loopback port. Dropping it stops the chain.
pub struct LocalChain {
    chain: Chain,
    url: String,
    _node: Box<dyn Send + Sync>,
}

impl LocalChain {
    /// Starts the chain that runs `edition`.
    pub async fn start(edition: Edition, options: Options) -> Result<Self> {
        let (url, node): (_, Box<dyn Send + Sync>) = match edition {
            Edition::Stylus => {
                let Options { chain_id, genesis_timestamp, block_time, .. } = options;
                let default = Config::default();
                let chain_id = chain_id.unwrap_or(default.chain_id);
                let config = Config { chain_id, genesis_timestamp, block_time, ..default };
                let devnet = Devnet::start(config).await.context("could not start the devnet")?;
                (devnet.url().to_owned(), Box::new(devnet))
            }
            Edition::Solidity => {
                let (url, anvil) =
                    tokio::task::spawn_blocking(move || Anvil::start(&options)).await??;
                (url, Box::new(anvil))
            }
        };
        Ok(Self { chain: Chain::connect(&url).await?, url, _node: node })
    }

    /// A connection to it.
    pub fn chain(&self) -> &Chain {
        &self.chain
    }

    /// Where it answers JSON-RPC.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// One of its ten funded accounts.
    pub fn account(&self, index: usize) -> Result<Sender> {
        let signer = fairtradex_devnet::accounts().get(index).cloned();
        Ok(Sender::new(
            self.chain.clone(),
            signer.context("a local chain has ten funded accounts")?,
        ))
    }

    /// Gives `account` this much of the native coin.
    pub async fn set_balance(&self, account: Address, wei: U256) -> Result<(), ChainError> {
        self.chain.request::<IgnoredAny>("anvil_setBalance", (account, wei)).await.map(drop)
    }

    /// Moves the clock forward and mines a block.
    pub async fn skip(&self, seconds: u64) -> Result<(), ChainError> {
        self.chain.request::<IgnoredAny>("evm_increaseTime", [seconds]).await?;
        self.chain.request::<IgnoredAny>("evm_mine", [(); 0]).await.map(drop)
    }
}

struct Anvil(Child);

impl Anvil {
    fn start(options: &Options) -> Result<(String, Self)> {
        let mut command = Command::new(options.anvil.as_deref().unwrap_or("anvil".as_ref()));
        // Anvil otherwise writes a copy of the whole state to disk for every old block.
        command.args(["--host", "127.0.0.1", "--port", "0", "--prune-history", "256"]);
        command.args(options.chain_id.map(|id| format!("--chain-id={id}")));
        command.args(options.genesis_timestamp.map(|time| format!("--timestamp={time}")));
        command.args(options.block_time.map(|time| format!("--block-time={}", time.as_secs_f64())));
        let mut anvil = match command.stdin(Stdio::null()).stdout(Stdio::piped()).spawn() {
            Err(error) if error.kind() == ErrorKind::NotFound => bail!(
                "anvil is not on PATH; install Foundry (https://getfoundry.sh), or run `npm install --global @foundry-rs/anvil`"
            ),
            child => Self(child.context("could not start anvil")?),
        };

        let stdout = anvil.0.stdout.take().context("anvil has no output")?;
        let mut lines = BufReader::new(stdout).lines().map_while(Result::ok);
        let url =
            lines.find_map(|line| Some(format!("http://{}", line.strip_prefix("Listening on ")?)));
        // Anvil logs every request, and would block on a full pipe.
        std::thread::spawn(move || lines.count());
        Ok((url.context("anvil stopped before it was listening; check `anvil --version`")?, anvil))
    }
}

impl Drop for Anvil {
    fn drop(&mut self) {
        // npm's `anvil` is a wrapper that passes SIGTERM on, and would leave its child behind at SIGKILL.
        #[cfg(unix)]
        // SAFETY: `kill` touches no memory, and the id is still our child's because it has not been waited for.
        let asked = unsafe { libc::kill(self.0.id().cast_signed(), libc::SIGTERM) } == 0;
        #[cfg(not(unix))]
        let asked = false;
        if asked || self.0.kill().is_ok() {
            let _ = self.0.wait();
        }
    }
}
