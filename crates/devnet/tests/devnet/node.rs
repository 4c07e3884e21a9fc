//! A running devnet, and a plain JSON-RPC client for it.

use alloy::primitives::{Address, B256, Bytes, U64, U256, address, keccak256};
use alloy::sol_types::{SolType, SolValue};
use fairtradex_devnet::{Config, Devnet, accounts};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::programs;

pub const ARB_WASM: Address = Address::with_last_byte(0x71);
pub const ARB_WASM_CACHE: Address = Address::with_last_byte(0x72);
/// An address with nothing at it.
pub const NOBODY: Address = address!("1111111111111111111111111111111111111111");
pub const ETHER: U256 = U256::from_limbs([1_000_000_000_000_000_000, 0, 0, 0]);
/// The gas limit of [`Node::transact`].
pub const GAS: u64 = 30_000_000;

pub struct Node {
    pub devnet: Devnet,
    client: reqwest::Client,
}

impl Node {
    pub async fn start() -> Self {
        Self::with(Config::default()).await
    }

    /// It simulates activations, since only a simulation shows why one is refused.
    pub async fn with(config: Config) -> Self {
        let node = Self::strict(config).await;
        node.devnet.allow_simulated_activations();
        node
    }

    /// A node as it comes.
    pub async fn strict(config: Config) -> Self {
        // Only the first test of the process can install it.
        #[allow(deprecated, reason = "reqwest needs some provider, even for plain HTTP")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let client = reqwest::Client::builder().no_proxy().build().unwrap();
        Self { devnet: Devnet::start(config).await.unwrap(), client }
    }

    pub async fn post(&self, body: String) -> Value {
        self.client.post(self.devnet.url()).body(body).send().await.unwrap().json().await.unwrap()
    }

    pub async fn ask(&self, method: &str, params: Value) -> Result<Value, Value> {
        let request = json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params});
        let reply = self.post(request.to_string()).await;
        reply.get("result").cloned().ok_or_else(|| reply["error"].clone())
    }

    pub async fn rpc(&self, method: &str, params: Value) -> Value {
        self.ask(method, params).await.unwrap_or_else(|error| panic!("{method}: {error}"))
    }

    /// The message with which a request fails.
    pub async fn refusal(&self, method: &str, params: Value) -> String {
        parse(&self.ask(method, params).await.unwrap_err()["message"])
    }

    /// What a call returns, or the data with which it reverts.
    pub async fn call(&self, to: Address, data: &[u8]) -> Result<Bytes, Bytes> {
        let answer = self.ask("eth_call", json!([request(to, data, U256::ZERO)])).await;
        answer.map(|output| parse(&output)).map_err(|error| parse(&error["data"]))
    }

    /// Calls a function of static arguments, and decodes its result.
    pub async fn view<T>(&self, to: Address, signature: &str, args: impl SolValue) -> T
    where
        T: SolValue + From<<T::SolType as SolType>::RustType>,
    {
        T::abi_decode(&self.call(to, &encode(signature, args)).await.unwrap()).unwrap()
    }

    /// Sends a transaction, and returns its receipt.
    pub async fn send(&self, request: Value) -> Value {
        self.receipt(&self.rpc("eth_sendTransaction", json!([request])).await).await
    }

    pub async fn transact(&self, to: Address, data: &[u8], value: U256) -> Value {
        let mut request = request(to, data, value);
        request["gas"] = json!(U64::from(GAS));
        self.send(request).await
    }

    pub async fn receipt(&self, hash: &Value) -> Value {
        self.rpc("eth_getTransactionReceipt", json!([hash])).await
    }

    /// The gas of a successful call without data, less the 21,000 of any transaction.
    pub async fn gas(&self, to: Address) -> u64 {
        let receipt = self.transact(to, &[], U256::ZERO).await;
        assert_eq!(receipt["status"], "0x1");
        number(&receipt["gasUsed"]) - 21_000
    }

    pub async fn head(&self) -> Value {
        self.rpc("eth_getBlockByNumber", json!(["latest", false])).await
    }

    pub async fn balance(&self, address: Address) -> U256 {
        parse(&self.rpc("eth_getBalance", json!([address, "latest"])).await)
    }

    pub async fn slot(&self, address: Address, key: u8) -> B256 {
        parse(&self.rpc("eth_getStorageAt", json!([address, U64::from(key), "latest"])).await)
    }

    /// Puts code at a new address.
    pub async fn place(&self, code: &[u8]) -> Address {
        let address = Address::random();
        self.rpc("anvil_setCode", json!([address, Bytes::copy_from_slice(code)])).await;
        address
    }

    pub async fn activate(&self, program: Address) -> Value {
        self.transact(ARB_WASM, &encode("activateProgram(address)", program), ETHER).await
    }

    /// Places and activates a program.
    pub async fn install(&self, wat: &str) -> Address {
        let program = self.place(&programs::code(wat)).await;
        self.rpc("eth_call", json!([activation(program)])).await;
        assert_eq!(self.activate(program).await["status"], "0x1");
        program
    }
}

pub fn sender() -> Address {
    accounts()[0].address()
}

pub fn request(to: Address, data: &[u8], value: U256) -> Value {
    json!({"from": sender(), "to": to, "data": Bytes::copy_from_slice(data), "value": value})
}

pub fn activation(program: Address) -> Value {
    request(ARB_WASM, &encode("activateProgram(address)", program), ETHER)
}

/// Encodes a call or an error of static arguments.
pub fn encode(signature: &str, args: impl SolValue) -> Bytes {
    [&keccak256(signature)[..4], &args.abi_encode()].concat().into()
}

pub fn parse<T: DeserializeOwned>(value: &Value) -> T {
    T::deserialize(value).unwrap_or_else(|error| panic!("{value}: {error}"))
}

pub fn number(value: &Value) -> u64 {
    parse::<U64>(value).to()
}

#[track_caller]
pub fn assert_mentions(message: &str, part: &str) {
    assert!(message.contains(part), "{message:?} does not mention {part:?}");
}
