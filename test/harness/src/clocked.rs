//! An exchange, reached on a clock that only the test moves.

use std::ops::Deref;
use std::sync::Arc;
use std::time::Duration;

use alloy::network::TxSigner;
use alloy::primitives::{Signature, U256};
use alloy::signers::Signer;
use fairtradex::auction::{Limit, Market, MaxWidth, Order, Price, Side};
use fairtradex::chain::{Chain, DEFAULT_TIMEOUT, Sender};
use fairtradex::circuits::Prover;
use fairtradex::clock::{Clock, ManualClock};
use fairtradex::deployment::Edition;
use fairtradex::exchange::Exchange;
use fairtradex::progress::Progress;
use fairtradex::relayer::{Config, Relayer, Routes};
use fairtradex::storage::{MemoryStorage, Storage};
use fairtradex::trader::{Request, Trader};
use fairtradex::wallet::{Seed, Wallet};
use serde_json::Value;

use crate::live::{LiveFixture, LiveSetup};

/// The atoms of one quote token.
pub const USDC: u128 = 1_000_000;
/// The atoms of one base token.
pub const WETH: u128 = 1_000_000_000_000_000_000;
/// The commit window, in seconds.
pub const WINDOW: u32 = 3_600;

/// The SDK on a [`ManualClock`], beside a relayer. Through `Deref` it is the [`LiveFixture`] underneath.
pub struct ClockedFixture {
    live: LiveFixture,
    /// It starts at the chain's time.
    pub clock: Arc<ManualClock>,
    /// A connection on that clock.
    pub exchange: Exchange,
    /// Where that connection keeps the logs.
    pub cache: Arc<MemoryStorage>,
    /// It runs on the system's clock.
    pub relayer: Relayer,
}

impl Deref for ClockedFixture {
    type Target = LiveFixture;

    fn deref(&self) -> &LiveFixture {
        &self.live
    }
}

impl ClockedFixture {
    /// The Solidity edition on the devnet, with a commit window of [`WINDOW`].
    pub async fn start() -> Self {
        let solidity = LiveSetup::new(Edition::Solidity);
        Self::with_setup(LiveSetup { chain: Edition::Stylus, commit_window: WINDOW, ..solidity })
            .await
    }

    /// As [`Self::start`], with a beacon, on a chain whose clock only [`Self::run_in_step`] and the test move.
    pub async fn start_with_beacon() -> Self {
        let solidity = LiveSetup { beacon: true, ..LiveSetup::new(Edition::Solidity) };
        let setup = LiveSetup { chain: Edition::Stylus, commit_window: WINDOW, ..solidity };
        let fixture = Self::with_setup(setup).await;
        fixture.steer("anvil_setBlockTimestampInterval", [0]).await;
        fixture
    }

    /// Any other exchange. The chain's own clock runs, and only transactions make blocks.
    pub async fn with_setup(setup: LiveSetup) -> Self {
        let key = setup.key.clone();
        let live = LiveFixture::running(setup).await;
        let (local, deployment) = (&live.local, live.exchange.deployment().clone());
        let mut config = Config::new(&live.exchange, live.folder.path().join("relayer.redb"));
        config.batch_wait = Duration::ZERO;
        let relayer = Relayer::start(live.exchange.clone(), local.account(1).unwrap(), key, config);
        let relayer = relayer.await.unwrap();

        let clock = Arc::new(ManualClock::new(local.chain().head().await.unwrap().timestamp));
        let chain =
            Chain::connect_with_clock(local.url(), DEFAULT_TIMEOUT, clock.clone()).await.unwrap();
        let cache = Arc::new(MemoryStorage::default());
        let exchange = Exchange::connect_with_storage(
            chain,
            deployment,
            Some(cache.clone()),
            Progress::default(),
        );
        let exchange = exchange.await.unwrap();
        if let Some(beacon) = &live.beacon {
            exchange.use_beacon(beacon.settings(), None).await.unwrap();
        }
        Self { exchange, live, clock, cache, relayer }
    }

    /// A trader that commits through the relayer.
    pub fn trader<S>(&self, signer: &S, seed: &Seed, storage: Arc<dyn Storage>) -> Trader
    where
        S: Signer + TxSigner<Signature> + Clone + Send + Sync + 'static,
    {
        let wallet = Wallet::with_storage(seed, self.exchange.deployment(), storage);
        let owner = Sender::with_signer(self.exchange.chain().clone(), signer.clone());
        Trader::new(self.exchange.clone(), wallet, owner, Arc::new(Prover::development()))
            .with_routes(Routes { relayers: vec![self.relayer.url()], socks5: None })
    }

    /// Gives `trader` a note that is ready to trade.
    pub async fn register(&self, trader: &Trader) {
        let position = self.run(trader.register_and_prepay(U256::from(WETH / 10))).await.unwrap();
        self.run(trader.await_checkpoint(position)).await.unwrap();
    }

    /// Runs `work`, and moves the clock on by a second whenever it sleeps.
    pub async fn run<T>(&self, work: impl Future<Output = T>) -> T {
        let mut work = std::pin::pin!(work);
        // Only so that a test that hangs ends.
        for _ in 0..100_000 {
            if let Ok(result) = tokio::time::timeout(Duration::from_millis(2), &mut work).await {
                return result;
            }
            if self.clock.sleepers() > 0 {
                self.clock.advance(Duration::from_secs(1));
            }
        }
        panic!("the work did not end");
    }

    /// As [`Self::run`], but the chain's next block always has the clock's time, as envelopes need. It
    /// starts by bringing whichever of the two is behind up to the other.
    pub async fn run_in_step<T>(&self, work: impl Future<Output = T>) -> T {
        let head = self.local.chain().head().await.unwrap().timestamp;
        self.clock.advance(Duration::from_secs(head.saturating_sub(self.clock.unix_time())));
        let mut work = std::pin::pin!(work);
        // Only so that a test that hangs ends.
        for _ in 0..20_000 {
            // This is refused if `work` has itself moved the chain further on.
            let chain = self.local.chain();
            let _ =
                chain.request::<Value>("evm_setNextBlockTimestamp", [self.clock.unix_time()]).await;
            if let Ok(result) = tokio::time::timeout(Duration::from_millis(10), &mut work).await {
                return result;
            }
            if self.clock.sleepers() > 0 {
                self.clock.advance(Duration::from_secs(1));
            }
        }
        panic!("the work did not end");
    }
}

/// Buys exactly 2 WETH from [`market`].
pub fn buy() -> Request {
    let limit = Limit::At(Price::new(161_000).unwrap());
    Request::new(Order { side: Side::Buy, amount: 3_200 * USDC, limit, max_width: MaxWidth::ANY })
}

/// 1,599 / 1,600.
pub fn market() -> Market {
    let [bid, offer] = [159_900, 160_000].map(|ticks| Price::new(ticks).unwrap());
    Market { bid, bid_size: 80_000 * USDC, offer, offer_size: 50 * WETH }
}
