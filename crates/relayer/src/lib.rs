//! Relayers send clients' commits, envelopes, signed reveals and withdrawals, so that no client's own address has to.
//!
//! [`Relayer`] is the service, [`RemoteRelayer`](fairtradex_sdk::relayer::RemoteRelayer) its client, and
//! [`api`](fairtradex_protocol::api) what they say to each other.
//! Relayers need no coordination: a proof names one of them, and the contract skips a spent note.

mod admission;
mod config;
mod cors;
mod denial;
mod downloads;
mod envelope_sender;
mod envelopes;
mod error;
mod job;
mod job_sender;
mod metrics;
mod queue;
mod rate;
mod reveal_queue;
mod reveal_sender;
mod reveals;
mod routes;
mod server;
mod service;
mod store;
mod verifier;
mod watcher;

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::Arc;

use anyhow::{Context, Result};
use fairtradex_circuits::VerifyingKey;
use fairtradex_sdk::chain::Sender;
use fairtradex_sdk::exchange::Exchange;
use fairtradex_sdk::reveal::BatchSender;
use tokio::net::TcpListener;
use tokio::task::JoinSet;

use downloads::Downloads;
use envelope_sender::EnvelopeSender;
use job_sender::JobSender;
use metrics::Metrics;
use queue::Queue;
use rate::Rates;
use reveal_queue::Reveals;
use reveal_sender::RevealSender;
use service::Service;
use store::Store;
use verifier::Verifier;
use watcher::ChainWatcher;

pub use config::{Config, Limits};
pub use error::ServiceError;

/// A running relayer. It stops when dropped, and the next one on its store takes up its jobs.
pub struct Relayer {
    address: SocketAddr,
    tasks: JoinSet<Infallible>,
}

impl Relayer {
    /// Catches up with the chain and starts to serve. `sender` pays the gas and gets the fees.
    ///
    /// # Errors
    /// If `key` is not the exchange's, a limit is zero, the store is in use or is not this
    /// relayer's, the address cannot be listened on, or the chain cannot be read. See [`ServiceError`].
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
        let listener = TcpListener::bind(config.listen)
            .await
            .context(ServiceError::CannotListen { address: config.listen })?;
        let address = listener.local_addr()?;

        let service = Arc::new(Service {
            verifier: Verifier::new(key),
            watcher: ChainWatcher::new(exchange.clone(), sender.address()).await?,
            queue: Queue::load(store, config.limits.max_finished)?,
            reveals: Reveals::default(),
            rates: Rates::new(&config.limits),
            downloads: Downloads::new(&config.limits),
            metrics: Metrics::new(),
            exchange,
            sender,
            config,
        });
        let mut tasks = JoinSet::new();
        tasks.spawn(server::serve(service.clone(), listener));
        tasks.spawn(JobSender::new(service.clone()).run());
        // Version 1 takes neither envelopes nor signed reveals.
        if let Ok(batches) = BatchSender::new(service.exchange.clone(), service.sender.clone()) {
            tasks.spawn(EnvelopeSender::new(service.clone(), batches.clone()).run());
            tasks.spawn(RevealSender { service: service.clone(), batches }.run());
        }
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
