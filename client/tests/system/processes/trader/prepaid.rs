//! The prepaid balance, and reveals through relayers.

use fairtradex::deployment::Edition;
use fairtradex::relayer::api;
use fairtradex::version::Version;
use fairtradex_harness::live::{BUY, FEE, LiveFixture, LiveSetup};
use fairtradex_harness::{assert_has, on_both_editions};
use serde_json::json;

use super::support::{answering, assert_filled, join_with_market, sent_by};

#[tokio::test]
async fn the_balance_is_bought_shown_topped_up_and_taken_back_in_trades() {
    let fixture = LiveFixture::start_quiet(Edition::Solidity).await;
    let (client, heir) = (fixture.newcomer().await, fixture.operator().await);

    let (printed, said) = client.spawn_plain("register --no-checkpoint --trades 3").success().await;
    assert_has(&said, "0.006 ETH in fees, and 0.024 ETH to prepay 3 trades");
    assert_has(&printed, "prepaid 3 trades for 0.024 ETH");
    assert_eq!(client.run("top-up 2").await["prepaid"]["trades"], 5);
    assert_eq!(client.run("take-back 1").await["sent"]["amount"], "0.008");
    assert_has(&client.spawn_plain("notes").success().await.0, "prepaid trades: 4 (0.032 ETH");
    client.spawn("take-back 5").fails_with("only 0.032 ETH").await;

    let before = fixture.balances(heir.address).await[2];
    client.run(&format!("take-back --to {}", heir.address)).await;
    assert_eq!(fixture.balances(heir.address).await[2], before + 16 * FEE);
    assert_eq!(client.run("notes").await["prepaid"]["trades"], 0);
}

#[tokio::test]
async fn version_1_prepays_nothing_and_a_trader_who_would_leave_is_told_to_stay() {
    let setup = LiveSetup { version: Version::V1, ..LiveSetup::new(Edition::Solidity) };
    let fixture = LiveFixture::mining(setup).await;
    let (client, (_relayer, url)) =
        (fixture.prepaid_client().await, fixture.operator().await.relayer().await);
    for command in ["register --trades 1", "top-up", "take-back"] {
        client.spawn(command).fails_with("needs_version_2").await;
    }

    let buying = client.spawn(&format!("{BUY} --detach --relayer {url}"));
    buying.says("warning: this exchange is of version 1, which takes no envelopes; staying").await;
    let _market = join_with_market(&fixture).await;
    fixture.end_commit().await;

    assert_eq!(buying.result().await["received"], "2");
    assert_eq!(client.run("notes").await["prepaid"], json!(null));
}

#[tokio::test]
async fn a_pending_order_keeps_its_share_and_the_next_is_revealed_by_its_owner() {
    let fixture = LiveFixture::start(Edition::Solidity).await;
    let (client, (_relayer, url)) =
        (fixture.client().await, fixture.operator().await.relayer().await);
    client.run("register --trades 1 --no-checkpoint").await;
    fixture.keep().await;
    let (_keeper, sent) =
        (fixture.operator().await.spawn("keeper"), sent_by(&fixture, &client).await);
    let buy = format!("{BUY} --relayer {url}");

    let first = client.spawn(&buy);
    first.says("the order is committed").await;
    let second = client.spawn(&buy);
    second.says("does not cover the 0.016 ETH of this order and any still unrevealed").await;
    client.spawn("top-up").fails_with("top_up_beside_commit").await;
    client.spawn("take-back 1").fails_with("0.008 ETH is kept").await;
    let _market = join_with_market(&fixture).await;
    fixture.until_committed(2, 1).await;
    assert_eq!(
        sent_by(&fixture, &client).await,
        sent,
        "nothing may name the owner before the deadline"
    );
    fixture.end_commit().await;

    for buying in [&first, &second] {
        assert_eq!(buying.result().await["received"], "2");
    }
    assert_has(&first.stderr(), "has the signed reveal");
    assert_has(&second.stderr(), "revealed the order");
    assert_eq!(client.note_statuses().await, ["traded", "traded", "live", "live"]);
}

on_both_editions!(
    async fn a_signed_reveal_fails_over_and_in_the_end_its_owner_sends_it(edition: Edition) {
        // The honest relayer has a quarter of this window to land the reveal.
        let setup = LiveSetup { commit_window: 60, ..LiveSetup::new(edition) };
        let fixture = LiveFixture::mining(setup).await;
        let (lucky, unlucky) = (fixture.prepaid_client().await, fixture.prepaid_client().await);
        let (_relayer, url) = fixture.operator().await.relayer().await;
        let refusing = answering(&url, api::REVEALS, 422, "fee_too_low").await;
        let holding = answering(&url, api::REVEALS, 202, "").await;
        let bad = format!("{BUY} --relayer {},{}", refusing.url(), holding.url());
        let (served, unserved) = (lucky.spawn(&format!("{bad},{url}")), unlucky.spawn(&bad));
        let (_market, _keeper) =
            (join_with_market(&fixture).await, fixture.operator().await.spawn("keeper"));
        fixture.until_committed(2, 1).await;
        assert!(refusing.requests().iter().all(|request| request.path != api::REVEALS));

        fixture.end_commit().await;

        for (client, buying, by_owner) in [(&lucky, served, false), (&unlucky, unserved, true)] {
            let (_, said) = buying.success().await;
            assert_has(&said, "fee_too_low");
            assert_has(&said, "did not get the reveal on the chain in time");
            assert_eq!(said.contains("revealed the order"), by_owner, "{said}");
            assert_filled(&fixture, client).await;
        }
    }
);
