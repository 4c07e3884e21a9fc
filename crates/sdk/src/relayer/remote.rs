//! A relayer, as a client reaches it. Nothing that it says is trusted: only the chain shows what it did.

use std::fmt;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use rand::Rng;
use reqwest::{RequestBuilder, Response, StatusCode, Url};
use serde::{Deserialize, Serialize};

use super::api::{self, CommitRequest, Refusal, Terms, WithdrawalRequest};
use crate::encoding::Domain;
use crate::http;
use crate::text::printable;

/// Long enough for Tor to build a circuit.
const TIMEOUT_THROUGH_PROXY: Duration = Duration::from_secs(30);
const TIMEOUT: Duration = Duration::from_secs(5);
const MAX_ANSWER_BYTES: usize = 16 << 10;
/// The pauses before asking a busy relayer again, in milliseconds. They are short, since the commit
/// window is running and another relayer may be free.
const BACKOFF: [u64; 4] = [100, 200, 400, 800];

/// The relayers that a client uses, in the order that it tries them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Routes {
    /// Their URLs.
    pub relayers: Vec<String>,
    /// The `HOST:PORT` of a SOCKS5 proxy, such as Tor's, to reach them through.
    pub socks5: Option<String>,
}

impl Routes {
    /// These routes, with what they leave out taken from `others`.
    #[must_use]
    pub fn or(self, others: &Self) -> Self {
        let relayers =
            if self.relayers.is_empty() { others.relayers.clone() } else { self.relayers };
        Self { relayers, socks5: self.socks5.or_else(|| others.socks5.clone()) }
    }

    /// A client for each relayer.
    pub fn open(&self) -> Result<Vec<RemoteRelayer>> {
        self.relayers.iter().map(|url| RemoteRelayer::new(url, self.socks5.as_deref())).collect()
    }
}

/// A relayer's address on the web.
#[derive(Clone)]
pub struct RemoteRelayer {
    client: reqwest::Client,
    url: Url,
    /// For one try. All the tries of a request together get twice as long.
    timeout: Duration,
}

impl RemoteRelayer {
    /// The relayer at `url`, reached directly or through the SOCKS5 proxy at `HOST:PORT`.
    pub fn new(url: &str, socks5: Option<&str>) -> Result<Self> {
        let timeout = if socks5.is_some() { TIMEOUT_THROUGH_PROXY } else { TIMEOUT };
        Ok(Self {
            client: http::client(timeout, socks5)?,
            url: http::parse_url(url, "a relayer")?,
            timeout,
        })
    }

    /// Its terms, if it serves `domain`.
    pub async fn terms(&self, domain: Domain) -> Result<Terms> {
        let body = self.send(self.client.get(self.endpoint(api::STATUS))).await?;
        let terms: Terms =
            serde_json::from_slice(&body).ok().context("it is not a FairTraDEX relayer")?;
        ensure!(
            (terms.chain_id, terms.exchange) == (domain.chain_id, domain.exchange),
            "it serves another exchange"
        );
        Ok(terms)
    }

    /// Hands it a commit. Even after an error, it may have the commit and may land it.
    pub async fn commit(&self, request: &CommitRequest) -> Result<()> {
        self.send(self.client.post(self.endpoint(api::COMMITS)).json(request)).await.map(drop)
    }

    /// Hands it a withdrawal.
    pub async fn withdraw(&self, request: &WithdrawalRequest) -> Result<()> {
        self.send(self.client.post(self.endpoint(api::WITHDRAWALS)).json(request)).await.map(drop)
    }

    fn endpoint(&self, path: &str) -> String {
        format!("{}{path}", self.url.as_str().trim_end_matches('/'))
    }

    async fn send(&self, request: RequestBuilder) -> Result<Vec<u8>> {
        let exchange = async {
            let response = send_patiently(request).await.map_err(reqwest::Error::without_url)?;
            anyhow::Ok((response.status(), http::read_body(response, MAX_ANSWER_BYTES).await?))
        };
        let (status, body) = tokio::time::timeout(2 * self.timeout, exchange)
            .await
            .ok()
            .context("it stayed busy")??;
        if status.is_success() {
            return Ok(body);
        }
        match serde_json::from_slice::<Refusal>(&body) {
            Ok(refusal) => bail!("it refused: {}", printable(&refusal.message, 200)),
            Err(_) => bail!("it answered HTTP {status}"),
        }
    }
}

/// Sends again while the relayer is busy. That is safe, because a note has one job at a time.
async fn send_patiently(request: RequestBuilder) -> reqwest::Result<Response> {
    for pause in BACKOFF {
        let Some(copy) = request.try_clone() else { break };
        let response = copy.send().await?;
        if !matches!(
            response.status(),
            StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE
        ) {
            return Ok(response);
        }
        let pause = rand::thread_rng().gen_range(pause / 2..pause * 3 / 2);
        tokio::time::sleep(Duration::from_millis(pause)).await;
    }
    request.send().await
}

impl fmt::Display for RemoteRelayer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "relayer {}", http::host(&self.url))
    }
}
