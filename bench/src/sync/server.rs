//! A loopback server that stands for a node and a relayer of a made-up [`History`].

use std::collections::VecDeque;
use std::fmt::Write;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use alloy::primitives::{B256, Bytes, IntoLogData, U64, U256};
use alloy::sol_types::SolCall;
use anyhow::{Result, ensure};
use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::{get, post};
use axum::{Json, Router};
use fairtradex::abi::IFairTraDEX::{ledgerHashCall, stateCall};
use fairtradex::chain::Chain;
use fairtradex::encoding::Domain;
use fairtradex::ledger::Ledger;
use fairtradex::relayer::api::{self, Terms};
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tokio::task::JoinSet;

use super::history::History;

/// The path of the RPC that has a free plan's limits, and of the one that has only [`MAX_LOGS`].
pub const FREE: &str = "/free";
pub const PAID: &str = "/paid";
const FREE_BLOCKS: u64 = 10;
const FREE_RATE: usize = 4;
/// What providers commonly allow in one answer.
const MAX_LOGS: usize = 10_000;
/// The blocks whose state a node that keeps no archive has.
const RECENT_STATES: u64 = 128;
/// An idle relayer polls every three seconds, so its snapshot is this many blocks old.
const SNAPSHOT_AGE: u64 = 12;

/// It stops when dropped.
pub struct Server {
    pub url: String,
    shared: Arc<Shared>,
    _task: JoinSet<std::io::Result<()>>,
}

/// Blocks, logs, `state()` and `ledgerHash()` are made up. Every other request goes to a real exchange.
struct Shared {
    real: Chain,
    domain: Domain,
    history: History,
    ledger: Ledger,
    entries: Vec<u8>,
    /// The chain makes four blocks a second from here on.
    start: (Instant, u64),
    /// When the free plan's last requests were served.
    served: Mutex<VecDeque<Instant>>,
    requests: AtomicU64,
}

impl Server {
    pub async fn start(real: Chain, domain: Domain, history: History) -> Result<Self> {
        let (ledger, mut entries) = (history.ledger()?, Vec::new());
        ledger.snapshot_entries(|piece| entries.extend_from_slice(piece));
        let start = (Instant::now(), history.last_block() + SNAPSHOT_AGE);
        let (served, requests) = Default::default();
        let shared =
            Arc::new(Shared { real, domain, history, ledger, entries, start, served, requests });

        let Domain { chain_id, exchange } = domain;
        let terms = Terms { chain_id, exchange, relayer: exchange, accepting: true };
        let router = Router::new()
            .route(FREE, post(free))
            .route(PAID, post(paid))
            .route(api::STATUS, get(Json(terms)))
            .route(api::SNAPSHOT, get(snapshot))
            .with_state(shared.clone());
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        let (url, mut task) = (format!("http://{}", listener.local_addr()?), JoinSet::new());
        task.spawn(axum::serve(listener, router).into_future());
        Ok(Self { url, shared, _task: task })
    }

    /// The RPC requests since this was last asked, refused ones included.
    pub fn take_requests(&self) -> u64 {
        self.shared.requests.swap(0, Ordering::Relaxed)
    }

    pub fn snapshot_bytes(&self) -> usize {
        self.shared.entries.len()
    }
}

async fn snapshot(State(shared): State<Arc<Shared>>) -> Vec<u8> {
    let header = shared.ledger.snapshot_header(shared.domain, shared.head() - SNAPSHOT_AGE);
    [&header[..], &shared.entries].concat()
}

async fn free(
    State(shared): State<Arc<Shared>>,
    Json(request): Json<Value>,
) -> (StatusCode, String) {
    if shared.is_over_rate() {
        shared.requests.fetch_add(1, Ordering::Relaxed);
        return (StatusCode::TOO_MANY_REQUESTS, refusal(&request, "rate limit exceeded"));
    }
    (StatusCode::OK, shared.answer(&request, FREE_BLOCKS).await)
}

async fn paid(State(shared): State<Arc<Shared>>, Json(request): Json<Value>) -> String {
    shared.answer(&request, u64::MAX).await
}

fn refusal(request: &Value, message: &str) -> String {
    let error = json!({"code": -32000, "message": message});
    json!({"jsonrpc": "2.0", "id": request["id"], "error": error}).to_string()
}

impl Shared {
    fn head(&self) -> u64 {
        self.start.1 + (self.start.0.elapsed().as_millis() / 250) as u64
    }

    fn is_over_rate(&self) -> bool {
        let mut served = self.served.lock().expect("nothing panics under it");
        served.retain(|at| at.elapsed() < Duration::from_secs(1));
        let is_over = served.len() >= FREE_RATE;
        served.extend((!is_over).then(Instant::now));
        is_over
    }

    async fn answer(&self, request: &Value, max_blocks: u64) -> String {
        self.requests.fetch_add(1, Ordering::Relaxed);
        let method = request["method"].as_str().unwrap_or_default();
        match self.result(method, &request["params"], max_blocks).await {
            Ok(result) => {
                format!(r#"{{"jsonrpc":"2.0","id":{},"result":{result}}}"#, request["id"])
            }
            Err(error) => refusal(request, &error.to_string()),
        }
    }

    async fn result(&self, method: &str, params: &Value, max_blocks: u64) -> Result<String> {
        let head = self.head();
        let block =
            |number: &Value| serde_json::from_value(number.clone()).map_or(head, |n: U64| n.to());
        let calls = |selector: [u8; 4]| params[0]["data"] == json!(Bytes::from(selector));
        let result = match method {
            "eth_getLogs" => {
                let (from, to) = (block(&params[0]["fromBlock"]), block(&params[0]["toBlock"]));
                ensure!(to - from < max_blocks, "query exceeds max block range {max_blocks}");
                return self.logs(from, to);
            }
            // Whole blocks are asked for only to find the real deployment.
            "eth_getBlockByNumber" if params[1] != true => {
                let number = U256::from(block(&params[0]));
                json!({"number": number, "hash": B256::from(number), "timestamp": number, "gasLimit": "0x0"})
            }
            "eth_call" if calls(stateCall::SELECTOR) || calls(ledgerHashCall::SELECTOR) => {
                ensure!(block(&params[1]) + RECENT_STATES > head, "missing trie node");
                if calls(stateCall::SELECTOR) {
                    json!(Bytes::from(stateCall::abi_encode_returns(&self.history.state())))
                } else {
                    json!(self.ledger.running_hash())
                }
            }
            "eth_call" => self.real.request(method, (&params[0], "latest")).await?,
            _ => self.real.request(method, params).await?,
        };
        Ok(result.to_string())
    }

    fn logs(&self, from: u64, to: u64) -> Result<String> {
        let events = Vec::from_iter(self.history.events(from, to).take(MAX_LOGS + 1));
        ensure!(events.len() <= MAX_LOGS, "query returned more than {MAX_LOGS} results");
        let (mut logs, address) = (String::new(), self.domain.exchange);
        for (block, event) in events {
            let (log, hash) = (event.into_log_data(), B256::from(U256::from(block)));
            write!(
                logs,
                r#"{{"address":"{address:#x}","topics":{},"data":"{}","blockNumber":"{block:#x}","blockHash":"{hash}","transactionHash":"{hash}","transactionIndex":"0x0","logIndex":"0x0","removed":false}},"#,
                json!(log.topics()),
                log.data
            )?;
        }
        Ok(format!("[{}]", logs.trim_end_matches(',')))
    }
}
