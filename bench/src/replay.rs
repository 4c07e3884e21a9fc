//! A loopback RPC that shows a real exchange with far more notes than there is time to register.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::{Arc, RwLock};

use alloy::primitives::{Address, B256, Bytes, LogData, U64, U256};
use alloy::sol_types::{SolCall, SolEvent};
use anyhow::{Context, Result};
use axum::Json;
use axum::extract::State as Shared;
use fairtradex::abi::IFairTraDEX::{Checkpointed, NoteAdded, stateCall};
use fairtradex::abi::State;
use fairtradex::chain::Chain;
use fairtradex_circuits::Tree;
use fairtradex_harness::Fixture;
use serde_json::{Value, json};
use tokio::net::TcpListener;

/// What providers commonly allow in one answer.
const MAX_LOGS: usize = 10_000;

/// Block `n` registers the `n`th leaf. Blocks, logs and `state()` are made up here, and every other
/// request goes to the real exchange.
pub struct Replay {
    chain: Chain,
    exchange: Address,
    idle: State,
    tree: Tree,
    /// The root at each block that makes a checkpoint. The last is the head.
    checkpoints: RwLock<BTreeMap<usize, U256>>,
}

impl Replay {
    /// Serves until the runtime ends, at the URL that is returned.
    pub async fn start(fixture: &Fixture, tree: Tree) -> Result<(Arc<Self>, String)> {
        let (chain, exchange) = (fixture.chain().clone(), fixture.exchange().deployment().address);
        let replay = Arc::new(Self {
            chain,
            exchange,
            idle: fixture.state().await,
            tree,
            checkpoints: RwLock::default(),
        });
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        let url = format!("http://{}", listener.local_addr()?);
        let router = axum::Router::new().fallback(respond).with_state(replay.clone());
        tokio::spawn(axum::serve(listener, router).into_future());
        Ok((replay, url))
    }

    /// Makes the chain end with `notes` notes, and a checkpoint of them.
    pub fn end_at(&self, notes: usize) -> Result<()> {
        let root = self.tree.root_at(notes).context("the tree has too few leaves")?;
        let mut checkpoints = self.checkpoints.write().expect("nothing panics under it");
        checkpoints.retain(|&block, _| block < notes);
        checkpoints.insert(notes, root);
        Ok(())
    }

    async fn result(&self, method: &str, params: &Value) -> Result<String> {
        let checkpoints = self.checkpoints.read().expect("nothing panics under it").clone();
        let head = *checkpoints.keys().last().context("the chain is empty")?;
        let block =
            |number: &Value| serde_json::from_value(number.clone()).map_or(head, |n: U64| n.to());
        let result = match method {
            "eth_getLogs" => {
                return self.logs(
                    block(&params[0]["fromBlock"]),
                    block(&params[0]["toBlock"]),
                    &checkpoints,
                );
            }
            "eth_getBlockByNumber" => {
                let number = U256::from(block(&params[0]));
                json!({"number": number, "hash": B256::from(number), "timestamp": number, "gasLimit": "0x0"})
            }
            "eth_call" if params[0]["data"] == json!(Bytes::from(stateCall::SELECTOR)) => {
                let notes = u32::try_from(head)?;
                let state =
                    State { leafCount: notes, checkpointedLeaves: notes, ..self.idle.clone() };
                json!(Bytes::from(stateCall::abi_encode_returns(&state)))
            }
            _ => self.chain.request(method, params).await?,
        };
        Ok(result.to_string())
    }

    fn logs(&self, from: usize, to: usize, checkpoints: &BTreeMap<usize, U256>) -> Result<String> {
        anyhow::ensure!(to - from < MAX_LOGS, "the range holds more than {MAX_LOGS} logs");
        let mut logs = String::new();
        let mut write = |block: usize, index: u8, log: LogData| {
            let (address, hash, topic) =
                (self.exchange, B256::from(U256::from(block)), log.topics()[0]);
            write!(
                logs,
                r#"{{"address":"{address:#x}","topics":["{topic}"],"data":"{}","blockNumber":"{block:#x}","blockHash":"{hash}","transactionHash":"{hash}","transactionIndex":"0x0","logIndex":"{index:#x}","removed":false}},"#,
                log.data
            )
        };
        for block in from..=to {
            let (notes, leaf) = (u32::try_from(block)?, self.tree.leaves()[block - 1]);
            write(block, 0, NoteAdded { index: notes - 1, leaf }.encode_log_data())?;
            if let Some(&root) = checkpoints.get(&block) {
                write(block, 1, Checkpointed { root, leafCount: notes }.encode_log_data())?;
            }
        }
        Ok(format!("[{}]", logs.trim_end_matches(',')))
    }
}

async fn respond(Shared(replay): Shared<Arc<Replay>>, Json(request): Json<Value>) -> String {
    let id = &request["id"];
    match replay.result(request["method"].as_str().unwrap_or_default(), &request["params"]).await {
        Ok(result) => format!(r#"{{"jsonrpc":"2.0","id":{id},"result":{result}}}"#),
        Err(error) => json!({"jsonrpc": "2.0", "id": id, "error": {"code": -32000, "message": error.to_string()}}).to_string(),
    }
}
