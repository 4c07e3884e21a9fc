//! The relayer's snapshot of the chain. One task updates it, so many requests cause no more RPC calls.

use std::convert::Infallible;
use std::time::{Duration, Instant};

use alloy::primitives::{Address, U256};
use anyhow::Result;
use fairtradex_sdk::exchange::{Exchange, View};
use tokio::sync::{Mutex, Notify, RwLock, RwLockReadGuard, watch};
use tokio::time::{sleep, timeout};

use crate::denial::Denial;

/// The least time between two syncs that requests cause.
const MIN_SYNC_INTERVAL: Duration = Duration::from_millis(100);
/// How long a request waits for the chain to be read. Clients give up after five seconds.
const READ_TIMEOUT: Duration = Duration::from_secs(3);
/// How old the gas price and the balance may get while nobody asks for them.
const IDLE_FUNDS_AGE: Duration = Duration::from_secs(30);
/// How old they may be when a client asks, and how long it then waits for new ones.
const FRESH_FUNDS_AGE: Duration = Duration::from_secs(1);
const CHAIN_UNREADABLE: Denial = Denial::Unavailable("read the chain");

/// The chain as it was last read.
pub struct ChainSnapshot {
    pub view: View,
    pub gas_price: u128,
    /// What the relayer's account holds.
    pub balance: U256,
    /// When those two were read, by the exchange's clock.
    funds_read: Duration,
}

pub struct ChainWatcher {
    exchange: Exchange,
    account: Address,
    /// None while the chain cannot be read.
    snapshot: RwLock<Option<ChainSnapshot>>,
    /// When the last finished sync began.
    synced: watch::Sender<Instant>,
    wanted: Notify,
    /// When a client last had the gas price and the balance read.
    funds_asked: Mutex<Option<Instant>>,
}

impl ChainWatcher {
    pub async fn new(exchange: Exchange, account: Address) -> Result<Self> {
        let watcher = Self {
            exchange,
            account,
            snapshot: RwLock::default(),
            synced: watch::Sender::new(Instant::now()),
            wanted: Notify::new(),
            funds_asked: Mutex::default(),
        };
        watcher.sync(true).await?;
        Ok(watcher)
    }

    pub async fn run(&self) -> Infallible {
        loop {
            let wanted = async {
                sleep(MIN_SYNC_INTERVAL).await;
                self.wanted.notified().await;
            };
            let is_wanted = tokio::select! {
                () = wanted => true,
                () = self.exchange.pause() => false,
            };
            let began = Instant::now();
            if let Err(error) = self.sync(is_wanted).await {
                self.exchange.progress().warn_of(&error);
            }
            self.synced.send_replace(began);
        }
    }

    /// Reads the gas price and the balance too, if the sync `is_wanted` by a job, or they are old, or the
    /// exchange has moved on.
    async fn sync(&self, is_wanted: bool) -> Result<()> {
        let clock = self.exchange.clock();
        let mut snapshot = self.snapshot.write().await;
        // With the old view alive, the sync would have to copy the ledger.
        let old =
            snapshot.take().map(|it| (it.view.state, it.gas_price, it.balance, it.funds_read));
        let view = self.exchange.sync().await?;
        let (gas_price, balance, funds_read) = match old {
            Some((state, gas_price, balance, read))
                if !is_wanted && state == view.state && clock.since(read) < IDLE_FUNDS_AGE =>
            {
                (gas_price, balance, read)
            }
            _ => self.read_funds().await?,
        };
        *snapshot = Some(ChainSnapshot { view, gas_price, balance, funds_read });
        Ok(())
    }

    async fn read_funds(&self) -> Result<(u128, U256, Duration)> {
        let chain = self.exchange.chain();
        let (gas_price, balance) =
            tokio::try_join!(chain.gas_price(), chain.balance(self.account))?;
        Ok((gas_price, balance, chain.clock().now()))
    }

    /// Brings the gas price and the balance up to date for a client. However many ask, they are read at most
    /// once a second.
    pub async fn refresh_funds(&self) {
        let refresh = async {
            let mut asked = self.funds_asked.lock().await;
            if asked.is_none_or(|asked| asked.elapsed() >= FRESH_FUNDS_AGE) {
                *asked = Some(Instant::now());
                let funds = self.read_funds().await?;
                if let Some(it) = self.snapshot.write().await.as_mut() {
                    (it.gas_price, it.balance, it.funds_read) = funds;
                }
            }
            anyhow::Ok(())
        };
        // The old ones serve meanwhile, and the next sync reports a node that cannot be read.
        let _ = timeout(FRESH_FUNDS_AGE, refresh).await;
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
