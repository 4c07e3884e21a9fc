//! Providers' limits on the rate of requests and on the range of logs.

use std::time::Duration;

use alloy::primitives::{Address, B256};
use fairtradex::chain::LogsError;
use fairtradex::clock::Clock;
use fairtradex::deployment::Edition;
use fairtradex_harness::assert_has;
use fairtradex_harness::live::LiveFixture;
use fairtradex_harness::proxy::{Action, Proxy};

use super::{NodesFixture, error, host};
use crate::processes::faults::committed_and_killed;

const PUBLIC_LIMIT: &str = "Public RPC Rate Limit Hit, limit will reset in 60 seconds";

#[tokio::test]
async fn a_limit_of_a_minute_is_waited_out_while_connecting() {
    let fixture = NodesFixture::start().await;
    let clock = fixture.clock.clone();
    fixture.first.set_rule(move |_| match clock.now().as_secs() {
        ..60 => error(429, 429, PUBLIC_LIMIT),
        _ => Action::Forward,
    });

    assert_eq!(fixture.through_first().await.id(), fixture.local.chain().id());

    assert_has(&fixture.said(), host(&fixture.first));
    assert_has(&fixture.said(), "limits the rate");
    assert!(fixture.first.requests().len() < 10);
}

#[tokio::test]
async fn all_connections_to_a_node_share_its_pace() {
    let fixture = NodesFixture::start().await;
    let chain = fixture.through_first().await;
    let chains = [chain.isolated().unwrap(), chain];
    let (clock, mut served) = (fixture.clock.clone(), Vec::new());
    fixture.first.set_rule(move |_| {
        served.retain(|&at| clock.since(at) < Duration::from_secs(1));
        if served.len() == 4 {
            return error(429, -32005, "rate limit exceeded");
        }
        served.push(clock.now());
        Action::Forward
    });

    for chain in chains.iter().cycle().take(100) {
        chain.gas_price().await.unwrap();
    }

    let (asked, took) = (fixture.first.requests().len(), fixture.clock.now().as_secs());
    assert!(asked < 125 && took < 33, "{asked} requests in {took} s");
}

#[tokio::test]
async fn a_refused_page_of_logs_says_why() {
    let fixture = NodesFixture::start().await;
    let chain = fixture.through_first().await;
    let refused = async |status, code, message: &'static str| {
        fixture.first.set_rule(move |_| error(status, code, message));
        chain.logs_page(Address::ZERO, &[B256::ZERO], 0, 99).await.unwrap_err()
    };

    let range = refused(413, -32615, "eth_getLogs is limited to a 5 range").await;
    assert!(matches!(range, LogsError::RangeLimit { cap: Some(5), .. }), "{range:?}");
    let rate = refused(429, 429, PUBLIC_LIMIT).await;
    assert!(matches!(rate, LogsError::RateLimit { wait, .. } if wait.as_secs() == 60), "{rate:?}");
    assert!(matches!(refused(200, -32603, "internal error").await, LogsError::Other(_)));
}

#[tokio::test]
async fn resume_starts_however_long_its_node_refuses() {
    let fixture = LiveFixture::start(Edition::Solidity).await;
    let (client, maker, _market) = committed_and_killed(&fixture).await;
    let rpc = Proxy::start(fixture.local.url()).await;
    rpc.set_rule(|_| error(429, 429, "too many requests"));

    let resuming = client.through(rpc.url()).spawn("resume --rpc-timeout 1");
    resuming.says("what is not revealed loses its escrow").await;
    rpc.set_rule(|_| Action::Forward);
    fixture.end_commit().await;

    resuming.result().await;
    fixture.assert_bought(&client, &maker).await;
}
