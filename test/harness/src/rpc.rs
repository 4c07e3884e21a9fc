//! Batches of JSON-RPC requests to a local chain, over connections that stay open.
//!
//! Tests are built without optimisation, and there a full HTTP client takes longer over a request than
//! the chain does. Both chains answer on loopback with a `Content-Length`, which is all that this reads.

use std::sync::Mutex;

use alloy::primitives::Bytes;
use anyhow::{Context, Result, ensure};
use fairtradex::chain::DEFAULT_TIMEOUT;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use serde_json::value::RawValue;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

pub struct Rpc {
    address: String,
    idle: Mutex<Vec<TcpStream>>,
}

/// The answer to one request.
#[derive(Debug, Deserialize)]
pub struct Answer {
    id: usize,
    /// None if it is null, too.
    result: Option<Box<RawValue>>,
    pub error: Option<Refusal>,
}

#[derive(Debug, Deserialize)]
pub struct Refusal {
    message: String,
    /// What a call reverted with.
    pub data: Option<Bytes>,
}

impl Answer {
    /// The result of a request that must have succeeded.
    pub fn result<T: DeserializeOwned>(&self, method: &str) -> T {
        if let Some(refusal) = &self.error {
            panic!("{method}: {}", refusal.message);
        }
        let json = self.result.as_deref().map_or("null", RawValue::get);
        serde_json::from_str(json).unwrap_or_else(|error| panic!("{method} gave {json}: {error}"))
    }
}

impl Rpc {
    pub fn new(url: &str) -> Self {
        Self { address: url.trim_start_matches("http://").to_owned(), idle: Mutex::default() }
    }

    /// The answers, in the order of the requests. The devnet serves them in turn, and Anvil all at once.
    pub async fn batch(&self, requests: &[(&str, Value)]) -> Vec<Answer> {
        if requests.is_empty() {
            return Vec::new();
        }
        let objects = requests.iter().enumerate().map(|(id, (method, params))| {
            format!(r#"{{"jsonrpc":"2.0","id":{id},"method":"{method}","params":{params}}}"#)
        });
        let body = format!("[{}]", Vec::from_iter(objects).join(","));
        let answers = tokio::time::timeout(DEFAULT_TIMEOUT, self.post(&body)).await;
        let answers = answers.context("no answer came").flatten();
        let mut answers = answers.unwrap_or_else(|error| panic!("{}: {error:#}", requests[0].0));
        answers.sort_by_key(|answer| answer.id);
        answers
    }

    async fn post(&self, body: &str) -> Result<Vec<Answer>> {
        let idle = self.idle.lock().expect("nothing panics under it").pop();
        let mut stream = match idle {
            Some(stream) => stream,
            None => TcpStream::connect(&self.address).await?,
        };
        let (host, length) = (&self.address, body.len());
        let headers =
            format!("host: {host}\r\ncontent-type: application/json\r\ncontent-length: {length}");
        stream.write_all(format!("POST / HTTP/1.1\r\n{headers}\r\n\r\n{body}").as_bytes()).await?;

        let mut received = Vec::with_capacity(1 << 14);
        let body = loop {
            ensure!(stream.read_buf(&mut received).await? > 0, "the chain closed the connection");
            if let Some(body) = whole_body(&received)? {
                break body;
            }
        };
        self.idle.lock().expect("nothing panics under it").push(stream);
        serde_json::from_slice(body).with_context(|| String::from_utf8_lossy(body).into_owned())
    }
}

/// The body of an HTTP response, once all of it has come.
fn whole_body(received: &[u8]) -> Result<Option<&[u8]>> {
    let Some(end) = received.windows(4).position(|it| it == b"\r\n\r\n") else { return Ok(None) };
    let headers = str::from_utf8(&received[..end])?;
    let length = headers.lines().find_map(|line| line.strip_prefix("content-length: "));
    let length: usize = length.context("the answer has no length")?.parse()?;
    Ok(received[end + 4..].get(..length))
}
