//! A browser build reaches its nodes over HTTP only.

use std::time::Duration;

use anyhow::{Result, bail};
use reqwest::{Response, Url};
use serde_json::Value;

use crate::socks::Circuit;

pub enum WebSocket {}

impl WebSocket {
    pub fn new(_url: &Url, _limit: usize) -> Result<Self> {
        bail!("a browser build takes no ws:// or wss:// URL; use the node's https:// URL")
    }

    pub async fn ask(
        &self,
        _circuit: &Circuit,
        _request: &Value,
        _timeout: Duration,
    ) -> Result<Result<Vec<u8>, Response>> {
        match *self {}
    }
}
