//! Sending transactions, and the pool.

use alloy::eips::Encodable2718;
use alloy::eips::eip7702::Authorization;
use alloy::hex;
use alloy::network::{EthereumWallet, NetworkTransactionBuilder};
use alloy::primitives::{Bytes, U64, U256, address};
use alloy::signers::SignerSync;
use fairtradex_devnet::accounts;
use serde_json::{Value, json};

use crate::node::{ETHER, NOBODY, Node, assert_mentions, number, parse, sender};
use crate::programs::{EVM_RELAY, relay};

const GWEI: u64 = 1_000_000_000;

/// The parameters that send a signed transfer, with some of its fields changed.
async fn signed(changes: Value) -> Value {
    let mut fields = json!({
        "to": NOBODY, "value": "0x1", "nonce": 0, "gas": 30_000, "chainId": 412_346,
        "maxFeePerGas": 2 * GWEI, "maxPriorityFeePerGas": 1,
    });
    fields.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    let request: alloy::rpc::types::TransactionRequest = parse(&fields);
    let tx = request.build(&EthereumWallet::from(accounts()[0].clone())).await.unwrap();
    json!([Bytes::from(tx.encoded_2718())])
}

async fn submit(node: &Node, changes: Value) -> Value {
    node.rpc("eth_sendRawTransaction", signed(changes).await).await
}

async fn assert_refused(node: &Node, changes: Value, reason: &str) {
    assert_mentions(&node.refusal("eth_sendRawTransaction", signed(changes).await).await, reason);
}

#[tokio::test]
async fn the_accounts_are_anvils() {
    let node = Node::start().await;
    assert_eq!(sender(), address!("f39Fd6e51aad88F6F4ce6aB8827279cffFb92266"));
    let last = address!("a0Ee7A142d267C1f36714E4a8F75612F20a79720");
    assert_eq!(node.rpc("eth_accounts", json!([])).await[9], json!(last));
    assert_eq!(node.balance(last).await, ETHER * U256::from(10_000));
}

#[tokio::test]
async fn legacy_access_list_and_dynamic_fee_transactions_are_mined() {
    let node = Node::start().await;
    let legacy = json!({"gasPrice": GWEI, "maxFeePerGas": null, "maxPriorityFeePerGas": null});
    let mut listed = legacy.clone();
    listed["nonce"] = json!(1);
    listed["accessList"] = json!([{"address": NOBODY, "storageKeys": []}]);
    let kinds = [(legacy, 0, 21_000), (listed, 1, 23_400), (json!({"nonce": 2}), 2, 21_000)];
    for (changes, kind, gas) in kinds {
        let hash = submit(&node, changes).await;
        let receipt = node.receipt(&hash).await;
        assert_eq!((number(&receipt["type"]), number(&receipt["gasUsed"])), (kind, gas));
        let tx = node.rpc("eth_getTransactionByHash", json!([hash])).await;
        assert_eq!((&tx["from"], &tx["blockHash"]), (&json!(sender()), &node.head().await["hash"]));
    }
    assert_eq!(node.balance(NOBODY).await, U256::from(3));
}

#[tokio::test]
async fn bad_transactions_are_refused_in_geths_words() {
    let node = Node::start().await;
    submit(&node, json!({})).await;
    assert_refused(&node, json!({}), "nonce too low").await;
    for (mut changes, reason) in [
        (
            json!({"value": ETHER * U256::from(10_000)}),
            "insufficient funds for gas * price + value",
        ),
        (json!({"gas": 20_999}), "intrinsic gas too low"),
        (json!({"gas": 32_000_001}), "gas limit too high"),
        (json!({"chainId": 1}), "invalid chain id"),
        (json!({"maxFeePerGas": 1}), "less than block base fee"),
        (json!({"maxPriorityFeePerGas": 3 * GWEI}), "higher than max fee"),
        (json!({"gas": 1_000_000, "input": Bytes::from([0; 95_000])}), "oversized data"),
    ] {
        changes["nonce"] = json!(1);
        assert_refused(&node, changes, reason).await;
    }
    assert_mentions(&node.refusal("eth_sendRawTransaction", json!(["0x02c0"])).await, "decode");
}

#[tokio::test]
async fn a_large_transaction_pays_no_calldata_floor() {
    let node = Node::start().await;
    let hash = submit(&node, json!({"gas": 32_000_000, "input": Bytes::from([1; 94_000])})).await;
    assert_eq!(number(&node.receipt(&hash).await["gasUsed"]), 21_000 + 16 * 94_000);
}

#[tokio::test]
async fn a_waiting_transaction_can_be_replaced_or_dropped() {
    let node = Node::start().await;
    node.rpc("evm_setAutomine", json!([false])).await;
    let first = submit(&node, json!({})).await;
    assert_refused(&node, json!({}), "already known").await;
    assert_refused(&node, json!({"value": "0x2"}), "replacement transaction underpriced").await;
    let better = submit(&node, json!({"maxFeePerGas": 3 * GWEI})).await;
    let dropped = submit(&node, json!({"nonce": 1})).await;
    for (tag, nonce) in [("latest", "0x0"), ("pending", "0x2")] {
        assert_eq!(node.rpc("eth_getTransactionCount", json!([sender(), tag])).await, nonce);
    }
    assert_eq!(node.rpc("eth_getBalance", json!([NOBODY, "pending"])).await, "0x2");
    assert_eq!(node.rpc("eth_getTransactionByHash", json!([first])).await, Value::Null);
    assert_eq!(node.rpc("eth_getTransactionByHash", json!([better])).await["nonce"], "0x0");

    assert_eq!(node.rpc("anvil_dropTransaction", json!([dropped])).await, dropped);
    node.rpc("evm_mine", json!([])).await;
    assert_eq!(node.head().await["transactions"], json!([better]));
}

#[tokio::test]
async fn a_transaction_waits_for_the_gap_before_it_to_fill() {
    let node = Node::start().await;
    let late = submit(&node, json!({"nonce": 1})).await;
    assert_eq!(node.head().await["number"], "0x0");
    submit(&node, json!({})).await;
    assert_eq!(node.receipt(&late).await["status"], "0x1");
}

#[tokio::test]
async fn a_transaction_waits_while_the_base_fee_is_above_its_offer() {
    let node = Node::start().await;
    node.rpc("evm_setAutomine", json!([false])).await;
    let hash = submit(&node, json!({})).await;
    node.rpc("anvil_setNextBlockBaseFeePerGas", json!([U64::from(2 * GWEI + 1)])).await;
    node.rpc("evm_mine", json!([])).await;
    assert_eq!(number(&node.head().await["baseFeePerGas"]), 2 * GWEI + 1);
    assert_eq!(node.receipt(&hash).await, Value::Null);
    node.rpc("evm_mine", json!([])).await;
    assert_eq!(node.receipt(&hash).await["status"], "0x1");
}

#[tokio::test]
async fn only_an_impersonated_stranger_may_send() {
    let node = Node::start().await;
    node.rpc("anvil_setBalance", json!([NOBODY, ETHER])).await;
    node.rpc("anvil_setNonce", json!([NOBODY, "0x7"])).await;
    let transfer = json!({"from": NOBODY, "to": sender()});
    for (method, on, off) in [
        (
            "anvil_impersonateAccount",
            json!(NOBODY),
            ("anvil_stopImpersonatingAccount", json!(NOBODY)),
        ),
        (
            "anvil_autoImpersonateAccount",
            json!(true),
            ("anvil_autoImpersonateAccount", json!(false)),
        ),
    ] {
        node.rpc(method, json!([on])).await;
        assert_eq!(node.send(transfer.clone()).await["from"], json!(NOBODY));
        node.rpc(off.0, json!([off.1])).await;
        let refusal = node.refusal("eth_sendTransaction", json!([transfer])).await;
        assert_mentions(&refusal, "unknown account");
    }
    assert_eq!(node.rpc("eth_getTransactionCount", json!([NOBODY])).await, "0x9");
}

#[tokio::test]
async fn an_account_delegated_by_eip_7702_runs_its_delegate_for_the_evm_and_for_stylus() {
    let (node, owner) = (Node::start().await, &accounts()[1]);
    // Returns the address that it runs as.
    let delegate = node.place(&hex!("30 5f 52 6020 5f f3")).await;
    let authorization = Authorization { chain_id: U256::ZERO, address: delegate, nonce: 0 };
    let signature = owner.sign_hash_sync(&authorization.signature_hash()).unwrap();
    let list = [authorization.into_signed(signature)];
    let (owner, answer) = (owner.address(), Bytes::from(owner.address().into_word()));

    let call = json!([{"to": owner, "authorizationList": list}]);
    assert_eq!(node.rpc("eth_call", call).await, json!(answer));
    assert_eq!(node.call(owner, &[]).await, Ok(Bytes::new()));
    assert_refused(&node, json!({"authorizationList": list}), "intrinsic gas too low").await;
    let hash = submit(&node, json!({"authorizationList": list, "gas": 46_000})).await;

    let receipt = node.receipt(&hash).await;
    assert_eq!((number(&receipt["type"]), number(&receipt["status"])), (4, 1));
    let code: Bytes = parse(&node.rpc("eth_getCode", json!([owner, "latest"])).await);
    assert_eq!(code, [&hex!("ef0100")[..], &delegate[..]].concat());
    for relay in [node.place(EVM_RELAY).await, node.install(&relay("call_contract")).await] {
        assert_eq!(node.call(relay, &owner[..]).await, Ok(answer.clone()));
    }
    let placed = node.place(&code).await;
    assert_eq!(node.call(placed, &[]).await, Ok(placed.into_word().into()));
}
