//! One exchange with its two tokens, on a chain of its own.

mod signed;
mod steps;

use std::collections::HashSet;
use std::ops::Deref;
use std::sync::Mutex;

use alloy::primitives::{Address, B256, Bytes, U256, keccak256};
use alloy::sol_types::{SolCall, SolValue};
use fairtradex::abi::{IERC20, IFairTraDEX as abi, Params, Phase, State};
use fairtradex::chain::Call;
use fairtradex::deployment::{Deployment, Edition};
use fairtradex::encoding::Domain;
use fairtradex::exchange::{Exchange, View};
use fairtradex::progress::Progress;
use fairtradex::token::Token;
use fairtradex::version::Version;
use serde::de::IgnoredAny;
use serde_json::json;

use crate::contracts::{BASE, Blueprint, EXCHANGE, QUOTE, TOOLSMITH, created};
use crate::node::CHAIN_ID;
use crate::real_tokens::{self, RealTokens, mapping_slot};
use crate::{Node, Outcome, trapdoor};

pub use signed::envelopes;
pub(crate) use steps::{resolution_of, settlement_of};

/// What every hash for a bed's exchange starts with.
pub const DOMAIN: Domain = Domain { chain_id: CHAIN_ID, exchange: EXCHANGE };

/// The default instance. A round takes four orders, and the numbers differ so that no two can be
/// mistaken for each other.
pub const PARAMS: Params = Params {
    base: BASE,
    quote: QUOTE,
    tickNumerator: 1,
    tickDenominator: 1,
    clientEscrow: 10_000,
    maxSell: 100,
    minNotional: 40_000,
    makerEscrow: 100_000,
    relayerFee: 700,
    resolverFee: 1_003,
    noteFee: 50,
    commitWindow: 100,
    revealWindow: 200,
    graceWindow: 300,
    graceBlocks: 10,
};

/// The newest block of a new bed. The editions take different numbers of transactions to deploy.
const READY_BLOCK: u64 = 24;
/// The nonce of [`TOOLSMITH`] on a new bed, so that what a test creates has one address on both chains.
const READY_NONCE: u64 = 100;
/// What an account is given of each asset. Its low 128 bits are zero, so those of a balance are a gain.
const FUNDS: U256 = U256::ONE.wrapping_shl(160);

/// A bed's two tokens.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tokens {
    /// `TestToken`s.
    Plain,
    /// `AwkwardToken`s.
    Awkward,
    /// The code of USDC and WETH, with their own decimals.
    Real,
}

/// How a bed's notes are spent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Proofs {
    /// By the prover, under the development key.
    Real,
    /// By valid proofs that cost next to nothing, under the [`trapdoor`] key.
    Trapdoor,
}

/// What a bed deploys.
#[derive(Clone)]
pub struct Setup {
    /// The instance, on [`BASE`] and [`QUOTE`].
    pub params: Params,
    /// Version 1 is the released bytes.
    pub version: Version,
    /// Which verifying key the exchange gets.
    pub proofs: Proofs,
    /// Whether the Solidity edition runs on the devnet, and not on Anvil.
    pub on_devnet: bool,
    /// Which tokens it trades.
    pub tokens: Tokens,
    /// The base token's.
    pub base_decimals: u8,
    /// The quote token's.
    pub quote_decimals: u8,
}

impl Default for Setup {
    fn default() -> Self {
        Self {
            params: PARAMS,
            version: Version::LATEST,
            proofs: Proofs::Real,
            on_devnet: false,
            tokens: Tokens::Plain,
            base_decimals: 18,
            quote_decimals: 6,
        }
    }
}

/// How an account's balances have changed since it was funded, or since the chain began. Gas is free.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Gains {
    /// In quote atoms.
    pub quote: i128,
    /// In base atoms.
    pub base: i128,
    /// In wei.
    pub native: i128,
}

/// A deployed exchange, and through `Deref` its chain. Dropping it stops the chain.
pub struct Bed {
    node: Node,
    exchange: Exchange,
    setup: Setup,
    funded: Mutex<HashSet<Address>>,
}

impl Deref for Bed {
    type Target = Node;

    fn deref(&self) -> &Node {
        &self.node
    }
}

impl Bed {
    /// Deploys the default instance.
    pub async fn start(edition: Edition) -> Self {
        Self::with_setup(edition, Setup::default()).await
    }

    /// Deploys another instance on plain tokens.
    pub async fn with_params(edition: Edition, params: Params) -> Self {
        Self::with_setup(edition, Setup { params, ..Setup::default() }).await
    }

    /// Deploys the default instance on `AwkwardToken`s.
    pub async fn awkward(edition: Edition) -> Self {
        Self::with_setup(edition, Setup { tokens: Tokens::Awkward, ..Setup::default() }).await
    }

    /// Deploys the default instance from the released bytes of version 1.
    pub async fn released(edition: Edition) -> Self {
        Self::with_setup(edition, Setup { version: Version::V1, ..Setup::default() }).await
    }

    /// Starts a chain, and deploys two tokens and the exchange.
    pub async fn with_setup(edition: Edition, setup: Setup) -> Self {
        let node = if setup.on_devnet {
            Node::on_devnet(edition).await
        } else {
            Node::start(edition).await
        };
        let [quote, base] = create_tokens(&node, &setup).await;
        let mut blueprint = Blueprint::new(setup.params.clone());
        blueprint.version = setup.version;
        if setup.proofs == Proofs::Trapdoor {
            blueprint.key = trapdoor::key();
        }
        let deployment = Deployment {
            chain_id: CHAIN_ID,
            edition,
            quote,
            base,
            address: created(&node.create_exchange(&blueprint).await),
            first_block: READY_BLOCK,
            key_hash: keccak256(blueprint.key.abi_encode()),
            params: blueprint.params,
        };
        assert_eq!(deployment.domain(), DOMAIN);
        node.steer("anvil_setNonce", (TOOLSMITH, U256::from(READY_NONCE))).await;
        node.mine_to(READY_BLOCK).await;

        let exchange =
            Exchange::connect(node.chain().clone(), deployment, None, Progress::default());
        let exchange = exchange.await.unwrap_or_else(|error| panic!("{error:#}"));
        assert_eq!(exchange.version(), setup.version, "the artifacts are of another version");
        Self { node, exchange, setup, funded: Mutex::default() }
    }

    /// What it deployed.
    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    /// The client library's connection to the exchange.
    pub fn exchange(&self) -> &Exchange {
        &self.exchange
    }

    /// The instance.
    pub fn params(&self) -> &Params {
        self.exchange.params()
    }

    /// The exchange's logs, which the client library checks against its counters.
    pub async fn view(&self) -> View {
        self.exchange.sync().await.unwrap_or_else(|error| panic!("{error:#}"))
    }

    /// The exchange's counters and phase.
    pub async fn state(&self) -> State {
        self.read(abi::stateCall {}).await
    }

    /// Calls one of the exchange's view functions.
    pub async fn read<C: SolCall>(&self, call: C) -> C::Return {
        self.read_from(EXCHANGE, call).await
    }

    /// Calls the exchange.
    pub async fn send(&self, from: Address, call: impl SolCall) -> Outcome {
        self.transact(from, Call::new(EXCHANGE, call)).await
    }

    /// Calls the exchange with value.
    pub async fn send_value(&self, from: Address, call: impl SolCall, value: U256) -> Outcome {
        self.transact(from, Call::new(EXCHANGE, call).with_value(value)).await
    }

    /// Sets `account`'s three balances to more than any test spends, and approves the exchange.
    /// Does nothing the second time.
    pub async fn fund(&self, account: Address) {
        if !self.funded.lock().expect("nothing panics under it").insert(account) {
            return;
        }
        // OpenZeppelin's ERC-20 keeps the balances first. All the tokens keep the allowances next.
        let slots =
            if self.setup.tokens == Tokens::Real { real_tokens::BALANCES_SLOTS } else { [0, 0] };
        let mut requests = vec![("anvil_setBalance", json!([account, FUNDS]))];
        for (token, slot) in [QUOTE, BASE].into_iter().zip(slots) {
            let balance = mapping_slot(account, B256::with_last_byte(slot));
            let allowances = mapping_slot(account, B256::with_last_byte(slot + 1));
            for (slot, value) in [(balance, FUNDS), (mapping_slot(EXCHANGE, allowances), U256::MAX)]
            {
                requests.push(("anvil_setStorageAt", json!([token, slot, B256::from(value)])));
            }
        }
        self.batch::<IgnoredAny>(&requests).await;
    }

    /// What `account` has gained. For [`EXCHANGE`], that is all it holds.
    pub async fn gains(&self, account: Address) -> Gains {
        self.gains_of(&[account]).await[0]
    }

    /// What each of `accounts` has gained.
    pub async fn gains_of(&self, accounts: &[Address]) -> Vec<Gains> {
        let requests = accounts.iter().flat_map(|&owner| {
            let balance = |token| {
                let data = Bytes::from(IERC20::balanceOfCall { owner }.abi_encode());
                ("eth_call", json!([{"to": token, "data": data}, "latest"]))
            };
            [balance(QUOTE), balance(BASE), ("eth_getBalance", json!([owner, "latest"]))]
        });
        let balances: Vec<U256> = self.batch(&Vec::from_iter(requests)).await;
        let gains = balances.as_chunks().0.iter().map(|balances: &[U256; 3]| {
            let [quote, base, native] = balances.map(|it| it.wrapping_to::<u128>().cast_signed());
            Gains { quote, base, native }
        });
        gains.collect()
    }

    /// What the exchange owes `owner` in `token` from payments that failed.
    pub async fn credit(&self, owner: Address, token: Address) -> U256 {
        self.read(abi::creditOfCall { owner, token }).await
    }
}

/// The quote token, and then the base token.
async fn create_tokens(node: &Node, setup: &Setup) -> [Token; 2] {
    let contract = match setup.tokens {
        Tokens::Plain => "TestToken",
        Tokens::Awkward => "AwkwardToken",
        Tokens::Real => {
            let real = RealTokens::deploy(node.chain()).await.unwrap_or_else(|e| panic!("{e:#}"));
            return [real.usdc, real.weth];
        }
    };
    let token = async |symbol: &str, decimals| Token {
        address: node.create_token(contract, symbol, decimals).await,
        symbol: symbol.to_owned(),
        decimals,
    };
    [token("USDC", setup.quote_decimals).await, token("WETH", setup.base_decimals).await]
}

/// The state of an idle exchange with this many leaves, and this many of them checkpointed.
pub fn idle_state(round: u64, leaves: u32, checkpointed: u32) -> State {
    State {
        round,
        phase: Phase::Idle,
        commitEnd: 0,
        lastCallTime: 0,
        lastCallBlock: 0,
        orderCommits: 0,
        marketCommits: 0,
        ordersRevealed: 0,
        marketsRevealed: 0,
        ordersUnpaid: 0,
        marketsUnpaid: 0,
        leafCount: leaves,
        checkpointedLeaves: checkpointed,
    }
}
