//! The methods that read.

use alloy::hex;
use alloy::primitives::{Address, B256, U256};
use alloy::rpc::types::{Block, FeeHistory, Log};
use serde_json::{Value, json};

use crate::node::{ETHER, NOBODY, Node, assert_mentions, number, parse, request};
use crate::programs::{EVM_RELAY, storer};

/// EVM code that returns slot 0.
const READER: &[u8] = &hex!("5f 54 5f 52 6020 5f f3");

#[tokio::test]
async fn a_batch_is_answered_in_order_and_errors_have_their_codes() {
    let node = Node::start().await;
    let batch = json!([
        {"id": "a", "method": "eth_chainId"},
        {"id": 2, "method": "eth_nothing", "params": []},
        {"id": 3, "method": "eth_getBalance", "params": ["nobody"]},
        7,
    ]);
    let replies = node.post(batch.to_string()).await;
    assert_eq!(replies[0], json!({"jsonrpc": "2.0", "id": "a", "result": "0x64aba"}));
    let codes = [1, 2, 3].map(|index| replies[index]["error"]["code"].clone());
    assert_eq!(codes, [-32601, -32602, -32600]);
    assert_eq!(node.post("{".into()).await["error"]["code"], -32700);
    assert_eq!(node.post("[".repeat(100_000)).await["error"]["code"], -32700);
}

#[tokio::test]
async fn a_revert_carries_its_data() {
    let node = Node::start().await;
    let reverter = node.place(&hex!("602a 5f 53 6001 5f fd")).await;
    for method in ["eth_call", "eth_estimateGas"] {
        let error = node.ask(method, json!([{"to": reverter}])).await.unwrap_err();
        assert_eq!(error, json!({"code": 3, "message": "execution reverted", "data": "0x2a"}));
    }
}

#[tokio::test]
async fn past_state_is_read_by_number_or_hash() {
    let node = Node::start().await;
    node.transact(NOBODY, &[], ETHER).await;
    let hash = node.head().await["hash"].clone();
    node.transact(NOBODY, &[], ETHER).await;
    node.rpc("anvil_setCode", json!([NOBODY, hex::encode_prefixed(READER)])).await;
    node.rpc("anvil_setStorageAt", json!([NOBODY, "0x0", B256::repeat_byte(1)])).await;

    for past in [json!("0x1"), json!({"blockNumber": "0x1"}), json!({"blockHash": hash})] {
        assert_eq!(node.rpc("eth_getBalance", json!([NOBODY, past])).await, json!(ETHER));
        assert_eq!(node.rpc("eth_getCode", json!([NOBODY, past])).await, "0x");
        assert_eq!(node.rpc("eth_call", json!([{"to": NOBODY}, past])).await, "0x");
        let slot = node.rpc("eth_getStorageAt", json!([NOBODY, "0x0", past])).await;
        assert_eq!(slot, json!(B256::ZERO));
    }
    assert_eq!(node.call(NOBODY, &[]).await, Ok([1; 32].into()));
    assert_mentions(&node.refusal("eth_getBalance", json!([NOBODY, "0x3"])).await, "not found");
}

#[tokio::test]
async fn overrides_hold_for_one_call() {
    let node = Node::start().await;
    let reader = node.place(READER).await;
    let [zero, one, two] = [0, 1, 2].map(B256::with_last_byte);
    node.rpc("anvil_setStorageAt", json!([reader, zero, one])).await;
    for (account, result) in [
        (json!({"stateDiff": {zero.to_string(): two}}), two),
        (json!({"stateDiff": {two.to_string(): two}}), one),
        (json!({"state": {two.to_string(): two}}), zero),
        (json!({"code": "0x475f5260205ff3", "balance": "0x2"}), two),
        (json!({}), one),
    ] {
        let params = json!([{"to": reader}, "latest", {reader.to_string(): account}]);
        assert_eq!(node.rpc("eth_call", params).await, json!(result), "{account}");
    }
}

#[tokio::test]
async fn an_estimate_is_enough_and_close_even_when_more_is_needed_than_used() {
    let node = Node::start().await;
    let (relay, storer) = (node.place(EVM_RELAY).await, node.install(&storer()).await);
    // Fails with less than 1,000,000 gas at hand.
    let demanding = node.place(&hex!("620f4240 5a 10 600a 57 00 5b fe")).await;
    let relayed = |word: u8| [storer.as_slice(), &[word; 32]].concat();
    for (to, data) in
        [(relay, relayed(1)), (relay, relayed(0)), (demanding, vec![]), (NOBODY, vec![])]
    {
        let mut call = request(to, &data, U256::ZERO);
        let estimate = number(&node.rpc("eth_estimateGas", json!([call])).await);
        call["gas"] = json!(estimate * 9 / 10);
        assert!(node.ask("eth_call", json!([call])).await.is_err());
        call["gas"] = json!(estimate);
        assert_eq!(node.send(call).await["status"], "0x1");
    }
}

#[tokio::test]
async fn logs_are_found_by_range_block_address_and_topic() {
    let node = Node::start().await;
    // Logs its input as a topic, twice.
    let logger = node.place(&hex!("5f35 5f 5f a1 5f35 5f 5f a1")).await;
    let [one, two] = [1, 2].map(B256::with_last_byte);
    let first = node.transact(logger, &one.0, U256::ZERO).await;
    node.rpc("anvil_mine", json!([20_000])).await;
    node.transact(logger, &two.0, U256::ZERO).await;

    let (early, late) = ([(1, 0), (1, 1)], [(20_002, 0), (20_002, 1)]);
    for (filter, expected) in [
        (json!({}), late.to_vec()),
        (json!({"fromBlock": "earliest", "address": [logger, NOBODY]}), [early, late].concat()),
        (json!({"fromBlock": "0x0", "toBlock": "0x5"}), early.to_vec()),
        (json!({"blockHash": first["blockHash"]}), early.to_vec()),
        (json!({"fromBlock": "0x0", "topics": [[two, B256::ZERO]]}), late.to_vec()),
        (json!({"fromBlock": "0x0", "address": Address::ZERO}), vec![]),
    ] {
        let logs: Vec<Log> = parse(&node.rpc("eth_getLogs", json!([filter])).await);
        let place = |log: &Log| (log.block_number.unwrap(), log.log_index.unwrap());
        assert_eq!(logs.iter().map(place).collect::<Vec<_>>(), expected, "{filter}");
    }
    let unknown = node.refusal("eth_getLogs", json!([{"blockHash": one}])).await;
    assert_mentions(&unknown, "not found");
}

#[tokio::test]
async fn blocks_and_fees_have_the_shapes_that_alloy_reads() {
    let node = Node::start().await;
    let receipt = node.transact(NOBODY, &[], ETHER).await;
    let block: Block =
        parse(&node.rpc("eth_getBlockByHash", json!([receipt["blockHash"], true])).await);
    assert_eq!(block.header.hash, block.header.inner.hash_slow());
    assert_eq!(block.transactions.txns().count(), 1);
    assert_eq!(node.rpc("eth_getBlockReceipts", json!(["0x1"])).await, json!([receipt]));
    assert_eq!(node.rpc("eth_getBlockByNumber", json!(["0x2", false])).await, Value::Null);

    let fees: FeeHistory = parse(&node.rpc("eth_feeHistory", json!(["0xa", "latest", [50]])).await);
    let tip = u128::from(number(&node.rpc("eth_maxPriorityFeePerGas", json!([])).await));
    assert_eq!(fees.reward, Some(vec![vec![0], vec![tip]]));
    let price = number(&node.rpc("eth_gasPrice", json!([])).await);
    assert_eq!(u128::from(price), fees.base_fee_per_gas[2] + tip);
}
