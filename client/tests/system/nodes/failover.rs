//! Nodes that are down, stuck, behind, or on another chain.

use std::time::Duration;

use alloy::primitives::{B256, U64};
use fairtradex::chain::Chain;
use fairtradex::deployment::Edition;
use fairtradex::local::Options;
use fairtradex_harness::assert_has;
use fairtradex_harness::live::LiveFixture;
use fairtradex_harness::proxy::{Action, Proxy, Request};
use serde_json::{Value, json};

use super::{NodesFixture, error, host, payer, payment, result};
use crate::processes::faults::committed_and_killed;

/// Answers as if `block` were the newest, but serves later blocks to whoever names them.
fn latest_is(block: u64, request: &Request) -> Action {
    let mut body = request.body.clone();
    let params = body["params"].as_array_mut().into_iter().flatten();
    for tag in params.filter(|param| *param == "latest" || *param == "pending") {
        *tag = json!(U64::from(block));
    }
    Action::Rewrite(body)
}

/// Answers as a node that has nothing after `block`, and still passes transactions on.
fn stuck_at(block: u64, request: &Request) -> Action {
    let asked = serde_json::from_value::<U64>(request.body["params"][0].clone());
    match request.method() {
        "eth_blockNumber" => result(json!(U64::from(block))),
        "eth_getTransactionReceipt" => result(Value::Null),
        "eth_getBlockByNumber" if asked.is_ok_and(|it| it > U64::from(block)) => {
            result(Value::Null)
        }
        _ => latest_is(block, request),
    }
}

#[tokio::test]
async fn a_node_that_fails_is_named_and_passed_over_until_it_has_recovered() {
    let faults: [fn() -> Action; 7] = [
        || error(200, -32603, "internal error"),
        || error(500, -32000, "something went wrong"),
        || error(200, -32099, "the upstream is unwell"),
        || Action::Answer(502, Value::Null),
        || error(429, 429, "too many requests"),
        || error(401, -32600, "Must be authenticated!"),
        || Action::Answer(200, json!("<html>")),
    ];
    for fault in faults {
        let fixture = NodesFixture::start().await;
        let chain = fixture.through_both().await;
        fixture.first.set_rule(move |_| fault());

        payer(&chain).send(payment()).await.unwrap();

        assert_has(&fixture.said(), &format!("the RPC at {}", host(&fixture.first)));
        assert_has(&fixture.said(), &format!("using the RPC at {}", host(&fixture.second)));
        fixture.first.set_rule(|_| Action::Forward);
        fixture.poll(&chain, 70).await;
        assert_has(chain.url().as_str(), host(&fixture.first));
    }
}

#[tokio::test]
async fn a_node_that_never_answers_is_passed_over() {
    let fixture = NodesFixture::start().await;
    let options = fixture.options().with_timeout(Duration::from_secs(3));
    let urls = [fixture.first.url(), fixture.second.url()];
    let chain = Chain::connect_with(&urls, options).await.unwrap();
    fixture.first.set_rule(|_| Action::Delay(Duration::from_secs(3600)));

    chain.gas_price().await.unwrap();

    assert_has(&fixture.said(), "timed out");
    assert_has(chain.url().as_str(), host(&fixture.second));
}

#[tokio::test]
async fn a_quiet_chain_is_not_a_stuck_node() {
    let fixture = NodesFixture::start().await;
    for chain in [fixture.through_first().await, fixture.through_both().await] {
        fixture.poll(&chain, 100).await;
        payer(&chain).send(payment()).await.unwrap();
        fixture.poll(&chain, 10).await;
    }
    assert_eq!(fixture.said(), "");
}

#[tokio::test]
async fn a_stuck_node_is_found_out_by_another() {
    let fixture = NodesFixture::start().await;
    let chain = fixture.through_both().await;
    fixture.first.set_rule(|request| stuck_at(0, request));
    fixture.poll(&chain, 5).await;
    fixture.steer("anvil_mine", [3]).await;

    assert_eq!(fixture.poll(&chain, 8).await, 3);

    assert_has(&fixture.said(), &format!("{} is stuck or behind", host(&fixture.first)));
}

#[tokio::test]
async fn a_transaction_sent_through_a_stuck_node_is_found_through_another() {
    let fixture = NodesFixture::start().await;
    fixture.first.set_rule(|request| stuck_at(0, request));
    payer(&fixture.through_both().await).send(payment()).await.unwrap();
    assert_eq!(fixture.payments().await, 1);
}

#[tokio::test]
async fn a_node_that_takes_transactions_and_drops_them_is_passed_over() {
    let fixture = NodesFixture::start().await;
    let chain = fixture.through_both().await;
    fixture.first.set_rule(|request| match request.method() {
        "eth_sendRawTransaction" => result(json!(B256::ZERO)),
        _ => Action::Forward,
    });

    payer(&chain).send(payment()).await.unwrap();

    assert_eq!(fixture.payments().await, 1);
    let named = host(&fixture.first);
    assert_has(&fixture.said(), &format!("{named} is stuck or behind: a transaction"));
    fixture.poll(&chain, 90).await;
    assert_has(chain.url().as_str(), host(&fixture.second));
}

#[tokio::test]
async fn a_lone_node_is_found_out_by_a_transaction() {
    let fixture = NodesFixture::start().await;
    let (chain, named) = (fixture.through_first().await, host(&fixture.first));
    fixture.first.set_rule(|request| stuck_at(0, request));

    assert!(payer(&chain).send(payment()).await.is_err());

    assert_has(&fixture.said(), &format!("{named} is stuck or behind: it has shown no block"));
    assert_eq!(fixture.payments().await, 1);
}

#[tokio::test]
async fn a_frozen_latest_block_is_named_and_worked_around() {
    let fixture = NodesFixture::start().await;
    let chain = fixture.through_first().await;
    fixture.first.set_rule(|request| latest_is(0, request));
    payer(&chain).send(payment()).await.unwrap();
    fixture.steer("anvil_mine", [3]).await;

    assert_eq!(fixture.poll(&chain, 3).await, 4);

    assert_has(&fixture.said(), "is stuck or behind: its newest block is 0");
}

#[tokio::test]
async fn on_a_chain_that_is_never_quiet_an_old_block_is_enough() {
    let fixture =
        NodesFixture::with(Options { chain_id: Some(42_161), ..Options::default() }).await;
    let chain = fixture.through_first().await;
    fixture.poll(&chain, 60).await;
    assert_eq!(fixture.said(), "");
    fixture.poll(&chain, 1).await;
    assert_has(&fixture.said(), "its newest block is 61 s old");
}

#[tokio::test]
async fn a_node_of_another_chain_is_never_used() {
    let fixture = NodesFixture::start().await;
    let other = NodesFixture::with(Options { chain_id: Some(5), ..Options::default() }).await;
    let urls = [fixture.first.url(), other.first.url()];
    let refusal = Chain::connect_with(&urls, fixture.options()).await.err().unwrap();
    assert_eq!(fairtradex::error::code(&refusal), Some("wrong_chain"));
    assert_has(&refusal.to_string(), &format!("{} serves chain 5", host(&other.first)));

    // It is down at the start, and the only one that is up later.
    other.first.set_rule(|_| Action::Answer(502, Value::Null));
    let chain = Chain::connect_with(&urls, fixture.options()).await.unwrap();
    other.first.set_rule(|_| Action::Forward);
    fixture.first.set_rule(|_| Action::Answer(502, Value::Null));
    assert!(chain.head().await.is_err());
    assert_has(&fixture.said(), "serves chain 5");
    assert!(other.first.requests().iter().all(|request| request.method() == "eth_chainId"));
}

#[tokio::test]
async fn an_order_is_revealed_past_a_dead_node_and_a_stuck_one() {
    let fixture = LiveFixture::start(Edition::Solidity).await;
    let (client, maker, _market) = committed_and_killed(&fixture).await;
    let url = fixture.local.url();
    let (dead, stuck) = (Proxy::start(url).await, Proxy::start(url).await);
    let block = fixture.exchange.chain().head().await.unwrap().number;
    dead.set_rule(|_| Action::Answer(503, Value::Null));
    stuck.set_rule(move |request| stuck_at(block, request));
    fixture.end_commit().await;

    let flags = [dead.url(), stuck.url(), url].map(|url| format!("--rpc-url {url}")).join(" ");
    let (_, said) = client.spawn(&format!("resume {flags}")).success().await;

    assert_has(&said, &format!("{} gave no usable answer", host(&dead)));
    assert_has(&said, &format!("{} is stuck or behind", host(&stuck)));
    fixture.assert_bought(&client, &maker).await;
    assert_eq!(client.through(&format!("{}, {url},", dead.url())).run("status").await["round"], 2);
}
