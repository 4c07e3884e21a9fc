//! What goes through a SOCKS5 proxy, and under which credentials.

use fairtradex::chain::Chain;
use fairtradex::deployment::Edition;
use fairtradex_harness::live::{BUY, LiveFixture};

use super::NodesFixture;
use super::socks::Socks;

#[tokio::test]
async fn each_order_has_a_circuit_that_neither_another_order_nor_the_node_shares() {
    let fixture = LiveFixture::start(Edition::Solidity).await;
    let (_relayer, url) = fixture.operator().await.relayer().await;
    let names = [("node.onion", fixture.local.url()), ("relayer.onion", &url)];
    let tor = Socks::start(&names, true).await;
    let client = fixture.newcomer().await.through("http://node.onion");
    let flags = format!("--socks5 {}", tor.address);
    client.run(&format!("register --count 2 --no-checkpoint {flags}")).await;
    fixture.keep().await;

    let buy = format!("{BUY} --relayer http://relayer.onion {flags}");
    client.spawn(&buy).says("the order is committed").await;
    let first = tor.circuits("relayer.onion");
    let _second = client.spawn(&buy);
    fixture.until_committed(2, 0).await;

    let (relayer, node) = (tor.circuits("relayer.onion"), tor.circuits("node.onion"));
    assert!(!first.is_empty() && relayer.len() > first.len(), "{relayer:?}");
    assert!(node.is_disjoint(&relayer) && !node.contains("") && !relayer.contains(""));
}

#[tokio::test]
async fn one_program_keeps_its_orders_and_its_submitter_apart() {
    use alloy::primitives::B256;

    let fixture = NodesFixture::start().await;
    let names = [("node.onion", fixture.first.url()), ("relayer.onion", fixture.second.url())];
    let tor = Socks::start(&names, true).await;
    let socks5 = Some(tor.address.clone());
    let routes = fairtradex::relayer::Routes {
        relayers: vec!["http://relayer.onion".into()],
        socks5: socks5.clone(),
    };
    for order in [1, 2, 1].map(B256::repeat_byte) {
        routes.open_for(order).unwrap()[0].why_not_landed(order).await;
    }
    let options = fixture.options().with_socks5(socks5);
    let chain = Chain::connect_with(&["http://node.onion"], options).await.unwrap();
    chain.isolated().unwrap().head().await.unwrap();

    assert_eq!([tor.circuits("relayer.onion").len(), tor.circuits("node.onion").len()], [2, 2]);
}

#[tokio::test]
async fn a_proxy_without_credentials_serves_and_a_dead_one_is_not_gone_around() {
    let fixture = NodesFixture::start().await;
    let ssh = Socks::start(&[("node.onion", fixture.local.url())], false).await;
    let options = fixture.options().with_socks5(Some(ssh.address.clone()));
    let chain = Chain::connect_with(&["http://node.onion"], options.clone()).await.unwrap();
    chain.head().await.unwrap();

    let before = ssh.connections();
    Chain::connect_with(&[fixture.local.url()], options).await.unwrap();
    assert_eq!(ssh.connections(), before, "a node on this machine is reached directly");

    ssh.cut().await;
    drop(ssh);
    fairtradex_harness::assert_has(&chain.head().await.unwrap_err().to_string(), "socks");
}
