//! A deployed exchange whose clock stands still until a test moves it, and the people who use it.

use std::time::{Duration, SystemTime};

use alloy::primitives::{Address, B256, U256};
use alloy::signers::local::PrivateKeySigner;
use fairtradex::abi::{Params, Phase, State};
use fairtradex::chain::Chain;
use fairtradex::circuits::VerifyingKey;
use fairtradex::demo::beacon::LocalBeacon;
use fairtradex::deployment::{Deployment, DeploymentFile, Edition, key_hash};
use fairtradex::exchange::Exchange;
use fairtradex::local::{LocalChain, Options};
use fairtradex::progress::Progress;
use fairtradex::version::Version;
use fairtradex::{deploy, token::Token};
use serde::Serialize;
use serde_json::Value;
use tempfile::TempDir;
use tokio::task::JoinHandle;

use crate::wait::until;
use crate::{User, released};

/// The atoms of one quote token.
pub const USDC: i128 = 1_000_000;
/// The atoms of one base token, or of the native coin.
pub const WETH: i128 = 1_000_000_000_000_000_000;
/// A client's escrow.
pub const ESCROW: i128 = 10_000 * USDC;
/// Each of the three fees.
pub const FEE: i128 = WETH / 500;
/// What everyone starts with: quote, base and the native coin.
pub const START: [i128; 3] = [1_000_000 * USDC, 1_000 * WETH, 100 * WETH];

/// A maker's market.
pub const QUOTE: &str = "maker quote --bid 1599 --offer 1600 --join";
/// An order that buys exactly 2 WETH from [`QUOTE`].
pub const BUY: &str = "buy 3200 USDC --limit 1610";

/// An exchange that was deployed as users deploy one, on a chain that charges for gas.
pub struct LiveFixture {
    /// The chain.
    pub local: LocalChain,
    /// The test's own connection.
    pub exchange: Exchange,
    /// It holds `deployment.json`.
    pub folder: TempDir,
    /// The beacon that the deployment file names, if the setup asked for one. Taking it stops it.
    pub beacon: Option<LocalBeacon>,
    miner: Option<JoinHandle<()>>,
}

/// What a [`LiveFixture`] deploys, and where.
pub struct LiveSetup {
    /// Which contract.
    pub edition: Edition,
    /// The edition whose chain it runs on. The Stylus edition's is like Arbitrum, and runs both.
    pub chain: Edition,
    /// Version 1 is the released bytes.
    pub version: Version,
    /// The verifying key.
    pub key: VerifyingKey,
    /// In seconds.
    pub commit_window: u32,
    /// Whether there is a beacon. The chain then starts at this machine's time, since nobody makes an
    /// envelope while the two clocks differ.
    pub beacon: bool,
}

impl LiveSetup {
    /// The latest version of `edition` on its own chain, with a commit window of 20 seconds.
    pub fn new(edition: Edition) -> Self {
        let key = VerifyingKey::development();
        Self {
            edition,
            chain: edition,
            version: Version::LATEST,
            key,
            commit_window: 20,
            beacon: false,
        }
    }
}

impl LiveFixture {
    /// Blocks come twice a second, all with one timestamp, so no deadline passes by itself.
    pub async fn start(edition: Edition) -> Self {
        Self::mining(LiveSetup::new(edition)).await
    }

    /// The clock stands still, and only transactions make blocks. Programs take the clock to run on
    /// meanwhile, so the window is long enough that they do not think a fresh commit has expired.
    pub async fn start_quiet(edition: Edition) -> Self {
        Self::quiet(LiveSetup { commit_window: 60, ..LiveSetup::new(edition) }).await
    }

    /// The clock runs, and only transactions make blocks.
    pub async fn start_with(edition: Edition, key: &VerifyingKey, commit_window: u32) -> Self {
        Self::running(LiveSetup { key: key.clone(), commit_window, ..LiveSetup::new(edition) })
            .await
    }

    /// There is a beacon, the clock runs, and blocks come twice a second. The commit window is long, so
    /// that [`Self::end_commit`] ends it. After that the chain is too far ahead for new envelopes.
    pub async fn start_with_beacon(edition: Edition) -> Self {
        let setup = LiveSetup { beacon: true, commit_window: 60, ..LiveSetup::new(edition) };
        Self::running(setup).await.with_miner()
    }

    /// As [`Self::start`], for any setup.
    pub async fn mining(setup: LiveSetup) -> Self {
        Self::quiet(setup).await.with_miner()
    }

    /// Mines a block twice a second from now on.
    #[must_use]
    pub fn with_miner(mut self) -> Self {
        let chain = self.exchange.chain().clone();
        self.miner = Some(tokio::spawn(async move {
            loop {
                tokio::time::sleep(Duration::from_millis(500)).await;
                steer(&chain, "evm_mine", [(); 0]).await;
            }
        }));
        self
    }

    /// As [`Self::start_quiet`], for any setup.
    pub async fn quiet(setup: LiveSetup) -> Self {
        let fixture = Self::running(setup).await;
        steer(fixture.exchange.chain(), "anvil_setBlockTimestampInterval", [0]).await;
        fixture
    }

    /// As [`Self::start_with`], for any setup.
    pub async fn running(
        LiveSetup { edition, chain, version, key, commit_window, beacon }: LiveSetup,
    ) -> Self {
        // Ahead of this machine's clock, so that programs go by the chain's.
        let tomorrow = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs() + 86_400;
        let options = Options {
            genesis_timestamp: (!beacon).then_some(tomorrow),
            anvil: crate::node::anvil(),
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
        let beacon = match beacon {
            true => Some(LocalBeacon::start(local.chain().clone(), 0).await.unwrap()),
            false => None,
        };
        let settings = beacon.as_ref().map(LocalBeacon::settings);
        let file = DeploymentFile { version, deployment: deployment.clone(), beacon: settings };
        file.save(&folder.path().join("deployment.json")).unwrap();
        let exchange =
            Exchange::connect(local.chain().clone(), deployment, None, Progress::default())
                .await
                .unwrap();
        if let Some(settings) = file.beacon {
            exchange.use_beacon(settings, None).await.unwrap();
        }
        Self { local, exchange, folder, beacon, miner: None }
    }

    /// A funded account with no wallet: a maker, relayer or keeper.
    pub async fn operator(&self) -> User {
        let signer = PrivateKeySigner::random();
        let user = User {
            address: signer.address(),
            key: Some(signer.to_bytes().to_string()),
            deployment: self.folder.path().join("deployment.json"),
            ..User::new(self.local.url())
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

    /// A wallet with one live note and nothing prepaid, which therefore sends its own reveals.
    pub async fn client(&self) -> User {
        self.registered("register --no-checkpoint --trades 0").await
    }

    /// A wallet with one live note, and the trades that `register` prepays by default.
    pub async fn prepaid_client(&self) -> User {
        self.registered("register --no-checkpoint").await
    }

    async fn registered(&self, command: &str) -> User {
        let client = self.newcomer().await;
        client.run(command).await;
        self.keep().await;
        client
    }

    /// Does whatever a keeper could do now.
    pub async fn keep(&self) {
        let keeper =
            fairtradex::keeper::Keeper::new(self.exchange.clone(), self.local.account(9).unwrap());
        keeper.catch_up().await.unwrap();
    }

    /// Gives `account` the [`START`] balances.
    pub async fn fund(&self, account: Address) {
        let (deployer, [quote, base, _]) = (self.local.account(0).unwrap(), self.assets());
        deploy::mint(&deployer, &quote, &[account], U256::from(START[0])).await.unwrap();
        deploy::mint(&deployer, &base, &[account], U256::from(START[1])).await.unwrap();
        self.local.set_balance(account, U256::from(START[2])).await.unwrap();
    }

    /// Quote, base and the native coin.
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

    /// The exchange's counters and phase.
    pub async fn state(&self) -> State {
        self.exchange.sync().await.unwrap().state
    }

    /// Waits until the state meets `condition`.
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

    /// Mines a block that is past the commit deadline.
    pub async fn end_commit(&self) {
        self.skip(self.exchange.params().commitWindow.into()).await;
    }

    /// Any JSON-RPC request, such as one of Anvil's.
    pub async fn steer(&self, method: &str, params: impl Serialize) -> Value {
        steer(self.exchange.chain(), method, params).await
    }

    /// Checks that the first round ended with `client`'s [`BUY`] filled by `maker`'s [`QUOTE`], and the
    /// client's escrow behind a live note.
    pub async fn assert_bought(&self, client: &User, maker: &User) {
        self.until("the round to end", |state| state.round == 2).await;
        assert_eq!(self.gains(client).await, [-3_200 * USDC - ESCROW, 2 * WETH]);
        assert_eq!(self.gains(maker).await, [3_200 * USDC, -2 * WETH]);
        assert_eq!(client.through(self.local.url()).note_statuses().await, ["traded", "live"]);
    }
}

impl Drop for LiveFixture {
    fn drop(&mut self) {
        self.miner.iter().for_each(JoinHandle::abort);
    }
}

async fn steer(chain: &Chain, method: &str, params: impl Serialize) -> Value {
    chain.request(method, params).await.unwrap()
}
