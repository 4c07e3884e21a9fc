//! Reading a request, handing it to its method, and writing the response.

use alloy::primitives::Bytes;
use serde::Serialize;
use serde_json::Value;
use serde_json::value::RawValue;

use super::node::Node;
use super::params::{Answer, Params, json};
use super::{anvil, eth, owner, send};
use crate::error::Error;

impl Node {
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
            Some(("devnet", _)) => owner::serve(&mut self.write().chain.arbos, method, params),
            Some(("eth", "sendRawTransaction")) => json(send::raw(self, &params.get(0)?)?),
            Some(("eth", "sendTransaction")) => json(send::unsigned(self, params.get(0)?)?),
            _ => eth::serve(&self.read().chain, method, params),
        }
    }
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
