//! A deployed exchange whose clock stands still until a test moves it, and the people who use it.

use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use alloy::primitives::{Address, B256, U256};
use alloy::signers::local::PrivateKeySigner;
use fairtradex::abi::{Params, Phase, State};
use fairtradex::chain::Chain;
use fairtradex::circuits::VerifyingKey;
use fairtradex::deployment::{Deployment, DeploymentFile, Edition, key_hash};
use fairtradex::exchange::Exchange;
use fairtradex::local::{LocalChain, Options};
use fairtradex::progress::Progress;
use fairtradex::version::Version;
use fairtradex::{deploy, token::Token};
use serde::Serialize;
use serde_json::Value;
use tempfile::TempDir;
use tokio::process::Command;
use tokio::task::JoinHandle;

use crate::process::{Process, fairtradex, until};
use crate::released;

pub const USDC: i128 = 1_000_000;
pub const WETH: i128 = 1_000_000_000_000_000_000;
pub const ESCROW: i128 = 10_000 * USDC;
pub const FEE: i128 = WETH / 500;
/// What everyone starts with: quote, base and the native coin.
pub const START: [i128; 3] = [1_000_000 * USDC, 1_000 * WETH, 100 * WETH];

/// A maker's market, and an order that buys exactly 2 WETH from it.
pub const QUOTE: &str = "maker quote --bid 1599 --offer 1600 --join";
pub const BUY: &str = "buy 3200 USDC --limit 1610";

pub struct Rig {
    pub local: LocalChain,
    pub exchange: Exchange,
    folder: TempDir,
    miner: Option<JoinHandle<()>>,
}

/// What a rig deploys, and where.
pub struct Setup {
    pub edition: Edition,
    /// The edition whose chain it runs on. The Stylus edition's is like Arbitrum, and runs both.
    pub chain: Edition,
    pub version: Version,
    pub key: VerifyingKey,
    pub commit_window: u32,
}

impl Setup {
    pub fn new(edition: Edition) -> Self {
        let key = VerifyingKey::development();
        Self { edition, chain: edition, version: Version::LATEST, key, commit_window: 20 }
    }
}

/// Someone with a home folder and an account, who reaches the chain at `rpc`.
#[derive(Clone)]
pub struct User {
    pub address: Address,
    pub home: PathBuf,
    pub rpc: String,
    /// With none, the wallet's own account signs.
    pub key: Option<String>,
    pub mnemonic: String,
    pub deployment: PathBuf,
}

impl Rig {
    /// Blocks come twice a second, all with one timestamp, so no deadline passes by itself.
    pub async fn start(edition: Edition) -> Self {
        Self::mining(Setup::new(edition)).await
    }

    /// The clock stands still, and only transactions make blocks. Programs take the clock to run on
    /// meanwhile, so the window is long enough that they do not think a fresh commit has expired.
    pub async fn start_quiet(edition: Edition) -> Self {
        Self::quiet(Setup { commit_window: 60, ..Setup::new(edition) }).await
    }

    /// The clock runs, and only transactions make blocks.
    pub async fn start_with(edition: Edition, key: &VerifyingKey, commit_window: u32) -> Self {
        Self::deploy(Setup { key: key.clone(), commit_window, ..Setup::new(edition) }).await
    }

    /// As [`Self::start`], for any setup.
    pub async fn mining(setup: Setup) -> Self {
        let mut rig = Self::quiet(setup).await;
        let chain = rig.exchange.chain().clone();
        rig.miner = Some(tokio::spawn(async move {
            loop {
                tokio::time::sleep(Duration::from_millis(500)).await;
                steer(&chain, "evm_mine", [(); 0]).await;
            }
        }));
        rig
    }

    /// As [`Self::start_quiet`], for any setup.
    pub async fn quiet(setup: Setup) -> Self {
        let rig = Self::deploy(setup).await;
        steer(rig.exchange.chain(), "anvil_setBlockTimestampInterval", [0]).await;
        rig
    }

    async fn deploy(Setup { edition, chain, version, key, commit_window }: Setup) -> Self {
        // Ahead of this machine's clock, so that programs go by the chain's.
        let tomorrow = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs() + 86_400;
        let options = Options {
            genesis_timestamp: Some(tomorrow),
            anvil: fairtradex_harness::node::anvil(),
            ..Options::default()
        };
        let local = LocalChain::start(chain, options).await.unwrap();
        let deployer = local.account(0).unwrap();
        let params = Params {
            base: deploy::test_token(&deployer, "Ether", "WETH", 18).await.unwrap().address,
            quote: deploy::test_token(&deployer, "Dollar", "USDC", 6).await.unwrap().address,
            tickNumerator: 1,
            tickDenominator: 100_000_000_000_000,
            clientEscrow: ESCROW as u128,
            maxSell: 6 * WETH as u128,
            minNotional: 8 * ESCROW as u128,
            makerEscrow: 16 * ESCROW as u128,
            relayerFee: FEE as u128,
            resolverFee: FEE as u128,
            noteFee: FEE as u128,
            commitWindow: commit_window,
            revealWindow: 3_600,
            graceWindow: 60,
            graceBlocks: 2,
        };
        let deployment = match version {
            Version::V1 => Deployment {
                chain_id: local.chain().id(),
                edition,
                address: released::exchange(&deployer, edition, &params, B256::random()).await,
                first_block: 0,
                key_hash: key_hash(&key),
                base: Token::fetch(local.chain(), params.base, "").await.unwrap(),
                quote: Token::fetch(local.chain(), params.quote, "").await.unwrap(),
                params,
            },
            Version::V2 => {
                deploy::exchange(&deployer, edition, &params, &key, &Progress::default())
                    .await
                    .unwrap()
            }
        };
        let folder = TempDir::new().unwrap();
        let file = DeploymentFile { version, deployment: deployment.clone() };
        file.save(&folder.path().join("deployment.json")).unwrap();
        let exchange =
            Exchange::connect(local.chain().clone(), deployment, None, Progress::default())
                .await
                .unwrap();
        Self { local, exchange, folder, miner: None }
    }

    /// A funded account with no wallet: a maker, relayer or keeper.
    pub async fn operator(&self) -> User {
        let signer = PrivateKeySigner::random();
        let user = User {
            address: signer.address(),
            home: self.folder.path().join(signer.address().to_string()),
            rpc: self.local.url().to_owned(),
            key: Some(signer.to_bytes().to_string()),
            mnemonic: String::new(),
            deployment: self.folder.path().join("deployment.json"),
        };
        self.fund(user.address).await;
        user
    }

    /// A new wallet whose own account is funded.
    pub async fn newcomer(&self) -> User {
        let user = User { key: None, ..self.operator().await };
        let wallet = user.run("wallet new").await;
        let address = wallet["address"].as_str().unwrap().parse().unwrap();
        self.fund(address).await;
        User { address, mnemonic: wallet["mnemonic"].as_str().unwrap().to_owned(), ..user }
    }

    /// A wallet with one live note.
    pub async fn client(&self) -> User {
        let client = self.newcomer().await;
        client.run("register --no-checkpoint").await;
        self.keep().await;
        client
    }

    /// Does whatever a keeper could do now.
    pub async fn keep(&self) {
        let keeper =
            fairtradex::keeper::Keeper::new(self.exchange.clone(), self.local.account(9).unwrap());
        keeper.catch_up().await.unwrap();
    }

    async fn fund(&self, account: Address) {
        let (deployer, [quote, base, _]) = (self.local.account(0).unwrap(), self.assets());
        deploy::mint(&deployer, &quote, &[account], U256::from(START[0])).await.unwrap();
        deploy::mint(&deployer, &base, &[account], U256::from(START[1])).await.unwrap();
        self.local.set_balance(account, U256::from(START[2])).await.unwrap();
    }

    pub fn assets(&self) -> [Token; 3] {
        self.exchange.deployment().assets()
    }

    /// Quote, base and the native coin.
    pub async fn balances(&self, account: Address) -> [i128; 3] {
        let balance =
            async |token: &Token| token.balance(self.exchange.chain(), account).await.unwrap().to();
        let [quote, base, native] = self.assets();
        [balance(&quote).await, balance(&base).await, balance(&native).await]
    }

    /// How a user's quote and base have changed.
    pub async fn gains(&self, user: &User) -> [i128; 2] {
        let [quote, base, _] = self.balances(user.address).await;
        [quote - START[0], base - START[1]]
    }

    pub async fn state(&self) -> State {
        self.exchange.sync().await.unwrap().state
    }

    pub async fn until(&self, what: &str, condition: impl Fn(&State) -> bool) {
        until(what, async || condition(&self.state().await)).await;
    }

    /// Waits until a round is open with this many commits.
    pub async fn until_committed(&self, orders: u32, markets: u32) {
        let committed = |s: &State| {
            s.phase == Phase::Commit && (s.orderCommits, s.marketCommits) == (orders, markets)
        };
        self.until("the commits", committed).await;
    }

    /// Mines a block `seconds` after the last. A block mined meanwhile only takes that time sooner.
    pub async fn skip(&self, seconds: u64) {
        let time = self.exchange.chain().head().await.unwrap().timestamp + seconds;
        self.steer("evm_setNextBlockTimestamp", [time]).await;
        self.steer("evm_mine", [(); 0]).await;
    }

    pub async fn end_commit(&self) {
        self.skip(self.exchange.params().commitWindow.into()).await;
    }

    pub async fn steer(&self, method: &str, params: impl Serialize) -> Value {
        steer(self.exchange.chain(), method, params).await
    }

    /// Checks that the first round ended with `client`'s [`BUY`] filled by `maker`'s [`QUOTE`], and the
    /// client's escrow behind a live note.
    pub async fn assert_bought(&self, client: &User, maker: &User) {
        self.until("the round to end", |state| state.round == 2).await;
        assert_eq!(self.gains(client).await, [-3_200 * USDC - ESCROW, 2 * WETH]);
        assert_eq!(self.gains(maker).await, [3_200 * USDC, -2 * WETH]);
        assert_eq!(client.direct(self).note_statuses().await, ["traded", "live"]);
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        self.miner.iter().for_each(JoinHandle::abort);
    }
}

async fn steer(chain: &Chain, method: &str, params: impl Serialize) -> Value {
    chain.request(method, params).await.unwrap()
}

impl User {
    /// The same user, behind another RPC.
    pub fn through(&self, rpc: &str) -> Self {
        Self { rpc: rpc.to_owned(), ..self.clone() }
    }

    pub fn direct(&self, rig: &Rig) -> Self {
        self.through(rig.local.url())
    }

    pub fn command(&self, args: &str) -> Command {
        let mut command = fairtradex(args);
        command
            .arg("--json")
            .env("ETH_RPC_URL", &self.rpc)
            .env("FAIRTRADEX_HOME", &self.home)
            .env("FAIRTRADEX_DEPLOYMENT", &self.deployment)
            .env("FAIRTRADEX_PASSWORD", "correct horse")
            .envs(self.key.as_ref().map(|key| ("FAIRTRADEX_PRIVATE_KEY", key)));
        command
    }

    pub fn spawn(&self, args: &str) -> Process {
        Process::spawn(&mut self.command(args))
    }

    pub async fn run(&self, args: &str) -> Value {
        self.spawn(args).result().await
    }

    /// Starts a relayer, and returns its URL.
    pub async fn relayer(&self) -> (Process, String) {
        let relayer = self.spawn("relayer --listen 127.0.0.1:0 --batch-wait 0.2");
        let url = relayer.first_line().await["url"].as_str().unwrap().to_owned();
        (relayer, url)
    }

    pub async fn note_statuses(&self) -> Vec<String> {
        let notes = self.run("notes").await;
        notes["notes"]
            .as_array()
            .unwrap()
            .iter()
            .map(|note| note["status"].as_str().unwrap().to_owned())
            .collect()
    }
}
