//! Time, mining and snapshots.

use std::time::Duration;

use alloy::primitives::U256;
use fairtradex_devnet::Config;
use serde_json::{Value, json};

use crate::node::{ETHER, NOBODY, Node, assert_mentions, number};

const START: u64 = 2_000_000_000;
/// Room for the wall clock to move during a test.
const SLACK: u64 = 500;

async fn start() -> Node {
    Node::with(Config { genesis_timestamp: Some(START), ..Config::default() }).await
}

/// Mines a block, and returns its time since [`START`].
async fn mine(node: &Node) -> u64 {
    node.rpc("evm_mine", json!([])).await;
    number(&node.head().await["timestamp"]) - START
}

#[tokio::test]
async fn time_runs_on_from_wherever_it_is_put() {
    let node = start().await;
    node.rpc("evm_increaseTime", json!(["0x3e8"])).await;
    assert!((1000..1000 + SLACK).contains(&mine(&node).await));
    node.rpc("evm_setNextBlockTimestamp", json!([START + 5000])).await;
    assert_eq!(mine(&node).await, 5000);
    assert!((5000..5000 + SLACK).contains(&mine(&node).await));
    assert_mentions(&node.refusal("evm_setNextBlockTimestamp", json!([START])).await, "lower");
}

#[tokio::test]
async fn a_timestamp_interval_replaces_the_clock_until_it_is_removed() {
    let node = start().await;
    node.rpc("anvil_setBlockTimestampInterval", json!([7])).await;
    node.rpc("evm_increaseTime", json!([1000])).await;
    assert_eq!([mine(&node).await, mine(&node).await], [7, 14]);
    assert_eq!(node.rpc("anvil_removeBlockTimestampInterval", json!([])).await, true);
    assert!(mine(&node).await >= 1000);
}

#[tokio::test]
async fn many_blocks_are_mined_at_once() {
    let node = start().await;
    node.rpc("anvil_mine", json!(["0x3", 1000])).await;
    node.rpc("evm_mine", json!([{"blocks": 2}])).await;
    let head = node.head().await;
    assert_eq!(head["number"], "0x5");
    assert!((3000..3000 + SLACK).contains(&(number(&head["timestamp"]) - START)));
}

#[tokio::test]
async fn blocks_come_by_the_clock_when_asked() {
    let block_time = Some(Duration::from_millis(10));
    let configured = Node::with(Config { block_time, ..Config::default() }).await;
    let switched = start().await;
    switched.rpc("evm_setIntervalMining", json!([1])).await;
    for node in [configured, switched] {
        assert_eq!(node.rpc("anvil_getAutomine", json!([])).await, false);
        let first_block = async {
            while node.head().await["number"] == "0x0" {
                tokio::time::sleep(Duration::from_millis(20)).await;
            }
        };
        tokio::time::timeout(Duration::from_secs(60), first_block).await.unwrap();
    }
}

#[tokio::test]
async fn a_revert_forgets_blocks_and_state_and_their_replacements_differ() {
    let node = start().await;
    node.rpc("anvil_setBlockTimestampInterval", json!([1])).await;
    let snapshot = node.rpc("evm_snapshot", json!([])).await;
    node.rpc("anvil_setBalance", json!([NOBODY, ETHER])).await;
    let later = node.rpc("evm_snapshot", json!([])).await;
    let old = node.transact(NOBODY, &[], ETHER).await;

    assert_eq!(node.rpc("evm_revert", json!([snapshot])).await, true);
    assert_eq!(node.rpc("evm_revert", json!([snapshot])).await, false);
    assert_eq!(node.rpc("evm_revert", json!([later])).await, false);
    assert_eq!(node.balance(NOBODY).await, U256::ZERO);
    assert_eq!(node.receipt(&old["transactionHash"]).await, Value::Null);

    let new = node.transact(NOBODY, &[], ETHER).await;
    assert_eq!(new["transactionHash"], old["transactionHash"]);
    assert_eq!(new["blockNumber"], old["blockNumber"]);
    assert_ne!(new["blockHash"], old["blockHash"]);
    assert_eq!(node.rpc("eth_getBlockByHash", json!([old["blockHash"], false])).await, Value::Null);
}

#[tokio::test]
async fn dropping_the_devnet_closes_its_port() {
    let node = start().await;
    node.head().await;
    let address = node.devnet.url().replace("http://", "");
    drop(node.devnet);
    let closed = async {
        while tokio::net::TcpStream::connect(&address).await.is_ok() {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(60), closed).await.unwrap();
}
