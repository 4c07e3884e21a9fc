//! Downloading a key, within limits of size and time.

use std::time::Duration;

use alloy::primitives::B256;
use anyhow::{Context, Result, bail, ensure};
use fairtradex_circuits::SEMAPHORE_KEY;
use fairtradex_protocol::api::{self, Refusal};
use fairtradex_protocol::text::printable;
use reqwest::header::LOCATION;
use reqwest::{Response, Url};

use crate::clock::Clock;
use crate::http;
use crate::progress::Progress;
use crate::socks::Circuit;

/// Where Semaphore's own packages download their keys.
pub const SEMAPHORE_SERVER: &str = "https://snark-artifacts.pse.dev";
/// The release of Semaphore's artifacts whose key is pinned.
const SEMAPHORE_RELEASE: &str = "4.13.0";

/// For a whole download: time for a key at 8 kB a second.
const TIMEOUT: Duration = Duration::from_secs(600);
/// A server that sends nothing for this long is given up on.
const SILENCE: Duration = Duration::from_secs(45);
const MAX_REDIRECTS: usize = 3;
const MAX_REFUSAL_BYTES: usize = 16 << 10;

/// A server that may have the key. None is trusted.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum KeySource {
    /// The URL of [`SEMAPHORE_SERVER`], or of a mirror with the same paths. It has only Semaphore's key.
    ArtifactServer(String),
    /// The URL of a relayer of the exchange.
    Relayer(String),
}

/// One try at one server.
pub(super) struct Download<'a> {
    pub source: &'a KeySource,
    pub socks5: Option<&'a str>,
    pub max_bytes: usize,
    pub clock: &'a dyn Clock,
    pub progress: &'a Progress,
}

impl KeySource {
    /// Where it has the key.
    pub(super) fn url(&self) -> Result<Url> {
        let (base, what, path) = match self {
            Self::ArtifactServer(base) => {
                let path = format!("/semaphore/{SEMAPHORE_RELEASE}/{}", SEMAPHORE_KEY.name);
                (base, "an artifact server", path)
            }
            Self::Relayer(base) => (base, "a relayer", api::PROVING_KEY.to_owned()),
        };
        let mut url = http::parse_url(base, what)?;
        url.set_path(&format!("{}{path}", url.path().trim_end_matches('/')));
        Ok(url)
    }
}

impl Download<'_> {
    /// What the server sent, unchecked.
    pub async fn run(&self) -> Result<Vec<u8>> {
        let url = self.source.url()?;
        let host = http::host(&url);
        self.progress.waiting(format!("asking {host} for the proving key"));
        let response = self.unless_silent(self.request(url)).await?;
        if let Some(stated) = response.content_length() {
            self.check_length(stated.try_into().unwrap_or(usize::MAX))?;
        }
        self.receive(response, &host).await
    }

    /// Only an artifact server may redirect, and only to itself or over TLS.
    async fn request(&self, mut url: Url) -> Result<Response> {
        let circuit = Circuit::new(TIMEOUT, self.socks5, B256::random())?;
        for _ in 0..=MAX_REDIRECTS {
            let response = circuit.send(circuit.client().get(url.clone()).timeout(TIMEOUT)).await?;
            let status = response.status();
            if status.is_success() {
                return Ok(response);
            }
            let location = response.headers().get(LOCATION).and_then(|to| to.to_str().ok());
            let next = location.and_then(|to| url.join(to).ok()).filter(|next| {
                status.is_redirection()
                    && matches!(self.source, KeySource::ArtifactServer(_))
                    && (next.origin() == url.origin() || next.scheme() == "https")
            });
            let Some(next) = next else {
                let body = http::read_body(response, MAX_REFUSAL_BYTES).await.unwrap_or_default();
                match serde_json::from_slice::<Refusal>(&body) {
                    Ok(refusal) => bail!("it refused: {}", printable(&refusal.message, 200)),
                    Err(_) => bail!("it answered HTTP {status}"),
                }
            };
            url = next;
        }
        bail!("it redirected more than {MAX_REDIRECTS} times")
    }

    #[cfg(not(target_family = "wasm"))]
    async fn receive(&self, mut response: Response, host: &str) -> Result<Vec<u8>> {
        let total = response.content_length().map(|bytes| format!(" of {}", bytes / 1000));
        let (total, mut body) = (total.unwrap_or_default(), Vec::new());
        loop {
            let next = async { Ok(response.chunk().await.map_err(reqwest::Error::without_url)?) };
            let chunk = self.unless_silent(next).await;
            let chunk =
                chunk.with_context(|| format!("it broke off after {} bytes", body.len()))?;
            let Some(chunk) = chunk else { return Ok(body) };
            self.check_length(body.len() + chunk.len())?;
            body.extend_from_slice(&chunk);
            self.progress.waiting(format!("{}{total} kB from {host}", body.len() / 1000));
        }
    }

    /// A browser hands the body over in one piece.
    #[cfg(target_family = "wasm")]
    async fn receive(&self, response: Response, host: &str) -> Result<Vec<u8>> {
        self.progress.waiting(format!("downloading the proving key from {host}"));
        http::read_body(response, self.max_bytes).await.context("it broke off")
    }

    fn check_length(&self, length: usize) -> Result<()> {
        ensure!(length <= self.max_bytes, "its file is over the key's {} bytes", self.max_bytes);
        Ok(())
    }

    async fn unless_silent<T>(&self, answer: impl Future<Output = Result<T>>) -> Result<T> {
        tokio::select! {
            biased;
            answer = answer => answer,
            () = self.clock.sleep(SILENCE) => bail!("it sent nothing for {} s", SILENCE.as_secs()),
        }
    }
}
