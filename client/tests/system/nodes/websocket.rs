//! Nodes behind `ws://`.

use alloy::primitives::{Address, U256};
use fairtradex::chain::Chain;
use fairtradex::deployment::Edition;
use fairtradex_harness::assert_has;
use fairtradex_harness::live::LiveFixture;
use futures::future::try_join_all;

use super::NodesFixture;
use super::socks::Socks;

#[tokio::test]
async fn one_websocket_carries_many_requests_and_is_opened_again_when_it_breaks() {
    let fixture = LiveFixture::start_quiet(Edition::Solidity).await;
    let accounts: Vec<_> =
        (101..121).map(|wei| (Address::repeat_byte(wei), U256::from(wei))).collect();
    for &(account, wei) in &accounts {
        fixture.local.set_balance(account, wei).await.unwrap();
    }
    let tor = Socks::start(&[("node.onion", fixture.local.url())], true).await;
    let options =
        fairtradex::chain::ConnectOptions::default().with_socks5(Some(tor.address.clone()));
    let chain = Chain::connect_with(&["ws://node.onion"], options).await.unwrap();

    for connections in 1..=3 {
        let balances = try_join_all(accounts.iter().map(|&(account, _)| chain.balance(account)));
        assert!(balances.await.unwrap().into_iter().eq(accounts.iter().map(|&(_, wei)| wei)));
        assert_eq!(tor.connections(), connections);
        tor.cut().await;
    }

    let client = fixture.newcomer().await.through(&fixture.local.url().replace("http", "ws"));
    client.run("register --no-checkpoint").await;
    assert_eq!(client.note_statuses().await.len(), 1);
}

#[tokio::test]
async fn a_node_that_has_no_websocket_is_named_without_its_key() {
    let fixture = NodesFixture::start().await;
    let url = fixture.local.url().replace("http", "ws") + "/?key=a-secret-key";
    let refusal = Chain::connect_with(&[url], fixture.options()).await.err().unwrap().to_string();
    assert_has(&refusal, "opens no WebSocket");
    assert!(!refusal.contains("secret"), "{refusal}");
}
