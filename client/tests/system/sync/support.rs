//! A connection whose clock the test moves, and providers with limits.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use alloy::primitives::U64;
use fairtradex::abi::Phase;
use fairtradex::chain::{Chain, ConnectOptions};
use fairtradex::clock::ManualClock;
use fairtradex::deployment::Edition;
use fairtradex::exchange::Exchange;
use fairtradex::progress::Progress;
use fairtradex::relayer::{Config, Relayer, Routes};
use fairtradex::storage::MemoryStorage;
use fairtradex::version::Version;
use fairtradex_harness::proxy::{Action, Proxy, Request};
use fairtradex_harness::wait::within;
use fairtradex_harness::{Client, Fixture, Maker, Setup, proofs};
use serde_json::Value;
use tempfile::TempDir;

/// One of Arbitrum's blocks.
pub const TICK: Duration = Duration::from_millis(250);

/// One run of a program.
pub struct Program {
    pub exchange: Exchange,
    pub clock: Arc<ManualClock>,
    said: Arc<Mutex<Vec<String>>>,
}

impl Program {
    pub async fn connect(fixture: &Fixture, rpc: &str, cache: &Arc<MemoryStorage>) -> Self {
        Self::connect_with(fixture, &[rpc], ConnectOptions::default(), cache).await
    }

    pub async fn connect_with(
        fixture: &Fixture,
        rpcs: &[&str],
        options: ConnectOptions,
        cache: &Arc<MemoryStorage>,
    ) -> Self {
        let clock = Arc::new(ManualClock::new(fixture.head().await.timestamp));
        let said = Arc::<Mutex<Vec<String>>>::default();
        let heard = said.clone();
        let progress = Progress::for_events(move |event| {
            let code = event.error.and_then(fairtradex::error::code).unwrap_or_default();
            heard.lock().unwrap().push(format!("{} [{code}]", event.message));
        });
        let options = options.with_clock(clock.clone()).with_progress(progress.clone());
        let chain = Chain::connect_with(rpcs, options).await.unwrap();
        let deployment = fixture.exchange().deployment().clone();
        let exchange =
            Exchange::connect_with_storage(chain, deployment, Some(cache.clone()), progress);
        Self { exchange: exchange.await.unwrap(), clock, said }
    }

    pub fn use_snapshots(&self, relayers: &[&str]) {
        let relayers = relayers.iter().map(|url| (*url).to_owned()).collect();
        self.exchange.use_snapshots(Routes { relayers, socks5: None });
    }

    /// Its messages, a line each, with the code of each failure.
    pub fn said(&self) -> String {
        self.said.lock().unwrap().join("\n")
    }

    /// Runs `work`, and moves the clock on whenever it sleeps.
    pub async fn run<T>(&self, work: impl Future<Output = T>) -> T {
        let ticking = async {
            loop {
                tokio::time::sleep(Duration::from_millis(1)).await;
                if self.clock.sleepers() > 0 {
                    self.clock.advance(TICK);
                }
            }
        };
        tokio::select! {
            result = within("the work to end", work) => result,
            never = ticking => never,
        }
    }
}

/// The Solidity edition on the devnet, which mines empty blocks quickly.
pub async fn exchange_of(version: Version) -> Fixture {
    let setup = Setup { version, on_devnet: true, ..Setup::default() };
    Fixture::with_setup(Edition::Solidity, setup).await
}

pub fn maker() -> Maker {
    Maker::new(0, 99, 101)
}

/// Plays a round in which `buyer` trades at 101, and then has `leaver` withdraw.
pub async fn trade_and_withdraw(fixture: &Fixture, buyer: &Client, leaver: &Client) {
    fixture.register(leaver).await.succeeds();
    fixture.play_to(Phase::Idle, std::slice::from_ref(buyer), &[maker()]).await;
    fixture.withdraw(leaver).await.succeeds();
}

pub async fn mine(fixture: &Fixture, blocks: u64) {
    fixture.mine_to(fixture.head().await.number + blocks).await;
}

/// A relayer on `exchange`, and the folder of its store.
pub async fn relayer(
    fixture: &Fixture,
    exchange: &Exchange,
    adjust: impl FnOnce(&mut Config),
) -> (Relayer, TempDir) {
    let folder = TempDir::new().unwrap();
    let mut config = Config::new(exchange, folder.path().join("jobs.redb"));
    adjust(&mut config);
    let (sender, key) = (fixture.local().account(1).unwrap(), proofs::key().clone());
    (Relayer::start(exchange.clone(), sender, key, config).await.unwrap(), folder)
}

pub fn number(value: &Value) -> Option<u64> {
    serde_json::from_value::<U64>(value.clone()).ok().map(|number| number.to())
}

/// The first and the last block of a request for logs.
pub fn range(request: &Request) -> Option<(u64, u64)> {
    let filter = &request.body["params"][0];
    number(&filter["fromBlock"]).zip(number(&filter["toBlock"]))
}

/// Every range of logs that `rpc` has been asked for.
pub fn ranges(rpc: &Proxy) -> Vec<(u64, u64)> {
    rpc.requests().iter().filter_map(range).collect()
}

/// What a provider that serves `cap` blocks of logs does with a request.
pub fn capped(cap: u64, request: &Request) -> Action {
    match range(request) {
        Some((from, to)) if to - from >= cap => {
            Action::refuse(&format!("query exceeds max block range {cap}"))
        }
        _ => Action::Forward,
    }
}

pub async fn provider(upstream: &str, cap: u64) -> Proxy {
    let rpc = Proxy::start(upstream).await;
    rpc.set_rule(move |request| capped(cap, request));
    rpc
}
