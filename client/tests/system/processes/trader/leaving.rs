//! Leaving before the reveal, on purpose or by being killed.

use fairtradex::abi::IFairTraDEX::revealOrderCall;
use fairtradex::deployment::Edition;
use fairtradex::relayer::api;
use fairtradex_harness::live::{BUY, LiveFixture};
use fairtradex_harness::proxy::Proxy;
use fairtradex_harness::wait::within;
use fairtradex_harness::{assert_has, on_both_editions};
use serde_json::json;

use super::support::{
    SAFE, answering, assert_filled, envelopes, join_with_market, opening_delays, sent_by,
    with_beacon,
};

on_both_editions!(
    async fn a_detached_order_is_filled_while_its_owner_sends_nothing(edition: Edition) {
        let fixture = LiveFixture::running(with_beacon(edition)).await.with_miner();
        let (client, (relayer, url)) =
            (fixture.prepaid_client().await, fixture.operator().await.relayer().await);
        let sent = sent_by(&fixture, &client).await;

        let left = client.run(&format!("{BUY} --detach --relayer {url}")).await;

        assert_eq!((&left["status"], &left["detached"]), (&json!("sealed"), &json!(true)));
        relayer.kill().await;
        for command in ["status", "history"] {
            let (_, said) = client.spawn(command).success().await;
            assert!(!said.contains("resume"), "{said}");
        }
        let (_market, _keeper) =
            (join_with_market(&fixture).await, fixture.operator().await.spawn("keeper"));
        fixture.skip(600 + 20).await;
        assert_filled(&fixture, &client).await;

        assert_eq!(client.run("history").await["orders"][0]["received"], "2");
        assert_eq!(client.run("resume").await["orders"], json!([]));
        assert_eq!(client.note_statuses().await, ["traded", "live"]);
        assert_eq!(client.run("notes").await["prepaid"]["trades"], 4);
        assert_eq!(sent_by(&fixture, &client).await, sent);
    }

    async fn a_trader_killed_at_any_point_after_its_envelope_gets_its_fill(edition: Edition) {
        let fixture = LiveFixture::running(with_beacon(edition)).await.with_miner();
        let (_relayer, url) = fixture.operator().await.relayer().await;
        let (mut clients, mut relayers) = (Vec::new(), Vec::new());
        for _ in 0..4 {
            clients.push(fixture.prepaid_client().await);
            relayers.push(Proxy::start(&url).await);
        }
        clients.push(fixture.prepaid_client().await);
        relayers.push(answering(&url, api::REVEALS, 422, "fee_too_low").await);
        let rpc = Proxy::start(fixture.local.url()).await;
        let handed_over = relayers[0].hang_at(true, |request| request.path == api::ENVELOPES);
        let later = [
            relayers[2].hang_at(false, |request| request.path == api::REVEALS),
            relayers[3].hang_at(true, |request| request.path == api::REVEALS),
            rpc.hang_at(false, |request| request.sends::<revealOrderCall>()),
        ];
        let start = |at: usize| {
            clients[at].through(rpc.url()).spawn(&format!("{BUY} --relayer {}", relayers[at].url()))
        };

        // Before it hears that the relayer has the envelope, and just after it sees it in the logs.
        let unanswered = start(0);
        within("the envelope", handed_over).await.unwrap();
        unanswered.kill().await;
        let buying = [1, 2, 3, 4].map(start);
        for process in &buying {
            process.says(SAFE).await;
        }
        buying[0].kill().await;
        assert_eq!(envelopes(&fixture).await, 5);
        let _market = join_with_market(&fixture).await;
        // Before a relayer has its signed reveal, after, and with its own reveal signed and unsent.
        fixture.end_commit().await;
        for (reached, process) in later.into_iter().zip(&buying[1..]) {
            within("the reveal", reached).await.unwrap();
            process.kill().await;
        }

        let _keeper = fixture.operator().await.spawn("keeper");
        fixture.skip(1_800 + 5).await;
        for client in &clients {
            assert_filled(&fixture, client).await;
        }
    }
);

#[tokio::test]
async fn each_flag_chooses_whether_there_is_an_envelope_and_who_reveals() {
    let fixture = LiveFixture::running(with_beacon(Edition::Stylus)).await.with_miner();
    let (_relayer, url) = fixture.operator().await.relayer().await;
    let mut orders = Vec::new();
    // The last has prepaid nothing, so its envelope is only a safety net.
    for (flag, is_prepaid, posted, sends) in [
        ("", true, 1, 0),
        ("--no-envelope", true, 1, 0),
        ("--self-reveal", true, 1, 1),
        ("--detach", false, 2, 1),
    ] {
        let client =
            if is_prepaid { fixture.prepaid_client().await } else { fixture.client().await };
        let (sent, buying) = (
            sent_by(&fixture, &client).await,
            client.spawn(&format!("{BUY} {flag} --relayer {url}")),
        );
        buying.says(if flag.is_empty() { SAFE } else { "staying to reveal" }).await;
        assert_eq!(envelopes(&fixture).await, posted, "{flag}");
        orders.push((client, buying, sent + sends));
    }
    assert_has(&orders[3].1.stderr(), "the prepaid balance of 0 ETH does not cover");
    // Both owners stay, so neither envelope opens before the middle of the reveal window.
    assert_eq!(opening_delays(&fixture).await.iter().filter(|&&delay| delay >= 1_800).count(), 2);
    let (_market, _keeper) =
        (join_with_market(&fixture).await, fixture.operator().await.spawn("keeper"));

    fixture.end_commit().await;

    for (client, buying, sent) in orders {
        assert_eq!(buying.result().await["received"], "2");
        assert_filled(&fixture, &client).await;
        assert_eq!(sent_by(&fixture, &client).await, sent);
    }
}

#[tokio::test]
async fn a_submitter_posts_the_envelope_and_resume_stays_to_reveal_a_detached_order() {
    let fixture = LiveFixture::running(with_beacon(Edition::Stylus)).await.with_miner();
    let (client, submitter) =
        (fixture.prepaid_client().await, fixture.operator().await.key.unwrap());
    let sent = sent_by(&fixture, &client).await;
    client.run(&format!("{BUY} --detach --submitter-key {submitter}")).await;
    assert_eq!(envelopes(&fixture).await, 1);
    let _market = join_with_market(&fixture).await;

    let resuming = client.spawn(&format!("resume --submitter-key {submitter}"));
    resuming.says(SAFE).await;
    // The deadline passes, and the beacon is still to come.
    let view = fixture.exchange.sync().await.unwrap();
    fixture.skip(view.state.commitEnd - view.head.timestamp).await;
    fixture.until("the reveal", |state| state.ordersRevealed == 1).await;
    let _keeper = fixture.operator().await.spawn("keeper");

    assert_eq!(resuming.result().await["orders"][0]["received"], "2");
    assert_eq!(sent_by(&fixture, &client).await, sent);
}

#[tokio::test]
async fn a_command_that_is_stopped_while_it_reveals_an_overdue_order_says_what_is_at_stake() {
    let fixture = LiveFixture::running(with_beacon(Edition::Solidity)).await.with_miner();
    let (client, (relayer, url)) =
        (fixture.prepaid_client().await, fixture.operator().await.relayer().await);
    client.run(&format!("{BUY} --detach --relayer {url}")).await;
    relayer.kill().await;
    fixture.skip(600 + 1_800).await;
    let rpc = Proxy::start(fixture.local.url()).await;
    let revealing = rpc.hang_at(false, |request| request.sends::<revealOrderCall>());
    let listing = client.through(rpc.url()).spawn("notes");
    within("the reveal", revealing).await.unwrap();

    listing.signal("TERM").await;

    assert_has(&listing.refusal().await, "stopped with unfinished orders: 1");
}
