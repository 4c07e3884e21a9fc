//! Fetching beacons from drand's HTTP relays.

use std::time::Duration;

use alloy::hex;
use alloy::primitives::{B256, Bytes};
use anyhow::{Context, Result, ensure};
use fairtradex_protocol::text::printable;
use fairtradex_timelock::{Beacon, Network};
use futures::StreamExt;
use futures::stream::FuturesUnordered;
use reqwest::{StatusCode, Url};
use serde::Deserialize;

use super::error::BeaconError;
use super::settings::BeaconSettings;
use crate::http;
use crate::platform::compute;
use crate::socks::Circuit;

/// A relay may hold a request for the next round until it is published, three seconds later at most.
const TIMEOUT: Duration = Duration::from_secs(5);
/// Long enough for Tor to build a circuit.
const TIMEOUT_THROUGH_PROXY: Duration = Duration::from_secs(30);
const MAX_ANSWER_BYTES: usize = 4 << 10;

/// A client of one network's relays. It gives out only beacons that it has verified.
#[derive(Clone)]
pub struct BeaconClient {
    network: Network,
    relays: Vec<Url>,
    circuit: Circuit,
    timeout: Duration,
}

impl BeaconClient {
    /// Reaches the relays directly, or through the SOCKS5 proxy at `HOST:PORT`. It asks them nothing yet.
    pub fn new(settings: BeaconSettings, socks5: Option<&str>) -> Result<Self> {
        let timeout = if socks5.is_some() { TIMEOUT_THROUGH_PROXY } else { TIMEOUT };
        Ok(Self {
            relays: settings.relay_urls()?,
            network: settings.network,
            circuit: Circuit::new(timeout, socks5, B256::random())?,
            timeout,
        })
    }

    /// The network whose beacons it fetches.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// Asks every relay at once, and returns the first answer that the network signed. So a relay that
    /// is down, slow or lying costs no time while another works.
    pub async fn fetch(&self, round: u64) -> Result<Beacon, BeaconError> {
        let mut answers = FuturesUnordered::new();
        for relay in &self.relays {
            answers.push(self.ask(relay, round));
        }
        let (mut failures, mut too_early) = (Vec::new(), false);
        while let Some(answer) = answers.next().await {
            match answer {
                Ok(Some(beacon)) => return Ok(beacon),
                Ok(None) => too_early = true,
                Err(error) => failures.push(printable(&format!("{error:#}"), 200)),
            }
        }
        // The same failures then give the same message, which a log can thin out.
        failures.sort();
        Err(if too_early {
            BeaconError::NotYet { round }
        } else {
            BeaconError::Unavailable { round, failures }
        })
    }

    /// None if the relay says that the round is still to come.
    async fn ask(&self, relay: &Url, round: u64) -> Result<Option<Beacon>> {
        #[derive(Deserialize)]
        struct Answer {
            signature: Bytes,
        }

        let answer = async {
            let request =
                self.circuit.client().get(self.endpoint(relay, round)).timeout(self.timeout);
            let response = self.circuit.send(request).await?;
            if response.status() == StatusCode::TOO_EARLY {
                return Ok(None);
            }
            ensure!(response.status().is_success(), "it answered HTTP {}", response.status());
            let body = http::read_body(response, MAX_ANSWER_BYTES).await?;
            let Answer { signature } =
                serde_json::from_slice(&body).ok().context("its answer is not a beacon")?;
            let network = self.network.clone();
            anyhow::Ok(Some(compute(move || network.verify(round, &signature)).await??))
        };
        answer.await.with_context(|| http::host(relay))
    }

    /// drand's own documents give a relay's URL both with and without the chain hash.
    fn endpoint(&self, relay: &Url, round: u64) -> Url {
        let (hash, mut url) = (hex::encode(self.network.hash()), relay.clone());
        let base = relay.path().trim_end_matches('/').trim_end_matches(&hash).trim_end_matches('/');
        url.set_path(&format!("{base}/{hash}/public/{round}"));
        url
    }
}
