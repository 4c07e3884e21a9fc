//! Nodes as they really are: limited, slow, stuck, behind gateways and behind Tor.

mod arbitrum;
mod failover;
mod limits;
mod sending;
pub mod socks;
mod tor;
mod websocket;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use alloy::primitives::{Address, U256};
use async_trait::async_trait;
use fairtradex::chain::{Call, Chain, ConnectOptions, Sender};
use fairtradex::clock::{Clock, ManualClock};
use fairtradex::deployment::Edition;
use fairtradex::local::{LocalChain, Options};
use fairtradex::progress::Progress;
use fairtradex_harness::proxy::{Action, Proxy};
use serde::Serialize;
use serde_json::{Value, json};

const PAYEE: Address = Address::repeat_byte(0x42);

/// A clock on which every sleep is over at once.
struct SkippingClock(ManualClock);

#[async_trait]
impl Clock for SkippingClock {
    fn unix_time(&self) -> u64 {
        self.0.unix_time()
    }

    fn now(&self) -> Duration {
        self.0.now()
    }

    async fn sleep(&self, duration: Duration) {
        self.0.advance(duration);
        tokio::task::yield_now().await;
    }
}

/// A devnet with no exchange on it, and two ways to it.
struct NodesFixture {
    local: LocalChain,
    first: Proxy,
    second: Proxy,
    clock: Arc<SkippingClock>,
    said: Arc<Mutex<String>>,
}

impl NodesFixture {
    async fn start() -> Self {
        Self::with(Options::default()).await
    }

    async fn with(options: Options) -> Self {
        let local = LocalChain::start(Edition::Stylus, options).await.unwrap();
        let (first, second) = (Proxy::start(local.url()).await, Proxy::start(local.url()).await);
        let clock = ManualClock::new(local.chain().head().await.unwrap().timestamp);
        Self { local, first, second, clock: Arc::new(SkippingClock(clock)), said: Arc::default() }
    }

    fn options(&self) -> ConnectOptions {
        let said = self.said.clone();
        let progress = Progress::new(move |_, message| *said.lock().unwrap() += message);
        ConnectOptions::default().with_clock(self.clock.clone()).with_progress(progress)
    }

    async fn through_first(&self) -> Chain {
        Chain::connect_with(&[self.first.url()], self.options()).await.unwrap()
    }

    async fn through_both(&self) -> Chain {
        Chain::connect_with(&[self.first.url(), self.second.url()], self.options()).await.unwrap()
    }

    /// Every message of its connections so far.
    fn said(&self) -> String {
        self.said.lock().unwrap().clone()
    }

    /// Asks for the newest block once a second, and returns the last one's number.
    async fn poll(&self, chain: &Chain, seconds: u64) -> u64 {
        for _ in 0..seconds {
            chain.head().await.unwrap();
            self.clock.0.advance(Duration::from_secs(1));
        }
        chain.head().await.unwrap().number
    }

    async fn steer(&self, method: &str, params: impl Serialize) {
        self.local.chain().request::<Value>(method, params).await.unwrap();
    }

    /// How many of [`payment`] have landed.
    async fn payments(&self) -> u64 {
        self.local.chain().balance(PAYEE).await.unwrap().to()
    }
}

/// The first funded account.
fn payer(chain: &Chain) -> Sender {
    Sender::new(chain.clone(), fairtradex_devnet::accounts()[0].clone())
}

/// A call that is not safe to repeat.
fn payment() -> Call {
    Call::pay(PAYEE, U256::ONE)
}

fn host(proxy: &Proxy) -> &str {
    proxy.url().trim_start_matches("http://")
}

fn result(result: Value) -> Action {
    Action::Answer(200, json!({"jsonrpc": "2.0", "id": 1, "result": result}))
}

fn error(status: u16, code: i64, message: &str) -> Action {
    let error = json!({"code": code, "message": message});
    Action::Answer(status, json!({"jsonrpc": "2.0", "id": 1, "error": error}))
}
