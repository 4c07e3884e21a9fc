//! Carrying one JSON-RPC request to a node and its answer back, over HTTP or a WebSocket.

use std::time::Duration;

use alloy::primitives::B256;
use anyhow::{Context, Result};
use reqwest::Url;
use reqwest::header::RETRY_AFTER;
use serde_json::Value;

use super::options::ConnectOptions;
use super::websocket::WebSocket;
use crate::http;
use crate::socks::Circuit;

/// A page of 10,000 logs is under 10 MiB. A longer answer makes the caller ask for less.
const MAX_ANSWER_BYTES: usize = 64 << 20;

/// The connections to one node.
pub struct Link {
    url: Url,
    circuit: Circuit,
    socket: Option<WebSocket>,
}

/// What came back, not yet read.
pub struct Answer {
    /// The HTTP status, or 200 for a WebSocket's message.
    pub status: reqwest::StatusCode,
    pub retry_after: Option<Duration>,
    pub body: Vec<u8>,
}

/// Reads a node's URL. The error leaves the text out, since URLs often hold API keys.
pub fn parse_url(text: &str) -> Result<Url> {
    http::read_url(text)
        .filter(|url| matches!(url.scheme(), "http" | "https" | "ws" | "wss"))
        .context("the RPC URL must be an http:// or https:// URL, or a ws:// or wss:// one")
}

impl Link {
    /// Connects when first asked. Through a proxy, it has a Tor circuit of its own.
    pub fn new(url: &Url, options: &ConnectOptions) -> Result<Self> {
        let socks5 = options.socks5.as_deref().filter(|_| !http::is_private(url));
        let is_socket = url.scheme().starts_with("ws");
        Ok(Self {
            url: url.clone(),
            circuit: Circuit::new(options.timeout, socks5, B256::random())?,
            socket: is_socket.then(|| WebSocket::new(url, MAX_ANSWER_BYTES)).transpose()?,
        })
    }

    pub async fn ask(&self, request: &Value, timeout: Duration) -> Result<Answer> {
        let response = match &self.socket {
            Some(socket) => match socket.ask(&self.circuit, request, timeout).await? {
                Ok(body) => {
                    return Ok(Answer { status: reqwest::StatusCode::OK, retry_after: None, body });
                }
                Err(refusal) => refusal,
            },
            None => {
                let post = self.circuit.client().post(self.url.clone());
                self.circuit.send(post.timeout(timeout).json(request)).await?
            }
        };
        let header = response.headers().get(RETRY_AFTER);
        let seconds = header.and_then(|value| value.to_str().ok()?.trim().parse().ok());
        Ok(Answer {
            status: response.status(),
            retry_after: seconds.map(Duration::from_secs),
            body: http::read_body(response, MAX_ANSWER_BYTES).await?,
        })
    }
}
