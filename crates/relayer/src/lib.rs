//! Relayers send clients' commits and withdrawals, so that no client's own address has to.
//!
//! [`Relayer`] is the service, [`RemoteRelayer`] its client, and [`api`] what they say to each other.
//! Relayers need no coordination: a proof names one of them, and the contract skips a spent note.

mod admission;
pub mod api;
mod config;
mod courier;
mod denial;
mod job;
mod metrics;
mod queue;
mod rate;
mod remote;
mod routes;
mod server;
mod store;
mod watcher;

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::Arc;

use anyhow::{Context, Result};
use fairtradex_circuits::VerifyingKey;
use tokio::net::TcpListener;
use tokio::task::JoinSet;

use crate::chain::Sender;
use crate::exchange::Exchange;
use admission::Verifier;
use courier::Courier;
use metrics::Metrics;
use queue::Queue;
use rate::Rates;
use store::Store;
use watcher::Watcher;

pub use config::{Config, Limits};
pub use remote::{RemoteRelayer, Routes};

/// A running relayer. It stops when dropped, and the next one on its store takes up its jobs.
pub struct Relayer {
    address: SocketAddr,
    tasks: JoinSet<Infallible>,
}

/// What the server, the watcher and the courier share.
struct Service {
    exchange: Exchange,
    sender: Sender,
    config: Config,
    verifier: Verifier,
    watcher: Watcher,
    queue: Queue,
    rates: Rates,
    metrics: Metrics,
}

impl Relayer {
    /// Catches up with the chain and starts to serve. `sender` pays the gas and gets the fees.
    ///
    /// # Errors
    /// If `key` is not the exchange's, a limit is zero, the store is in use or is not this
    /// relayer's, the address cannot be listened on, or the chain cannot be read.
    pub async fn start(
        exchange: Exchange,
        sender: Sender,
        key: VerifyingKey,
        config: Config,
    ) -> Result<Self> {
        config.check()?;
        exchange.check_key(&key)?;
        let owner = format!("{} on {}", sender.address(), exchange.deployment().file_stem());
        let store = Store::open(&config.store, &owner).await?;
        let listener = TcpListener::bind(config.listen).await.with_context(|| {
            format!("could not listen on {}; choose another address with --listen", config.listen)
        })?;
        let address = listener.local_addr()?;

        let service = Arc::new(Service {
            verifier: Verifier::new(key),
            watcher: Watcher::new(exchange.clone(), sender.address()).await?,
            queue: Queue::load(store, config.limits.max_finished)?,
            rates: Rates::new(&config.limits),
            metrics: Metrics::new(),
            exchange,
            sender,
            config,
        });
        let mut tasks = JoinSet::new();
        tasks.spawn(server::serve(service.clone(), listener));
        tasks.spawn(Courier::new(service.clone()).run());
        tasks.spawn(async move { service.watcher.run().await });
        Ok(Self { address, tasks })
    }

    /// Where it serves.
    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    /// Serves for ever, unless a part of it panics.
    pub async fn run(mut self) -> Result<Infallible> {
        self.tasks
            .join_next()
            .await
            .context("the relayer has no tasks")?
            .context("the relayer stopped")
    }
}
