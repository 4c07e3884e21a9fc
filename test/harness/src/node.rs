//! A local chain on which every run is the same: the clock moves only when told, gas is free, and
//! any address can send.

use std::path::PathBuf;
use std::time::Duration;

use alloy::primitives::{Address, B256, Bytes, U64, U256, address};
use alloy::sol_types::SolCall;
use fairtradex::chain::{Block, Call, Chain};
use fairtradex::deployment::Edition;
use fairtradex::local::{LocalChain, Options};
use serde::Serialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::{Value, json};

use crate::Outcome;
use crate::outcome::Receipt;
use crate::rpc::Rpc;

/// The id of both chains.
pub const CHAIN_ID: u64 = 412_346;
/// The time at which the clock stands at first.
pub const GENESIS: u64 = 1_700_000_000;
/// Arbitrum's limit on a transaction's gas. No transaction sent from here gets more.
pub const MAX_GAS: u64 = 32_000_000;
/// Arbitrum's limit on a transaction's size, less the most that its envelope and signature take.
pub const MAX_DATA_BYTES: usize = 95_000 - 200;
/// The coinbase of the blocks that Arbitrum's sequencer makes.
pub const SEQUENCER: Address = address!("0xA4b000000000000000000073657175656e636572");
/// The contract of EIP-2935, which no test reads. It stores a word for each block, and Anvil hashes all
/// storage for each block, so with it a long test would get slower and slower.
const BLOCK_HASH_HISTORY: Address = address!("0x0000F90827F1C53a10cb7A02335B175320002935");
/// Looks for a receipt, a millisecond or more apart.
const RECEIPT_TRIES: u32 = 60_000;

/// The devnet or Anvil. Dropping it stops the chain.
pub struct Node {
    edition: Edition,
    local: LocalChain,
    is_anvil: bool,
    rpc: Rpc,
}

/// The Anvil that npm installed for this project, or none to take the one on `PATH`.
pub fn anvil() -> Option<PathBuf> {
    Some(crate::root().join("node_modules/.bin/anvil")).filter(|path| path.is_file())
}

impl Node {
    /// Starts the chain that runs `edition`.
    pub async fn start(edition: Edition) -> Self {
        Self::on_chain_of(edition, edition).await
    }

    /// Starts the devnet for either edition. Like Arbitrum, and unlike Anvil, it has ArbSys.
    pub async fn on_devnet(edition: Edition) -> Self {
        Self::on_chain_of(Edition::Stylus, edition).await
    }

    async fn on_chain_of(host: Edition, edition: Edition) -> Self {
        let options = Options {
            chain_id: Some(CHAIN_ID),
            genesis_timestamp: Some(GENESIS),
            anvil: anvil(),
            ..Options::default()
        };
        let local = LocalChain::start(host, options).await.unwrap_or_else(|e| panic!("{e:#}"));
        let node = Self {
            edition,
            is_anvil: host == Edition::Solidity,
            rpc: Rpc::new(local.url()),
            local,
        };
        node.steer("anvil_setBlockTimestampInterval", [0]).await;
        node.clear_base_fee().await;
        node.steer("anvil_autoImpersonateAccount", [true]).await;
        if node.is_anvil {
            node.steer("anvil_setLoggingEnabled", [false]).await;
            node.steer("anvil_setCode", (BLOCK_HASH_HISTORY, Bytes::new())).await;
            node.steer("evm_setBlockGasLimit", [U64::from(MAX_GAS)]).await;
        }
        node
    }

    /// The edition that it runs.
    pub fn edition(&self) -> Edition {
        self.edition
    }

    /// A connection to it.
    pub fn chain(&self) -> &Chain {
        self.local.chain()
    }

    /// Its URL and its funded accounts.
    pub fn local(&self) -> &LocalChain {
        &self.local
    }

    /// Any JSON-RPC request.
    pub async fn request<T: DeserializeOwned>(&self, method: &str, params: impl Serialize) -> T {
        self.rpc.batch(&[(method, json!(params))]).await[0].result(method)
    }

    /// A request whose answer does not matter, such as one of Anvil's methods.
    pub async fn steer(&self, method: &str, params: impl Serialize) {
        self.request::<IgnoredAny>(method, params).await;
    }

    /// Makes many requests in one round trip. Each is a method and its parameters.
    pub async fn batch<T: DeserializeOwned>(&self, requests: &[(&str, Value)]) -> Vec<T> {
        let answers = self.rpc.batch(requests).await;
        answers.iter().zip(requests).map(|(answer, (method, _))| answer.result(method)).collect()
    }

    /// Calls a view function.
    pub async fn read_from<C: SolCall>(&self, contract: Address, call: C) -> C::Return {
        self.chain().read(contract, call).await.unwrap_or_else(|e| panic!("{}: {e}", C::SIGNATURE))
    }

    /// The newest block. The next one has the same timestamp.
    pub async fn head(&self) -> Block {
        self.chain().head().await.expect("the chain has a head")
    }

    /// Sets the clock to exactly `timestamp`, and mines a block.
    pub async fn warp(&self, timestamp: u64) {
        self.steer("evm_mine", [timestamp]).await;
    }

    /// Mines empty blocks up to block `number`, in no time.
    pub async fn mine_to(&self, number: u64) {
        let blocks = number.saturating_sub(self.head().await.number);
        self.steer("anvil_mine", [U64::from(blocks)]).await;
    }

    /// Gives the next blocks this coinbase. On Arbitrum, any but [`SEQUENCER`] marks a message that
    /// was queued on the parent chain.
    pub async fn set_coinbase(&self, coinbase: Address) {
        self.steer("anvil_setCoinbase", [coinbase]).await;
    }

    /// Takes some steps and then undoes them, so that many cases can start from one state.
    pub async fn rehearse<T>(&self, steps: impl Future<Output = T>) -> T {
        let snapshot: U256 = self.request("evm_snapshot", [(); 0]).await;
        let result = steps.await;
        // Anvil gives a receipt before it clears the transaction from its pool, and would clear the next
        // one with it if that had the same nonce.
        while self.is_anvil
            && self.request::<Value>("txpool_status", [(); 0]).await["pending"] != "0x0"
        {
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
        assert!(self.request::<bool>("evm_revert", [snapshot]).await, "the snapshot is gone");
        self.clear_base_fee().await;
        result
    }

    /// What `eth_estimateGas` says that `call` needs.
    pub async fn estimate_gas(&self, from: Address, call: &Call) -> u64 {
        self.request::<U64>("eth_estimateGas", [transaction(from, call, MAX_GAS)]).await.to()
    }

    /// Overwrites a word of a contract's storage.
    pub async fn set_storage(&self, contract: Address, slot: B256, value: U256) {
        self.steer("anvil_setStorageAt", (contract, slot, B256::from(value))).await;
    }

    /// Mines `call` in a block of its own, whether it succeeds or not.
    pub async fn transact(&self, from: Address, call: Call) -> Outcome {
        self.transact_with_gas(from, call, MAX_GAS).await
    }

    /// As [`Self::transact`], with a gas limit.
    pub async fn transact_with_gas(&self, from: Address, call: Call, gas: u64) -> Outcome {
        self.send_request(&transaction(from, &call, gas)).await
    }

    /// As [`Self::transact`], for any parameter of `eth_sendTransaction`.
    pub async fn send_request(&self, request: &Value) -> Outcome {
        self.send_and_read(request, None).await.0
    }

    /// As [`Self::transact_with_gas`]. Also returns what `reader` then answers to a call with no data,
    /// which takes no more round trips than a failure does.
    pub async fn transact_and_read(
        &self,
        from: Address,
        call: &Call,
        gas: u64,
        reader: Address,
    ) -> (Outcome, Bytes) {
        self.send_and_read(&transaction(from, call, gas), Some(reader)).await
    }

    async fn send_and_read(&self, request: &Value, reader: Option<Address>) -> (Outcome, Bytes) {
        let receipt = self.mine(request).await;
        if receipt.gas_used > MAX_GAS / 2 {
            self.clear_base_fee().await;
        }

        // A receipt has no revert data. The failure changed nothing, so its block gives the same again.
        let replay = (!receipt.succeeded).then(|| ("eth_call", json!([request, "latest"])));
        let read = reader.map(|to| ("eth_call", json!([{"to": to}, "latest"])));
        let mut answers = self.rpc.batch(&Vec::from_iter(replay.into_iter().chain(read))).await;
        let read = reader.and_then(|_| answers.pop()).map(|answer| answer.result("eth_call"));
        let revert = answers.pop().map(|replay| {
            replay
                .error
                .expect("a transaction failed, and as a call succeeded")
                .data
                .unwrap_or_default()
        });
        (Outcome::new(receipt, revert), read.unwrap_or_default())
    }

    /// Sends a transaction and gets its receipt, mostly in one round trip.
    async fn mine(&self, request: &Value) -> Receipt {
        if self.is_anvil {
            let send = "eth_sendTransactionSync";
            let answer = self.rpc.batch(&[(send, json!([request]))]).await.remove(0);
            // When Anvil gives up waiting, its error carries the transaction's hash.
            let data = answer.error.as_ref().and_then(|error| error.data.as_ref());
            return match data.and_then(|data| B256::try_from(&data[..]).ok()) {
                Some(hash) => receipt(self.chain(), hash).await,
                None => answer.result(send),
            };
        }
        let [send, fetch] = ["eth_sendTransaction", "eth_getBlockReceipts"];
        let answers = self.rpc.batch(&[(send, json!([request])), (fetch, json!(["latest"]))]).await;
        let (hash, mined): (B256, Vec<Receipt>) =
            (answers[0].result(send), answers[1].result(fetch));
        match mined.into_iter().find(|receipt| receipt.transaction_hash == hash) {
            Some(receipt) => receipt,
            None => receipt(self.chain(), hash).await,
        }
    }

    /// Mines calls from different senders that must all succeed with `gas` each, many to a block.
    /// Anvil takes time for each block in proportion to the whole state.
    pub async fn transact_all(&self, calls: &[(Address, Call)], gas: u64) {
        self.steer("evm_setAutomine", [false]).await;
        for block in calls.chunks((MAX_GAS / gas) as usize) {
            let send = |(from, call): &(Address, Call)| {
                ("eth_sendTransaction", json!([transaction(*from, call, gas)]))
            };
            let hashes: Vec<B256> = self.batch(&Vec::from_iter(block.iter().map(send))).await;
            self.steer("evm_mine", [(); 0]).await;
            self.clear_base_fee().await;
            let mined: Vec<Receipt> = self.request("eth_getBlockReceipts", ["latest"]).await;
            assert_eq!(mined.len(), hashes.len(), "not all were mined");
            for Receipt { succeeded, transaction_hash: hash, .. } in mined {
                assert!(succeeded, "transaction {hash} failed");
            }
        }
        self.steer("evm_setAutomine", [true]).await;
    }

    /// A block that is over half full raises it again.
    async fn clear_base_fee(&self) {
        self.steer("anvil_setNextBlockBaseFeePerGas", [U64::ZERO]).await;
    }
}

/// Waits until a transaction is mined.
pub(crate) async fn receipt(chain: &Chain, hash: B256) -> Receipt {
    for _ in 0..RECEIPT_TRIES {
        match chain.request("eth_getTransactionReceipt", [hash]).await {
            Ok(Some(receipt)) => return receipt,
            Ok(None) => tokio::time::sleep(Duration::from_millis(1)).await,
            Err(error) => panic!("eth_getTransactionReceipt: {error}"),
        }
    }
    panic!("transaction {hash} was never mined")
}

fn transaction(from: Address, call: &Call, gas: u64) -> Value {
    assert!(gas <= MAX_GAS && call.data.len() <= MAX_DATA_BYTES, "too large for Arbitrum");
    json!({
        "from": from, "to": call.to, "data": call.data, "value": call.value,
        "gas": U64::from(gas), "gasPrice": U64::ZERO,
    })
}
