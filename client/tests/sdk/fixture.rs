//! An exchange on the devnet, reached on a clock that only the test moves.

use std::sync::Arc;
use std::time::Duration;

use alloy::primitives::U256;
use fairtradex::abi::Params;
use fairtradex::auction::{Limit, Market, MaxWidth, Order, Price, Side};
use fairtradex::chain::{Chain, DEFAULT_TIMEOUT, Sender};
use fairtradex::circuits::{Prover, VerifyingKey};
use fairtradex::clock::ManualClock;
use fairtradex::deploy;
use fairtradex::deployment::Edition;
use fairtradex::exchange::Exchange;
use fairtradex::local::{LocalChain, Options};
use fairtradex::progress::Progress;
use fairtradex::relayer::{Config, Relayer, Routes};
use fairtradex::storage::{MemoryStorage, Storage};
use fairtradex::trader::{Request, Trader};
use fairtradex::wallet::{Seed, Wallet};
use tempfile::TempDir;

use crate::outside::RemoteSigner;

pub const USDC: u128 = 1_000_000;
pub const WETH: u128 = 1_000_000_000_000_000_000;
pub const WINDOW: u32 = 3_600;

pub struct Fixture {
    pub local: LocalChain,
    pub clock: Arc<ManualClock>,
    pub exchange: Exchange,
    pub cache: Arc<MemoryStorage>,
    /// It runs on the system's clock.
    pub relayer: Relayer,
    pub folder: TempDir,
}

impl Fixture {
    pub async fn start() -> Self {
        let local = LocalChain::start(Edition::Stylus, Options::default()).await.unwrap();
        let (deployer, key, quiet) =
            (local.account(0).unwrap(), VerifyingKey::development(), Progress::default());
        let params = Params {
            base: deploy::test_token(&deployer, "Ether", "WETH", 18).await.unwrap().address,
            quote: deploy::test_token(&deployer, "Dollar", "USDC", 6).await.unwrap().address,
            tickNumerator: 1,
            tickDenominator: 100_000_000_000_000,
            clientEscrow: 10_000 * USDC,
            maxSell: 6 * WETH,
            minNotional: 80_000 * USDC,
            makerEscrow: 160_000 * USDC,
            relayerFee: WETH / 500,
            resolverFee: WETH / 500,
            noteFee: WETH / 500,
            commitWindow: WINDOW,
            revealWindow: WINDOW,
            graceWindow: 60,
            graceBlocks: 2,
        };
        let deployment =
            deploy::exchange(&deployer, Edition::Solidity, &params, &key, &quiet).await.unwrap();

        let folder = TempDir::new().unwrap();
        let relayed =
            Exchange::connect(local.chain().clone(), deployment.clone(), None, quiet.clone())
                .await
                .unwrap();
        let mut config = Config::new(&relayed, folder.path().join("relayer.redb"));
        config.batch_wait = Duration::ZERO;
        let relayer =
            Relayer::start(relayed, local.account(1).unwrap(), key, config).await.unwrap();

        let clock = Arc::new(ManualClock::new(local.chain().head().await.unwrap().timestamp));
        let chain =
            Chain::connect_with_clock(local.url(), DEFAULT_TIMEOUT, clock.clone()).await.unwrap();
        let cache = Arc::new(MemoryStorage::default());
        let exchange =
            Exchange::connect_with_storage(chain, deployment, Some(cache.clone()), quiet)
                .await
                .unwrap();
        Self { local, clock, exchange, cache, relayer, folder }
    }

    pub async fn funded_signer(&self) -> RemoteSigner {
        let signer = RemoteSigner::start(self.exchange.chain());
        let deployer = self.local.account(0).unwrap();
        deploy::fund(&deployer, self.exchange.deployment(), signer.account).await.unwrap();
        signer
    }

    pub fn trader(&self, signer: &RemoteSigner, seed: &Seed, storage: Arc<dyn Storage>) -> Trader {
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
}

/// Buys exactly 2 WETH from [`market`].
pub fn buy() -> Request {
    let limit = Limit::At(Price::new(161_000).unwrap());
    Request::new(Order { side: Side::Buy, amount: 3_200 * USDC, limit, max_width: MaxWidth::ANY })
}

pub fn market() -> Market {
    let [bid, offer] = [159_900, 160_000].map(|ticks| Price::new(ticks).unwrap());
    Market { bid, bid_size: 80_000 * USDC, offer, offer_size: 50 * WETH }
}
