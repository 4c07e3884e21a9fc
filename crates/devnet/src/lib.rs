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
mod config;
mod context;
mod error;
mod frame;
mod program;
mod rpc;
mod server;
mod state;
mod stylus;
mod vm;

use std::net::Ipv4Addr;
use std::sync::Arc;
use std::{fmt, io};

use tokio::net::TcpListener;
use tokio::sync::oneshot;

pub use accounts::{MNEMONIC, accounts};
pub use config::Config;

/// A running chain. Dropping it stops the server and forgets the chain.
pub struct Devnet {
    url: String,
    node: Arc<rpc::Node>,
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
        let node = Arc::new(tokio::task::spawn_blocking(move || rpc::Node::new(&config)).await?);
        let (_stop, stopped) = oneshot::channel();
        tokio::spawn(server::run(listener, node.clone(), stopped));
        Ok(Self { url, node, _stop })
    }

    /// Where the chain answers JSON-RPC, such as `http://127.0.0.1:8545`.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Lets `eth_call` and `eth_estimateGas` activate programs, which `cargo stylus` needs. Like Nitro,
    /// a new chain refuses that.
    pub fn allow_simulated_activations(&self) {
        self.node.allow_simulated_activations();
    }
}

impl fmt::Debug for Devnet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Devnet").field("url", &self.url).finish_non_exhaustive()
    }
}
