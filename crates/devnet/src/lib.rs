//! A small local chain that runs Arbitrum Stylus programs beside EVM contracts.
//!
//! It speaks JSON-RPC over HTTP on loopback, with Anvil's accounts and test methods. Stylus gas is
//! simulated from Nitro's prices; `docs/devnet.md` lists where the two differ.
//!
//! ```
//! use fairtradex_devnet::{Config, Devnet};
//!
//! # #[tokio::main] async fn main() -> std::io::Result<()> {
//! let devnet = Devnet::start(Config::default()).await?;
//! assert!(devnet.url().starts_with("http://127.0.0.1:"));
//! # Ok(()) }
//! ```

mod accounts;
mod arbos;
mod chain;
mod error;
mod rpc;
mod server;
mod stylus;
mod vm;

use std::io;
use std::net::Ipv4Addr;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::TcpListener;
use tokio::sync::oneshot;

pub use accounts::{MNEMONIC, accounts};

/// How a chain starts.
#[derive(Clone, Debug)]
pub struct Config {
    /// The port on 127.0.0.1. The default, 0, takes any that is free.
    pub port: u16,
    /// The chain id. The default is 412346, that of Nitro's development chains.
    pub chain_id: u64,
    /// The Unix time of block 0, from which the clock runs on. The default is now.
    pub genesis_timestamp: Option<u64>,
    /// The time between blocks. By default each transaction is mined as it arrives.
    pub block_time: Option<Duration>,
    /// Whether to refuse every Stylus activation, as a paused Arbitrum chain does.
    pub activations_paused: bool,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            port: 0,
            chain_id: 412_346,
            genesis_timestamp: None,
            block_time: None,
            activations_paused: false,
        }
    }
}

/// A running chain. Dropping it stops the server and forgets the chain.
#[derive(Debug)]
pub struct Devnet {
    url: String,
    _stop: oneshot::Sender<()>,
}

impl Devnet {
    /// Starts a chain on the current tokio runtime.
    ///
    /// # Errors
    ///
    /// If the port cannot be opened.
    pub async fn start(config: Config) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, config.port)).await?;
        let url = format!("http://{}", listener.local_addr()?);
        let node = tokio::task::spawn_blocking(move || rpc::Node::new(&config)).await?;
        let (_stop, stopped) = oneshot::channel();
        tokio::spawn(server::run(listener, Arc::new(node), stopped));
        Ok(Self { url, _stop })
    }

    /// Where the chain answers JSON-RPC, such as `http://127.0.0.1:8545`.
    pub fn url(&self) -> &str {
        &self.url
    }
}
