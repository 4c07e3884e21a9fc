//! A relayer, as a client reaches it. Nothing that it says is trusted: only the chain shows what it did.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use alloy::primitives::{B256, keccak256};
use anyhow::{Context, Result};
use fairtradex_protocol::abi::SignedOrder;
use fairtradex_protocol::api::{
    self, CommitRequest, EnvelopeRequest, Job, Refusal, RevealRequest, Terms, Wei,
    WithdrawalRequest,
};
use fairtradex_protocol::encoding::Domain;
use fairtradex_protocol::envelope::Envelope;
use fairtradex_protocol::text::printable;
use rand::Rng;
use reqwest::{RequestBuilder, Response, StatusCode, Url};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::error::{RelayerError, RelayerFailure};
use crate::clock::{Clock, SystemClock};
use crate::http;
use crate::socks::Circuit;

/// Long enough for Tor to build a circuit.
const TIMEOUT_THROUGH_PROXY: Duration = Duration::from_secs(30);
const TIMEOUT: Duration = Duration::from_secs(5);
const MAX_ANSWER_BYTES: usize = 16 << 10;
const MAX_CODE_CHARS: usize = 40;
const MAX_REASON_CHARS: usize = 200;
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

    /// A client for each relayer. Through Tor, each has a circuit that nothing else uses.
    pub fn open(&self) -> Result<Vec<RemoteRelayer>> {
        self.open_for(B256::random())
    }

    /// A client for each relayer, for the requests about one `order`, which may be named by anything that
    /// is its alone. Through Tor they share a circuit with no other order and with no node's requests.
    pub fn open_for(&self, order: B256) -> Result<Vec<RemoteRelayer>> {
        let open = |url: &String| {
            let circuit = keccak256([order.as_slice(), url.as_bytes()].concat());
            RemoteRelayer::on_circuit(url, self.socks5.as_deref(), circuit)
        };
        self.relayers.iter().map(open).collect()
    }
}

/// A client of one relayer. Its requests fail with a [`RelayerError`].
#[derive(Clone)]
pub struct RemoteRelayer {
    client: reqwest::Client,
    circuit: Circuit,
    url: Url,
    /// For one try. All the tries of a request together get twice as long.
    timeout: Duration,
    clock: Arc<dyn Clock>,
}

/// The part of a relayer's status that a client reads. Older relayers give no code for declining.
#[derive(Deserialize)]
struct Status {
    #[serde(flatten)]
    terms: Terms,
    declining: Option<String>,
    declining_code: Option<String>,
    reveal_fee: Option<Wei>,
}

impl RemoteRelayer {
    /// The relayer at `url`, reached directly or through the SOCKS5 proxy at `HOST:PORT`. Through Tor it
    /// has a circuit that only its clones share.
    pub fn new(url: &str, socks5: Option<&str>) -> Result<Self> {
        Self::on_circuit(url, socks5, B256::random())
    }

    fn on_circuit(url: &str, socks5: Option<&str>, name: B256) -> Result<Self> {
        let timeout = if socks5.is_some() { TIMEOUT_THROUGH_PROXY } else { TIMEOUT };
        let circuit = Circuit::new(timeout, socks5, name)?;
        Ok(Self {
            client: circuit.client().clone(),
            circuit,
            url: http::parse_url(url, "a relayer")?,
            timeout,
            clock: Arc::new(SystemClock),
        })
    }

    /// Sleeps on `clock` between tries.
    #[must_use]
    pub fn with_clock(self, clock: Arc<dyn Clock>) -> Self {
        Self { clock, ..self }
    }

    /// Its terms, if it serves `domain`.
    pub async fn terms(&self, domain: Domain) -> Result<Terms> {
        Ok(self.status(domain).await?.terms)
    }

    /// Its terms, if it serves `domain` and takes work now.
    pub async fn accepting_terms(&self, domain: Domain) -> Result<Terms, RelayerError> {
        let Status { terms, declining, declining_code, .. } = self.status(domain).await?;
        if terms.accepting {
            return Ok(terms);
        }
        let (code, reason) =
            words(declining_code.as_deref().unwrap_or("declining"), declining.as_deref());
        Err(self.error(RelayerFailure::Declining { code, reason }))
    }

    /// Hands it a commit. Even after an error, it may have the commit and may land it.
    pub async fn commit(&self, request: &CommitRequest) -> Result<()> {
        self.send(self.client.post(self.endpoint(api::COMMITS)).json(request)).await?;
        Ok(())
    }

    /// As [`commit`](Self::commit), with the `token` that it will ask for with the commit's envelope. The
    /// token must be random, this relayer's alone, and the same on every try, since it keeps the first.
    pub async fn commit_with_token(
        &self,
        request: &CommitRequest,
        token: B256,
    ) -> Result<(), RelayerError> {
        let post = self.client.post(self.endpoint(api::COMMITS)).json(request);
        self.send(post.header(api::TOKEN_HEADER, token.to_string())).await.map(drop)
    }

    /// Hands it the envelope of a commit that it landed. Only the logs show whether it posts it.
    pub async fn envelope(&self, envelope: &Envelope, token: B256) -> Result<(), RelayerError> {
        let request = EnvelopeRequest { envelope: *envelope };
        let post = self.client.post(self.endpoint(api::ENVELOPES)).json(&request);
        self.send(post.header(api::TOKEN_HEADER, token.to_string())).await.map(drop)
    }

    /// What it asks for submitting a signed reveal, in wei, or none if it takes none. It can ask anything.
    pub async fn reveal_fee(&self, domain: Domain) -> Result<Option<u128>, RelayerError> {
        Ok(self.status(domain).await?.reveal_fee.map(|Wei(fee)| fee))
    }

    /// Hands it an order to reveal in `round`. That shows it the order, so call this only once a block is
    /// past the commit deadline.
    pub async fn reveal(&self, round: u64, order: &SignedOrder) -> Result<(), RelayerError> {
        let request = RevealRequest::new(round, order);
        self.send(self.client.post(self.endpoint(api::REVEALS)).json(&request)).await.map(drop)
    }

    /// Hands it a withdrawal.
    pub async fn withdraw(&self, request: &WithdrawalRequest) -> Result<()> {
        self.send(self.client.post(self.endpoint(api::WITHDRAWALS)).json(request)).await?;
        Ok(())
    }

    /// Asks why the job that it took for `serial` has not landed. Only ask a relayer that was given that
    /// job: to any other, the question would reveal the serial.
    pub async fn why_not_landed(&self, serial: B256) -> RelayerError {
        match self.get::<Job>(&api::JOB.replace("{serial}", &serial.to_string())).await {
            Ok(job) => {
                let (code, reason) = words(job.state.name(), job.reason.as_deref());
                self.error(RelayerFailure::NotLanded { code, reason })
            }
            Err(error) => error,
        }
    }

    async fn status(&self, domain: Domain) -> Result<Status, RelayerError> {
        let status: Status = self.get(api::STATUS).await?;
        if (status.terms.chain_id, status.terms.exchange) != (domain.chain_id, domain.exchange) {
            return Err(self.error(RelayerFailure::OtherExchange));
        }
        Ok(status)
    }

    async fn get<T: DeserializeOwned>(&self, path: &str) -> Result<T, RelayerError> {
        let body = self.send(self.client.get(self.endpoint(path))).await?;
        serde_json::from_slice(&body)
            .map_err(|_| self.unreachable("it is not a FairTraDEX relayer"))
    }

    fn endpoint(&self, path: &str) -> String {
        format!("{}{path}", self.url.as_str().trim_end_matches('/'))
    }

    async fn send(&self, request: RequestBuilder) -> Result<Vec<u8>, RelayerError> {
        let answer = async {
            let response = self.send_with_retries(request).await?;
            anyhow::Ok((response.status(), http::read_body(response, MAX_ANSWER_BYTES).await?))
        };
        let (status, body) =
            answer.await.map_err(|error| self.unreachable(&format!("{error:#}")))?;
        if status.is_success() {
            return Ok(body);
        }
        let Ok(refusal) = serde_json::from_slice::<Refusal>(&body) else {
            return Err(self.unreachable(&format!("it answered HTTP {status}")));
        };
        let (code, reason) = words(&refusal.error, Some(&refusal.message));
        Err(self.error(RelayerFailure::Refused { code, reason }))
    }

    /// Sends again while the relayer is busy. That is safe, because a note has one job at a time. When
    /// the tries or the time run out, the last answer is returned, since it has the relayer's reason.
    async fn send_with_retries(&self, request: RequestBuilder) -> Result<Response> {
        let (deadline, mut pauses) = (self.clock.now() + 2 * self.timeout, BACKOFF.into_iter());
        let mut timeout = self.timeout;
        loop {
            let copy = request.try_clone().context("the request cannot be repeated")?;
            let response = self.circuit.send(copy.timeout(timeout)).await?;
            let busy = matches!(
                response.status(),
                StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE
            );
            let Some(pause) = pauses.next().filter(|_| busy) else { return Ok(response) };
            let pause =
                Duration::from_millis(rand::thread_rng().gen_range(pause / 2..pause * 3 / 2));
            timeout = timeout.min(deadline.saturating_sub(self.clock.now() + pause));
            if timeout.is_zero() {
                return Ok(response);
            }
            self.clock.sleep(pause).await;
        }
    }

    fn unreachable(&self, cause: &str) -> RelayerError {
        self.error(RelayerFailure::Unreachable(printable(cause, 300)))
    }

    fn error(&self, failure: RelayerFailure) -> RelayerError {
        RelayerError { host: http::host(&self.url), failure }
    }
}

/// A relayer's code and reason, made safe to print.
fn words(code: &str, reason: Option<&str>) -> (String, String) {
    (
        printable(code, MAX_CODE_CHARS),
        printable(reason.unwrap_or("it gives no reason"), MAX_REASON_CHARS),
    )
}

impl fmt::Display for RemoteRelayer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "relayer {}", http::host(&self.url))
    }
}
