//! An exchange with a beacon, and keepers that reach both through proxies, on a clock that the test moves.

use std::ops::Deref;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use alloy::primitives::U256;
use alloy::sol_types::SolCall;
use fairtradex::abi::IFairTraDEX::revealOrdersCall;
use fairtradex::abi::{IERC20, Params};
use fairtradex::beacon::BeaconSettings;
use fairtradex::chain::{Call, Chain, DEFAULT_TIMEOUT, Sender};
use fairtradex::clock::ManualClock;
use fairtradex::demo::beacon::LocalBeacon;
use fairtradex::deployment::Edition;
use fairtradex::exchange::Exchange;
use fairtradex::keeper::{Duty, Keeper};
use fairtradex::progress::{Level, Progress};
use fairtradex::reveal::{Presence, SignedReveal};
use fairtradex_harness::contracts::{BASE, EXCHANGE};
use fairtradex_harness::fixture::PARAMS;
use fairtradex_harness::node::GENESIS;
use fairtradex_harness::participants::RELAYER;
use fairtradex_harness::proxy::Proxy;
use fairtradex_harness::wait::within;
use fairtradex_harness::{Client, Fixture, Proofs, Setup};

/// The time between two of Arbitrum's blocks.
pub const TICK: Duration = Duration::from_millis(250);

pub struct KeeperFixture {
    inner: Fixture,
    pub clock: Arc<ManualClock>,
    /// In front of the chain, and of the beacon.
    pub rpc: Proxy,
    pub relay: Proxy,
    pub beacon: LocalBeacon,
    warnings: Arc<Mutex<String>>,
}

impl Deref for KeeperFixture {
    type Target = Fixture;

    fn deref(&self) -> &Fixture {
        &self.inner
    }
}

impl KeeperFixture {
    pub async fn start() -> Self {
        Self::on(Edition::Solidity).await
    }

    /// A round takes 16 orders, and has the windows of the parameters for Arbitrum Sepolia.
    pub async fn on(edition: Edition) -> Self {
        let params = Params { clientEscrow: 2_500, commitWindow: 60, revealWindow: 600, ..PARAMS };
        let setup = Setup { params, proofs: Proofs::Trapdoor, on_devnet: true, ..Setup::default() };
        let inner = Fixture::with_setup(edition, setup).await;
        let beacon = LocalBeacon::start(inner.chain().clone(), 0).await.unwrap();
        Self {
            clock: Arc::new(ManualClock::new(GENESIS)),
            rpc: Proxy::start(inner.local().url()).await,
            relay: Proxy::start(&beacon.url()).await,
            warnings: Arc::default(),
            beacon,
            inner,
        }
    }

    /// A new connection, with a beacon if `relays` names any.
    pub async fn connect(&self, relays: &[&str]) -> Exchange {
        let chain = Chain::connect_with_clock(self.rpc.url(), DEFAULT_TIMEOUT, self.clock.clone());
        let warnings = self.warnings.clone();
        let progress = Progress::new(move |level, message| {
            if level == Level::Warning {
                warnings.lock().unwrap().push_str(&format!("{message}\n"));
            }
        });
        let deployment = self.exchange().deployment().clone();
        let exchange = Exchange::connect(chain.await.unwrap(), deployment, None, progress);
        let exchange = exchange.await.unwrap();
        if !relays.is_empty() {
            let relays = relays.iter().map(|&url| url.to_owned()).collect();
            let settings = BeaconSettings { relays, ..self.beacon.settings() };
            exchange.use_beacon(settings, None).await.unwrap();
        }
        exchange
    }

    /// A new connection, and the chain's account with this number on it.
    pub async fn account(&self, number: usize) -> (Exchange, Sender) {
        let exchange = self.connect(&[self.relay.url()]).await;
        let signer = fairtradex_devnet::accounts()[number].clone();
        (exchange.clone(), Sender::new(exchange.chain().clone(), signer))
    }

    pub async fn keeper(&self, number: usize) -> Keeper {
        let (exchange, sender) = self.account(number).await;
        Keeper::new(exchange, sender)
    }

    /// Runs `work`, and moves the clock on whenever it sleeps.
    pub async fn run<T>(&self, work: impl Future<Output = T>) -> T {
        let mut work = std::pin::pin!(work);
        within("the keeper", async {
            loop {
                match tokio::time::timeout(Duration::from_millis(2), &mut work).await {
                    Ok(result) => return result,
                    Err(_) if self.clock.sleepers() > 0 => self.clock.advance(TICK),
                    Err(_) => {}
                }
            }
        })
        .await
    }

    /// What `keeper` does now.
    pub async fn duties(&self, keeper: &Keeper) -> Vec<Duty> {
        self.run(keeper.catch_up()).await.unwrap().into_iter().map(|(duty, _)| duty).collect()
    }

    /// Commits the clients' orders, and posts their envelopes as those of clients who leave.
    pub async fn leave(&self, clients: &[Client]) {
        self.enrol(clients).await;
        self.commit(clients).await.succeeds();
        for client in clients {
            let reveal = SignedReveal::Order(client.signed(U256::ZERO, 0));
            self.post(RELAYER, &[self.envelope(&reveal, Presence::Leaves).await]).await.succeeds();
        }
    }

    /// Sets how much base the exchange may take from the client.
    pub async fn allow(&self, client: &Client, amount: U256) {
        let approval = Call::new(BASE, IERC20::approveCall { spender: EXCHANGE, amount });
        self.transact(client.owner, approval).await.succeeds();
    }

    /// The serials in each batch of orders that went through the proxy.
    pub fn batches(&self) -> Vec<Vec<U256>> {
        let inputs = self.rpc.requests().into_iter().filter_map(|request| request.sent_input());
        let calls = inputs.filter_map(|input| revealOrdersCall::abi_decode(&input).ok());
        calls.map(|call| call.reveals.iter().map(|it| it.order.serial).collect()).collect()
    }

    /// How many orders the first round revealed.
    pub async fn revealed(&self) -> usize {
        self.view().await.ledger.round(1).unwrap().orders.len()
    }

    pub fn warnings(&self) -> String {
        self.warnings.lock().unwrap().clone()
    }
}
