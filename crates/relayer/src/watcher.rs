//! The relayer's picture of the chain. One task keeps it, so no flood of requests floods the RPC.

use std::convert::Infallible;
use std::time::{Duration, Instant};

use alloy::primitives::{Address, U256};
use anyhow::Result;
use tokio::sync::{Notify, RwLock, RwLockReadGuard, watch};
use tokio::time::{sleep, timeout};

use super::denial::Denial;
use crate::exchange::{Exchange, View};

/// The least time between two syncs that requests cause.
const GAP: Duration = Duration::from_millis(100);
/// How long a request waits for the chain to be read. Clients give up after five seconds.
const PATIENCE: Duration = Duration::from_secs(3);
const BLIND: Denial = Denial::Unavailable("read the chain");

/// What was last read.
pub struct Sight {
    pub view: View,
    pub gas_price: u128,
    /// What the relayer's account holds.
    pub balance: U256,
}

pub struct Watcher {
    exchange: Exchange,
    account: Address,
    /// None while the chain cannot be read.
    sight: RwLock<Option<Sight>>,
    /// When the last finished sync began.
    synced: watch::Sender<Instant>,
    wanted: Notify,
}

impl Watcher {
    pub async fn new(exchange: Exchange, account: Address) -> Result<Self> {
        let watcher = Self {
            exchange,
            account,
            sight: RwLock::default(),
            synced: watch::Sender::new(Instant::now()),
            wanted: Notify::new(),
        };
        watcher.sync().await?;
        Ok(watcher)
    }

    pub async fn run(&self) -> Infallible {
        loop {
            let wanted = async {
                sleep(GAP).await;
                self.wanted.notified().await;
            };
            tokio::select! {
                () = wanted => {}
                () = self.exchange.pause() => {}
            }
            let began = Instant::now();
            if let Err(error) = self.sync().await {
                self.exchange.progress().warn(format!("{error:#}"));
            }
            self.synced.send_replace(began);
        }
    }

    async fn sync(&self) -> Result<()> {
        let chain = self.exchange.chain();
        let mut sight = self.sight.write().await;
        // With the old view alive, the sync would have to copy the ledger.
        *sight = None;
        let (view, gas_price, balance) =
            tokio::join!(self.exchange.sync(), chain.gas_price(), chain.balance(self.account));
        *sight = Some(Sight { view: view?, gas_price: gas_price?, balance: balance? });
        Ok(())
    }

    /// The last sight. Holding it holds up the next sync.
    pub async fn sight(&self) -> Result<RwLockReadGuard<'_, Sight>, Denial> {
        let sight = timeout(PATIENCE, self.sight.read()).await.map_err(|_| BLIND)?;
        RwLockReadGuard::try_map(sight, Option::as_ref).map_err(|_| BLIND)
    }

    /// Waits for a sync that begins after this call. All who wait share one.
    pub async fn catch_up(&self) -> Result<(), Denial> {
        let (asked, mut synced) = (Instant::now(), self.synced.subscribe());
        self.wanted.notify_one();
        let caught_up = timeout(PATIENCE, synced.wait_for(|began| *began >= asked)).await;
        caught_up.map(drop).map_err(|_| BLIND)
    }
}
