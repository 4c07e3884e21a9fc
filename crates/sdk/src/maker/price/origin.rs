//! Asking a URL or a command.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use reqwest::Url;

#[cfg(not(target_family = "wasm"))]
use super::native;
use crate::error::Error;
use crate::http;

/// An answer that takes longer is stale by the time it comes.
const TIMEOUT: Duration = Duration::from_secs(10);
pub(super) const MAX_ANSWER_BYTES: usize = 1 << 20;

/// Who answers for a [`Feed`](super::Feed).
#[derive(Clone)]
pub enum Origin {
    /// A shell command's standard output. A browser build lacks this.
    #[cfg(not(target_family = "wasm"))]
    Command(String),
    /// The body of a GET.
    Http(Url),
}

impl Origin {
    pub(super) fn without_secrets(&self, answer: &str) -> String {
        match self {
            #[cfg(not(target_family = "wasm"))]
            Self::Command(_) => answer.to_owned(),
            Self::Http(url) => http::without_secrets(answer, url),
        }
    }

    pub(super) async fn ask(&self) -> Result<Vec<u8>> {
        match self {
            #[cfg(not(target_family = "wasm"))]
            Self::Command(line) => native::run_command(line, TIMEOUT, MAX_ANSWER_BYTES)
                .await
                .context(Error::PriceUnavailable { origin: "the price command".to_owned() }),
            Self::Http(url) => get(url).await.with_context(|| Error::PriceUnavailable {
                origin: format!("the price source at {}", http::host(url)),
            }),
        }
    }
}

async fn get(url: &Url) -> Result<Vec<u8>> {
    let request = http::client(TIMEOUT, None)?.get(url.clone()).timeout(TIMEOUT);
    // Some feeds refuse a request that names no program. A browser names itself.
    #[cfg(not(target_family = "wasm"))]
    let request = request.header("user-agent", "fairtradex");
    let response = request.send().await.map_err(reqwest::Error::without_url)?;
    ensure!(response.status().is_success(), "HTTP {}", response.status());
    http::read_body(response, MAX_ANSWER_BYTES).await
}
