//! A beacon for a local chain. It speaks drand's HTTP API, and its rounds follow the chain's clock, so a
//! test that skips time gets the beacons of that time.

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;

use alloy::hex;
use alloy::primitives::U64;
use anyhow::{Context, Result};
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::http::header::ACCESS_CONTROL_ALLOW_ORIGIN;
use axum::middleware::map_response;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Json, Router};
use fairtradex_sdk::beacon::BeaconSettings;
use fairtradex_sdk::chain::{Chain, ChainError};
use fairtradex_timelock::{LocalNetwork, SCHEME};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tokio::task::JoinHandle;

/// A running beacon on a loopback port. It keeps nothing, and stops when it is dropped.
pub struct LocalBeacon {
    address: SocketAddr,
    server: JoinHandle<()>,
}

struct Service {
    chain: Chain,
    signer: LocalNetwork,
}

type Shared = State<Arc<Service>>;
type Answer = Result<Json<Value>, (StatusCode, &'static str)>;

impl LocalBeacon {
    /// Serves on `port`, or on a free one if that is 0.
    ///
    /// # Errors
    /// [`BeaconError::NotLocal`](fairtradex_sdk::beacon::BeaconError::NotLocal), or if the port is taken.
    pub async fn start(chain: Chain, port: u16) -> Result<Self> {
        BeaconSettings::local("").check_chain(&chain).await?;
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await;
        let listener =
            listener.with_context(|| format!("the beacon cannot listen on port {port}"))?;
        let address = listener.local_addr()?;

        let signer = LocalNetwork::default();
        let hash = hex::encode(signer.network().hash());
        let network = Router::new()
            .route("/info", get(info))
            .route("/public/latest", get(latest))
            .route("/public/{round}", get(public));
        let router = Router::new()
            .route("/chains", get(Json([hash.clone()])))
            .nest(&format!("/{hash}"), network.clone())
            .merge(network)
            .layer(map_response(allow_any_origin))
            .with_state(Arc::new(Service { chain, signer }));
        // axum's server waits and goes on after a failure to accept, so it never ends.
        let server = tokio::spawn(async { drop(axum::serve(listener, router).await) });
        Ok(Self { address, server })
    }

    /// Where it serves.
    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    /// What a deployment file says of it.
    pub fn settings(&self) -> BeaconSettings {
        BeaconSettings::local(&self.url())
    }
}

impl Drop for LocalBeacon {
    fn drop(&mut self) {
        self.server.abort();
    }
}

impl Service {
    /// The newest round, by the time that the chain would give its next block. A quiet chain's newest
    /// block can be much older.
    async fn newest_round(&self) -> Result<u64, (StatusCode, &'static str)> {
        #[derive(Deserialize)]
        struct Pending {
            timestamp: U64,
        }

        let time = match self.chain.request("eth_getBlockByNumber", ("pending", false)).await {
            Ok(Some(Pending { timestamp })) => Ok(timestamp.to()),
            Ok(None) | Err(ChainError::Refused(_)) => {
                self.chain.head().await.map(|it| it.timestamp)
            }
            Err(error) => Err(error),
        };
        let time =
            time.map_err(|_| (StatusCode::SERVICE_UNAVAILABLE, "the chain is not running"))?;
        Ok(self.signer.network().round_at(time))
    }

    /// As in drand's API, round 0 stands for the newest.
    async fn beacon(&self, round: u64) -> Answer {
        let newest = self.newest_round().await?;
        if newest == 0 || round > newest {
            return Err((StatusCode::TOO_EARLY, "the chain's clock has not reached that round"));
        }
        let round = if round == 0 { newest } else { round };
        let signature = self.signer.sign(round);
        Ok(Json(json!({
            "round": round,
            "randomness": hex::encode(LocalNetwork::randomness(&signature)),
            "signature": hex::encode(signature),
        })))
    }
}

async fn info(State(service): Shared) -> Json<Value> {
    let network = service.signer.network();
    Json(json!({
        "public_key": hex::encode(network.public_key()),
        "period": network.period(),
        "genesis_time": network.genesis_time(),
        "hash": hex::encode(network.hash()),
        "groupHash": hex::encode(LocalNetwork::group_hash()),
        "schemeID": SCHEME,
        "metadata": {"beaconID": LocalNetwork::ID},
    }))
}

async fn latest(State(service): Shared) -> Answer {
    service.beacon(0).await
}

async fn public(State(service): Shared, Path(round): Path<u64>) -> Answer {
    service.beacon(round).await
}

/// A page on any origin may fetch beacons, as it may from drand's relays.
async fn allow_any_origin(response: Response) -> impl IntoResponse {
    ([(ACCESS_CONTROL_ALLOW_ORIGIN, "*")], response)
}
