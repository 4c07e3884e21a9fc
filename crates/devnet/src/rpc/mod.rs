//! JSON-RPC: requests in, answers out.

mod anvil;
mod eth;
mod send;
mod views;

use std::collections::HashSet;
use std::sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};
use std::time::Duration;

use alloy::primitives::{Address, Bytes, U64};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use serde_json::value::{RawValue, to_raw_value};
use tokio::sync::watch;

use crate::Config;
use crate::chain::Chain;
use crate::error::{Error, Result};

/// A method's result, already in JSON.
type Answer = Result<Box<RawValue>>;

/// The chain, and the settings of the node that serves it.
pub struct Node {
    inner: RwLock<Inner>,
    /// The time between blocks, when they are mined by the clock.
    pub block_time: watch::Sender<Option<Duration>>,
}

struct Inner {
    chain: Chain,
    impersonated: HashSet<Address>,
    impersonate_all: bool,
}

impl Node {
    pub fn new(config: &Config) -> Self {
        let chain = Chain::new(config);
        let inner = Inner { chain, impersonated: HashSet::new(), impersonate_all: false };
        Self { inner: RwLock::new(inner), block_time: watch::Sender::new(config.block_time) }
    }

    pub fn mine(&self) {
        self.write().chain.mine();
    }

    /// Answers a request or a batch of them. This blocks for as long as they run.
    pub fn handle(&self, body: &[u8]) -> Reply {
        match serde_json::from_slice(body) {
            Ok(Value::Array(batch)) if !batch.is_empty() => {
                Reply::Batch(batch.iter().map(|request| self.respond(request)).collect())
            }
            Ok(request) => Reply::Single(self.respond(&request)),
            Err(error) => Reply::Single(Response::new(Value::Null, Err(Error::Parse(error)))),
        }
    }

    fn respond(&self, request: &Value) -> Response {
        let answer = match (&request["method"], &request["params"]) {
            (Value::String(method), Value::Array(params)) => self.dispatch(method, Params(params)),
            (Value::String(method), Value::Null) => self.dispatch(method, Params(&[])),
            _ => Err(Error::InvalidRequest("it needs a method, and params in an array")),
        };
        Response::new(request["id"].clone(), answer)
    }

    fn dispatch(&self, method: &str, params: Params) -> Answer {
        match method.split_once('_') {
            Some(("anvil" | "evm", _)) => anvil::serve(self, method, params),
            Some(("eth", "sendRawTransaction")) => json(send::raw(self, &params.get(0)?)?),
            Some(("eth", "sendTransaction")) => json(send::unsigned(self, params.get(0)?)?),
            _ => eth::serve(&self.read().chain, method, params),
        }
    }

    fn read(&self) -> RwLockReadGuard<'_, Inner> {
        self.inner.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, Inner> {
        self.inner.write().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Clone, Copy)]
struct Params<'a>(&'a [Value]);

impl Params<'_> {
    /// The parameter at an index. One that is missing reads as null.
    fn get<T: DeserializeOwned>(self, index: usize) -> Result<T> {
        T::deserialize(self.0.get(index).unwrap_or(&Value::Null))
            .map_err(|error| Error::InvalidParams(format!("invalid argument {index}: {error}")))
    }

    fn or<T: DeserializeOwned>(self, index: usize, default: T) -> Result<T> {
        Ok(self.get::<Option<T>>(index)?.unwrap_or(default))
    }

    /// A JSON number, or a string in hex or decimal.
    fn number(self, index: usize) -> Result<u64> {
        Ok(self.get::<U64>(index)?.to())
    }
}

fn json(value: impl Serialize) -> Answer {
    to_raw_value(&value).map_err(Error::Parse)
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum Reply {
    Single(Response),
    Batch(Vec<Response>),
}

#[derive(Serialize)]
pub struct Response {
    jsonrpc: &'static str,
    id: Value,
    #[serde(skip_serializing_if = "Option::is_none")]
    result: Option<Box<RawValue>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<Failure>,
}

#[derive(Serialize)]
struct Failure {
    code: i32,
    message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    data: Option<Bytes>,
}

impl Response {
    fn new(id: Value, answer: Answer) -> Self {
        let error = answer.as_ref().err().map(|error| Failure {
            code: error.code(),
            message: error.to_string(),
            data: if let Error::Reverted(data) = error { Some(data.clone()) } else { None },
        });
        Self { jsonrpc: "2.0", id, result: answer.ok(), error }
    }
}
