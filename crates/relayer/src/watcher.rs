//! The relayer's snapshot of the chain. One task updates it, so many requests cause no more RPC calls.

use std::convert::Infallible;
use std::time::{Duration, Instant};

use alloy::primitives::{Address, U256};
use anyhow::Result;
use fairtradex_sdk::exchange::{Exchange, View};
use tokio::sync::{Notify, RwLock, RwLockReadGuard, watch};
use tokio::time::{sleep, timeout};

use crate::denial::Denial;

/// The least time between two syncs that requests cause.
const MIN_SYNC_INTERVAL: Duration = Duration::from_millis(100);
/// How long a request waits for the chain to be read. Clients give up after five seconds.
const READ_TIMEOUT: Duration = Duration::from_secs(3);
const CHAIN_UNREADABLE: Denial = Denial::Unavailable("read the chain");

/// The chain as it was last read.
pub struct ChainSnapshot {
    pub view: View,
    pub gas_price: u128,
    /// What the relayer's account holds.
    pub balance: U256,
}

pub struct ChainWatcher {
    exchange: Exchange,
    account: Address,
    /// None while the chain cannot be read.
    snapshot: RwLock<Option<ChainSnapshot>>,
    /// When the last finished sync began.
    synced: watch::Sender<Instant>,
    wanted: Notify,
}

impl ChainWatcher {
    pub async fn new(exchange: Exchange, account: Address) -> Result<Self> {
        let watcher = Self {
            exchange,
            account,
            snapshot: RwLock::default(),
            synced: watch::Sender::new(Instant::now()),
            wanted: Notify::new(),
        };
        watcher.sync().await?;
        Ok(watcher)
    }

    pub async fn run(&self) -> Infallible {
        loop {
            let wanted = async {
                sleep(MIN_SYNC_INTERVAL).await;
                self.wanted.notified().await;
            };
            tokio::select! {
                () = wanted => {}
                () = self.exchange.pause() => {}
            }
            let began = Instant::now();
            if let Err(error) = self.sync().await {
                self.exchange.progress().warn_of(&error);
            }
            self.synced.send_replace(began);
        }
    }

    async fn sync(&self) -> Result<()> {
        let chain = self.exchange.chain();
        let mut snapshot = self.snapshot.write().await;
        // With the old view alive, the sync would have to copy the ledger.
        *snapshot = None;
        let (view, gas_price, balance) =
            tokio::join!(self.exchange.sync(), chain.gas_price(), chain.balance(self.account));
        *snapshot = Some(ChainSnapshot { view: view?, gas_price: gas_price?, balance: balance? });
        Ok(())
    }

    /// The latest snapshot. The next sync waits until it is dropped.
    pub async fn snapshot(&self) -> Result<RwLockReadGuard<'_, ChainSnapshot>, Denial> {
        let snapshot =
            timeout(READ_TIMEOUT, self.snapshot.read()).await.map_err(|_| CHAIN_UNREADABLE)?;
        RwLockReadGuard::try_map(snapshot, Option::as_ref).map_err(|_| CHAIN_UNREADABLE)
    }

    /// Waits for a sync that begins after this call. All who wait share one.
    pub async fn catch_up(&self) -> Result<(), Denial> {
        let (asked, mut synced) = (Instant::now(), self.synced.subscribe());
        self.wanted.notify_one();
        let caught_up = timeout(READ_TIMEOUT, synced.wait_for(|began| *began >= asked)).await;
        caught_up.map(drop).map_err(|_| CHAIN_UNREADABLE)
    }
}
