//! JSON-RPC over HTTP, with bounded answers and errors that never show the URL's secrets.

use std::time::Duration;

use alloy::rpc::json_rpc::{ErrorPayload, Response, ResponsePayload};
use anyhow::{Result, ensure};
use fairtradex_protocol::text::printable;
use reqwest::{StatusCode, Url};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::error::ChainError;
use crate::http;

/// A page of 10,000 logs is under 10 MiB. A longer answer makes the caller ask for less.
const MAX_ANSWER_BYTES: usize = 64 << 20;
/// The length of a hash in hex. A longer word in a node's error is taken for calldata.
const HASH_CHARS: usize = 66;

#[derive(Clone)]
pub struct Transport {
    client: reqwest::Client,
    url: Url,
    timeout: Duration,
}

impl Transport {
    pub fn new(url: &str, timeout: Duration) -> Result<Self> {
        Ok(Self {
            client: http::client(timeout, None)?,
            url: http::parse_url(url, "the RPC URL")?,
            timeout,
        })
    }

    pub fn url(&self) -> &Url {
        &self.url
    }

    /// Sends one request, once.
    pub async fn request<T: DeserializeOwned>(
        &self,
        method: &str,
        params: &Value,
    ) -> Result<T, ChainError> {
        let request = json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params});
        match self.post(&request).await.map_err(|e| self.unreachable(format!("{e:#}")))? {
            ResponsePayload::Success(result) => serde_json::from_str(result.get())
                .map_err(|e| self.unreachable(format!("a malformed answer to {method}: {e}"))),
            ResponsePayload::Failure(error) => Err(self.classify(&error)),
        }
    }

    async fn post(&self, request: &Value) -> Result<ResponsePayload> {
        let post = self.client.post(self.url.clone()).timeout(self.timeout).json(request);
        let response = post.send().await.map_err(reqwest::Error::without_url)?;
        let status = response.status();
        ensure!(status != StatusCode::TOO_MANY_REQUESTS, "HTTP {status}");
        let answer = serde_json::from_slice(&http::read_body(response, MAX_ANSWER_BYTES).await?);
        ensure!(answer.is_ok() || status.is_success(), "HTTP {status}");
        let Response { payload, .. } = answer?;
        Ok(payload)
    }

    fn classify(&self, error: &ErrorPayload) -> ChainError {
        let message = self.safe_to_show(&error.message);
        if message.contains("revert") {
            ChainError::Reverted(error.as_revert_data().unwrap_or_default())
        } else if error.is_retry_err() {
            self.unreachable(message)
        } else {
            ChainError::Refused(message)
        }
    }

    pub fn unreachable(&self, cause: String) -> ChainError {
        ChainError::Unreachable { host: http::host(&self.url), cause: self.safe_to_show(&cause) }
    }

    /// A node may repeat the request in its error, with the URL's key or with calldata that holds a salt.
    fn safe_to_show(&self, text: &str) -> String {
        let text = http::without_secrets(text, &self.url);
        let words = text.split_inclusive(|c: char| !c.is_ascii_alphanumeric()).map(|word| {
            let bare = word.trim_end_matches(|c: char| !c.is_ascii_alphanumeric());
            if bare.len() > HASH_CHARS {
                word.replacen(bare, http::HIDDEN, 1)
            } else {
                word.to_owned()
            }
        });
        printable(&words.collect::<String>(), 300)
    }
}
