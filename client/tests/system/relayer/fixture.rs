//! An exchange with notes to spend, and relayers that reach it through an RPC that can be broken.

use std::path::PathBuf;
use std::sync::LazyLock;
use std::time::Duration;

use alloy::primitives::{Address, B256, U256};
use fairtradex::abi::Params;
use fairtradex::chain::{Chain, Sender};
use fairtradex::deployment::Edition;
use fairtradex::exchange::Exchange;
use fairtradex::keeper::keep_alive;
use fairtradex::progress::Progress;
use fairtradex::relayer::api::{self, CommitRequest, Job, JobState, WithdrawalRequest};
use fairtradex::relayer::{Config, Relayer};
use fairtradex_harness::fixture::PARAMS;
use fairtradex_harness::participants::NEVER;
use fairtradex_harness::proxy::{Action, Proxy};
use fairtradex_harness::wait::until;
use fairtradex_harness::{Client, Fixture, Setup, Tokens, proofs};
use reqwest::{Method, StatusCode};
use serde::Serialize;
use serde_json::{Value, json};
use tempfile::TempDir;

/// The chain's time. It is ahead of this machine's, so a deadline is near only when a test says so.
pub const NOW: u64 = 4_000_000_000;
pub const WINDOW: u32 = 3_600;
pub const FEE: u128 = 1_000_000_000_000_000;
/// A `batch_wait` that no test outlasts.
pub const FOR_EVER: Duration = Duration::from_secs(86_400);

/// Making a client reads the system's certificates, so all tests share one.
static HTTP: LazyLock<reqwest::Client> =
    LazyLock::new(|| fairtradex::http::client(FOR_EVER, None).unwrap());

pub struct RelayerFixture {
    pub inner: Fixture,
    /// Five, each with a note. A round takes four.
    pub clients: Vec<Client>,
    pub folder: TempDir,
    pub rpc: Proxy,
}

impl RelayerFixture {
    pub async fn new() -> Self {
        Self::on(Edition::Solidity, false).await
    }

    pub async fn on(edition: Edition, awkward: bool) -> Self {
        let params = Params { relayerFee: FEE, commitWindow: WINDOW, ..PARAMS };
        let tokens = if awkward { Tokens::Awkward } else { Tokens::Plain };
        let inner =
            Fixture::with_setup(edition, Setup { params, tokens, ..Setup::default() }).await;
        inner.warp(NOW).await;
        // The leap in time has expired a Stylus program.
        let keeper = inner.local().account(0).unwrap();
        keep_alive(inner.exchange().deployment(), &keeper, &Progress::default()).await.unwrap();
        Self::around(inner).await
    }

    pub async fn around(inner: Fixture) -> Self {
        let clients: Vec<_> = (0..5).map(|number| Client::buy(number, 1_000)).collect();
        inner.enrol(&clients).await;
        let rpc = Proxy::start(inner.local().url()).await;
        Self { inner, clients, folder: TempDir::new().unwrap(), rpc }
    }

    /// Makes the relayers' RPC refuse one method, or with "" none.
    pub fn break_rpc(&self, method: &'static str) {
        let error =
            json!({"jsonrpc": "2.0", "id": 1, "error": {"code": -32000, "message": "broken"}});
        self.rpc.set_rule(move |request| {
            if request.method() == method {
                Action::Answer(200, error.clone())
            } else {
                Action::Forward
            }
        });
    }

    pub fn address(&self, relayer: usize) -> Address {
        fairtradex_devnet::accounts()[relayer].address()
    }

    pub fn store(&self, relayer: usize) -> PathBuf {
        self.folder.path().join(format!("{relayer}.redb"))
    }

    /// Relayer 1, which sends at once unless `adjust` says otherwise.
    pub async fn relayer(&self, adjust: impl FnOnce(&mut Config)) -> Running {
        self.start(1, adjust).await.unwrap()
    }

    pub async fn start(
        &self,
        relayer: usize,
        adjust: impl FnOnce(&mut Config),
    ) -> anyhow::Result<Running> {
        let chain = Chain::connect(self.rpc.url()).await?;
        let sender = Sender::new(chain.clone(), fairtradex_devnet::accounts()[relayer].clone());
        let deployment = self.inner.exchange().deployment().clone();
        let progress = Progress::new(|_, message| println!("{message}"));
        let exchange = Exchange::connect(chain, deployment, None, progress).await?;
        let mut config = Config::new(&exchange, self.store(relayer));
        config.batch_wait = Duration::ZERO;
        adjust(&mut config);
        let relayer = Relayer::start(exchange, sender, proofs::key().clone(), config).await?;
        Ok(Running { url: relayer.url(), _relayer: Some(relayer) })
    }

    /// A client's commit to the present round, for relayer 1.
    pub async fn commit(&self, client: usize) -> CommitRequest {
        self.commit_for(client, 1, NEVER).await
    }

    pub async fn commit_for(&self, client: usize, relayer: usize, expiry: u64) -> CommitRequest {
        let commit =
            self.inner.seal_for(&self.clients[client], self.address(relayer), expiry).await;
        CommitRequest::new(self.inner.state().await.round, &commit)
    }

    /// A client's withdrawal to its own account, for relayer 1.
    pub async fn withdrawal(&self, client: usize) -> WithdrawalRequest {
        let Client { note, owner, .. } = &self.clients[client];
        let call = self.inner.withdrawal(note, *owner, self.address(1), NEVER).await;
        WithdrawalRequest { spend: (&call.spend).into(), recipient: *owner }
    }

    pub async fn balance(&self, relayer: usize) -> U256 {
        self.inner.chain().balance(self.address(relayer)).await.unwrap()
    }

    /// Mines a block at this base fee.
    pub async fn set_base_fee(&self, wei: u64) {
        self.inner.steer("anvil_setNextBlockBaseFeePerGas", [U256::from(wei)]).await;
        self.inner.warp(NOW).await;
    }
}

/// A relayer as the web sees it.
pub struct Running {
    pub url: String,
    _relayer: Option<Relayer>,
}

pub struct Answer {
    pub status: StatusCode,
    pub text: String,
}

impl Answer {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.text).unwrap_or_else(|_| panic!("not JSON: {}", self.text))
    }

    #[track_caller]
    pub fn is(&self, status: u16) -> &Self {
        assert_eq!(self.status, status, "{}", self.text);
        self
    }

    #[track_caller]
    pub fn is_refused(&self, status: u16, error: &str) -> &Self {
        assert_eq!(self.is(status).json()["error"], error, "{}", self.text);
        fairtradex_harness::assert_has(
            include_str!("../../../../crates/relayer/src/openapi.yaml"),
            &format!("- {error} # {status}"),
        );
        self
    }
}

impl Running {
    /// One in another process.
    pub fn at(url: &str) -> Self {
        Self { url: url.to_owned(), _relayer: None }
    }

    pub async fn request(
        &self,
        method: Method,
        path: &str,
        body: impl Into<reqwest::Body>,
    ) -> Answer {
        let response =
            HTTP.request(method, format!("{}{path}", self.url)).body(body).send().await.unwrap();
        Answer { status: response.status(), text: response.text().await.unwrap() }
    }

    pub async fn get(&self, path: &str) -> Answer {
        self.request(Method::GET, path, "").await
    }

    pub async fn commit(&self, request: &impl Serialize) -> Answer {
        self.request(Method::POST, api::COMMITS, json!(request).to_string()).await
    }

    pub async fn withdraw(&self, request: &WithdrawalRequest) -> Answer {
        self.request(Method::POST, api::WITHDRAWALS, json!(request).to_string()).await
    }

    pub async fn job(&self, serial: B256) -> Job {
        serde_json::from_value(self.get(&format!("/v1/jobs/{serial}")).await.is(200).json())
            .unwrap()
    }

    /// The job, once it is in `state`.
    pub async fn job_in(&self, state: JobState, serial: B256) -> Job {
        until(&format!("the job was {state:?}"), async || self.job(serial).await.state == state)
            .await;
        self.job(serial).await
    }

    /// Waits until a field of the status has this value.
    pub async fn shows(&self, field: &str, value: impl Serialize) {
        let value = json!(value);
        until(&format!("{field} was {value}"), async || {
            self.get(api::STATUS).await.json()[field] == value
        })
        .await;
    }

    /// A metric's value. One that has no line yet is zero.
    pub async fn metric(&self, name: &str) -> u64 {
        let (text, prefix) =
            (self.get("/metrics").await.text, format!("fairtradex_relayer_{name} "));
        text.lines()
            .find_map(|line| line.strip_prefix(&prefix))
            .map_or(0, |value| value.parse().unwrap())
    }
}
