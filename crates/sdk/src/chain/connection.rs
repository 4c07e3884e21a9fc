//! A connection to a node, and the reads that the SDK makes.

use std::sync::Arc;
use std::time::Duration;

use alloy::eips::BlockNumberOrTag;
use alloy::primitives::{Address, B256, Bytes, U64, U128, U256};
use alloy::rpc::types::{Log, TransactionReceipt};
use alloy::sol_types::SolCall;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::call::Call;
use super::error::ChainError;
use super::transport::Transport;
use crate::clock::{Clock, SystemClock};

/// `cast`'s default for `--rpc-timeout`.
pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(45);
/// The pauses between tries of a read, in milliseconds.
const BACKOFF: [u64; 6] = [50, 100, 200, 400, 800, 1600];

/// The part of a block's header that we use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Block {
    /// The chain's own block number.
    #[serde(with = "alloy::serde::quantity")]
    pub number: u64,
    /// The block's hash.
    pub hash: B256,
    /// Seconds since 1970.
    #[serde(with = "alloy::serde::quantity")]
    pub timestamp: u64,
    /// The most gas that the block could hold.
    #[serde(with = "alloy::serde::quantity")]
    pub gas_limit: u64,
    /// In wei.
    #[serde(with = "alloy::serde::quantity", default)]
    pub base_fee_per_gas: u128,
}

/// A connection to a node.
#[derive(Clone)]
pub struct Chain {
    pub(super) transport: Transport,
    id: u64,
    clock: Arc<dyn Clock>,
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
        let mut chain = Self { transport: Transport::new(url, timeout)?, id: 0, clock };
        chain.id = chain.request::<U64>("eth_chainId", [(); 0]).await?.to();
        Ok(chain)
    }

    /// The chain's EIP-155 id.
    pub fn id(&self) -> u64 {
        self.id
    }

    /// The clock of everything that works on this chain.
    pub fn clock(&self) -> &Arc<dyn Clock> {
        &self.clock
    }

    /// The node's URL, which may hold a secret.
    pub fn url(&self) -> &reqwest::Url {
        self.transport.url()
    }

    /// Any JSON-RPC request, tried again for a few seconds while no usable answer comes.
    pub async fn request<T: DeserializeOwned>(
        &self,
        method: &str,
        params: impl Serialize,
    ) -> Result<T, ChainError> {
        let params = json!(params);
        for pause in BACKOFF {
            match self.transport.request(method, &params).await {
                Err(ChainError::Unreachable { .. }) => {
                    self.clock.sleep(Duration::from_millis(pause)).await;
                }
                answer => return answer,
            }
        }
        self.transport.request(method, &params).await
    }

    /// The newest block.
    pub async fn head(&self) -> Result<Block, ChainError> {
        self.block(BlockNumberOrTag::Latest).await
    }

    /// A block that is known to exist.
    pub async fn block(&self, number: impl Into<BlockNumberOrTag>) -> Result<Block, ChainError> {
        let number = number.into();
        let block: Option<_> = self.request("eth_getBlockByNumber", (number, false)).await?;
        block.ok_or_else(|| self.transport.unreachable(format!("it does not have block {number}")))
    }

    /// The timestamp that the node would give a block now, if it says. Nitro gives the newest block's.
    pub(crate) async fn pending_time(&self) -> Option<u64> {
        #[derive(Deserialize)]
        struct Pending {
            timestamp: U64,
        }

        let params = json!([BlockNumberOrTag::Pending, false]);
        let pending = self.transport.request::<Pending>("eth_getBlockByNumber", &params).await;
        Some(pending.ok()?.timestamp.to())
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
        self.request("eth_getTransactionReceipt", [hash]).await
    }

    /// One try at every log of `address` in the blocks `from..=to`. Providers refuse a long range in
    /// the words of a rate limit, so trying again is left to the caller, who can ask for less.
    pub async fn logs(&self, address: Address, from: u64, to: u64) -> Result<Vec<Log>, ChainError> {
        let filter =
            json!({"address": address, "fromBlock": U64::from(from), "toBlock": U64::from(to)});
        self.transport.request("eth_getLogs", &Value::from(vec![filter])).await
    }

    /// As [`logs`](Self::logs), but only of the events that have one of these `signatures`.
    pub async fn logs_of(
        &self,
        address: Address,
        signatures: &[B256],
        from: u64,
        to: u64,
    ) -> Result<Vec<Log>, ChainError> {
        let [from, to] = [from, to].map(U64::from);
        let filter =
            json!({"address": address, "topics": [signatures], "fromBlock": from, "toBlock": to});
        self.transport.request("eth_getLogs", &Value::from(vec![filter])).await
    }
}

/// Whether a node's refusal says that the sender is short of money. Geth and Nitro say "insufficient
/// funds"; Anvil also says "OutOfFunds".
pub(super) fn lacks_funds(refusal: &str) -> bool {
    let refusal = refusal.to_lowercase();
    refusal.contains("insufficient funds") || refusal.contains("outoffunds")
}
