//! A connection to a chain, and the reads that the SDK makes.

use std::sync::Arc;
use std::time::Duration;

use alloy::eips::BlockNumberOrTag;
use alloy::primitives::{Address, B256, Bytes, U64, U128, U256};
use alloy::rpc::types::state::StateOverride;
use alloy::rpc::types::{Log, TransactionReceipt};
use alloy::sol_types::SolCall;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::block::{Block, MinedTransaction};
use super::call::Call;
use super::error::{ChainError, LogsError};
use super::lag::LagWatch;
use super::options::{ConnectOptions, DEFAULT_TIMEOUT};
use super::transport::{Retry, Transport};
use crate::clock::{Clock, SystemClock};

/// A connection to a chain, through one node or several.
#[derive(Clone)]
pub struct Chain {
    transport: Transport,
    id: u64,
    lag: Arc<LagWatch>,
}

impl Chain {
    /// Connects, and learns the chain's id.
    pub async fn connect(url: &str) -> anyhow::Result<Self> {
        Self::connect_with_timeout(url, DEFAULT_TIMEOUT).await
    }

    /// Connects, giving up on any one request after `timeout`.
    pub async fn connect_with_timeout(url: &str, timeout: Duration) -> anyhow::Result<Self> {
        Self::connect_with_clock(url, timeout, Arc::new(SystemClock)).await
    }

    /// As [`connect_with_timeout`](Self::connect_with_timeout). Everything that works on this chain then
    /// takes its time from `clock`, and sleeps on it.
    pub async fn connect_with_clock(
        url: &str,
        timeout: Duration,
        clock: Arc<dyn Clock>,
    ) -> anyhow::Result<Self> {
        let options = ConnectOptions::default().with_timeout(timeout).with_clock(clock);
        Self::connect_with(&[url], options).await
    }

    /// Connects to the nodes at `urls`, which may be `http`, `https`, `ws` or `wss`. The first is used
    /// while it serves, and the next whenever it fails, limits its rate or falls behind.
    ///
    /// # Errors
    /// [`ChainError::MixedChains`], or [`ChainError::Unreachable`] if no node answers.
    pub async fn connect_with(
        urls: &[impl AsRef<str>],
        options: ConnectOptions,
    ) -> anyhow::Result<Self> {
        let transport = Transport::new(urls, options)?;
        Ok(Self { id: transport.chain_id().await?, transport, lag: Arc::default() })
    }

    /// The same chain on new connections, which through Tor share no circuit with this one's.
    pub fn isolated(&self) -> anyhow::Result<Self> {
        Ok(Self { transport: self.transport.isolated()?, ..self.clone() })
    }

    /// The chain's EIP-155 id.
    pub fn id(&self) -> u64 {
        self.id
    }

    /// The clock of everything that works on this chain.
    pub fn clock(&self) -> &Arc<dyn Clock> {
        self.transport.clock()
    }

    /// The URL of the node in use, which may hold a secret.
    pub fn url(&self) -> &reqwest::Url {
        &self.transport.nodes()[self.transport.current().0].url
    }

    /// Any JSON-RPC request, tried again for a few seconds while no usable answer comes. A rate
    /// limit is waited out for twice the timeout.
    pub async fn request<T: DeserializeOwned>(
        &self,
        method: &str,
        params: impl Serialize,
    ) -> Result<T, ChainError> {
        let params = json!(params);
        Ok(self.transport.request(method, &params, Retry::Always).await?.1)
    }

    /// One try at sending a signed transaction.
    pub(super) async fn send_raw(&self, raw: &Bytes) -> Result<B256, ChainError> {
        Ok(self.transport.request("eth_sendRawTransaction", &json!([raw]), Retry::Never).await?.1)
    }

    /// The newest block. A node that stays short of a block that is known to exist is reported, and is
    /// replaced if there is another.
    pub async fn head(&self) -> Result<Block, ChainError> {
        self.lag.head(&self.transport, self.id).await
    }

    /// Reports that the node in use shows this `sign` of being stuck.
    pub(super) fn warn_of_lag(&self, sign: String) {
        let host = crate::http::host(self.url());
        self.lag.warn(&self.transport, ChainError::Behind { host, sign });
    }

    /// Moves to another node, because the one in use answers but shows this `sign` of a fault, and names both.
    /// Returns whether another was ready. If none was, nothing is reported.
    pub fn pass_over(&self, sign: &str) -> bool {
        self.transport.pass_over(sign)
    }

    /// Since when the node in use has been.
    pub(super) fn node_in_use_since(&self) -> Duration {
        self.transport.current().1
    }

    /// Whether its requests go through a SOCKS5 proxy.
    pub(crate) fn has_proxy(&self) -> bool {
        self.transport.has_proxy()
    }

    /// Notes that block `number` exists, so that a node without it counts as behind.
    pub(crate) fn saw_block(&self, number: u64) {
        self.lag.saw(number);
    }

    /// Notes that the blocks after `number` have been undone.
    pub(crate) fn forget_blocks_after(&self, number: u64) {
        self.lag.shorten(number);
    }

    /// Whether the node is Anvil or the devnet, which have one backend and are rewound at will.
    pub(crate) async fn is_development_node(&self) -> bool {
        let (node, _) = self.transport.current();
        self.transport.ask::<bool>(node, "anvil_getAutomine", &json!([])).await.is_ok()
    }

    /// Blames the node in use for an answer that cannot be used.
    pub(super) fn unreachable(&self, cause: &str) -> ChainError {
        self.transport.unreachable(cause)
    }

    /// A block that is known to exist.
    pub async fn block(&self, number: impl Into<BlockNumberOrTag>) -> Result<Block, ChainError> {
        let number = number.into();
        let block: Option<_> = self.request("eth_getBlockByNumber", (number, false)).await?;
        block.ok_or_else(|| self.unreachable(&format!("it does not have block {number}")))
    }

    /// The transactions of a block, or none if the node does not have it.
    pub async fn transactions(
        &self,
        block: u64,
    ) -> Result<Option<Vec<MinedTransaction>>, ChainError> {
        #[derive(Deserialize)]
        struct Full {
            transactions: Vec<MinedTransaction>,
        }

        let full: Option<Full> =
            self.request("eth_getBlockByNumber", (U64::from(block), true)).await?;
        Ok(full.map(|full| full.transactions))
    }

    /// The timestamp that the node would give a block now, if it says. Nitro gives the newest block's.
    pub(crate) async fn pending_time(&self) -> Option<u64> {
        #[derive(Deserialize)]
        struct Pending {
            timestamp: U64,
        }

        let params = json!([BlockNumberOrTag::Pending, false]);
        let pending =
            self.transport.request::<Pending>("eth_getBlockByNumber", &params, Retry::Never).await;
        Some(pending.ok()?.1.timestamp.to())
    }

    /// Calls a view function on the newest block.
    pub async fn read<C: SolCall>(&self, to: Address, call: C) -> Result<C::Return, ChainError> {
        self.read_at(to, call, BlockNumberOrTag::Latest).await
    }

    /// Calls a view function as of `block`.
    pub async fn read_at<C: SolCall>(
        &self,
        to: Address,
        call: C,
        block: impl Into<BlockNumberOrTag>,
    ) -> Result<C::Return, ChainError> {
        let call = json!({"to": to, "data": Bytes::from(call.abi_encode())});
        let data: Bytes = self.request("eth_call", (call, block.into())).await?;
        C::abi_decode_returns(&data).map_err(|_| {
            ChainError::Refused(format!("{to} does not answer {}; check the address", C::SIGNATURE))
        })
    }

    /// What `call` would return if `from` sent it on the newest block, with the code, balances and storage
    /// in `overrides` in place of the real ones. A node that takes no overrides refuses.
    pub async fn simulate(
        &self,
        from: Address,
        call: &Call,
        overrides: &StateOverride,
    ) -> Result<Bytes, ChainError> {
        let request = json!({"from": from, "to": call.to, "value": call.value, "data": call.data});
        self.request("eth_call", (request, BlockNumberOrTag::Latest, overrides)).await
    }

    /// The gas that `call` would need if `from` sent it now.
    pub async fn estimate(&self, from: Address, call: &Call) -> Result<u64, ChainError> {
        let request = json!({"from": from, "to": call.to, "value": call.value, "data": call.data});
        match self.request::<U64>("eth_estimateGas", [request]).await {
            Err(ChainError::Refused(why)) if lacks_funds(&why) => Err(ChainError::NoGasMoney(from)),
            gas => Ok(gas?.to()),
        }
    }

    /// An account's balance of the native coin.
    pub async fn balance(&self, account: Address) -> Result<U256, ChainError> {
        self.request("eth_getBalance", (account, "latest")).await
    }

    /// An account's code.
    pub async fn code(&self, account: Address) -> Result<Bytes, ChainError> {
        self.request("eth_getCode", (account, "latest")).await
    }

    /// How many transactions `account` has had mined, or with `Pending` has sent.
    pub async fn nonce(&self, account: Address, tag: BlockNumberOrTag) -> Result<u64, ChainError> {
        Ok(self.request::<U64>("eth_getTransactionCount", (account, tag)).await?.to())
    }

    /// How many transactions `account` had had mined by the end of `block`.
    pub async fn nonce_at(&self, account: Address, block: u64) -> Result<u64, ChainError> {
        self.nonce(account, block.into()).await
    }

    /// What a unit of gas costs now, in wei.
    pub async fn gas_price(&self) -> Result<u128, ChainError> {
        Ok(self.request::<U128>("eth_gasPrice", [(); 0]).await?.to())
    }

    /// What to keep for `gas` that will be spent later: three times today's price.
    pub(crate) async fn gas_money(&self, gas: u64) -> Result<U256, ChainError> {
        Ok(U256::from(gas) * U256::from(self.gas_price().await?) * U256::from(3))
    }

    /// A transaction's receipt, once it is mined.
    pub async fn receipt(&self, hash: B256) -> Result<Option<TransactionReceipt>, ChainError> {
        let receipt: Option<TransactionReceipt> =
            self.request("eth_getTransactionReceipt", [hash]).await?;
        Ok(receipt.inspect(|receipt| self.lag.saw(receipt.block_number.unwrap_or(0))))
    }

    /// One try at every log of `address` in the blocks `from..=to`, after waiting out any rate limit.
    /// Trying again is left to the caller, who can ask for less.
    pub async fn logs(&self, address: Address, from: u64, to: u64) -> Result<Vec<Log>, ChainError> {
        let filter =
            json!({"address": address, "fromBlock": U64::from(from), "toBlock": U64::from(to)});
        Ok(self.filter_logs(filter).await?)
    }

    /// As [`logs`](Self::logs), but only of the events that have one of these `signatures`.
    pub async fn logs_of(
        &self,
        address: Address,
        signatures: &[B256],
        from: u64,
        to: u64,
    ) -> Result<Vec<Log>, ChainError> {
        Ok(self.logs_page(address, signatures, from, to).await?)
    }

    /// As [`logs_of`](Self::logs_of), with an error that says whether asking for less would help.
    pub async fn logs_page(
        &self,
        address: Address,
        signatures: &[B256],
        from: u64,
        to: u64,
    ) -> Result<Vec<Log>, LogsError> {
        let [from, to] = [from, to].map(U64::from);
        let filter =
            json!({"address": address, "topics": [signatures], "fromBlock": from, "toBlock": to});
        self.filter_logs(filter).await
    }

    async fn filter_logs(&self, filter: Value) -> Result<Vec<Log>, LogsError> {
        Ok(self.transport.request("eth_getLogs", &json!([filter]), Retry::RateLimits).await?.1)
    }
}

/// Whether a node's refusal says that the sender is short of money. Geth and Nitro say "insufficient
/// funds"; Anvil also says "OutOfFunds".
pub(super) fn lacks_funds(refusal: &str) -> bool {
    let refusal = refusal.to_lowercase();
    refusal.contains("insufficient funds") || refusal.contains("outoffunds")
}
