//! What a trader says when it stops, and what it does not stop for.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use fairtradex::deployment::Edition;
use fairtradex::relayer::api;
use fairtradex_harness::live::{BUY, LiveFixture};
use fairtradex_harness::proxy::{Action, Proxy};
use fairtradex_harness::{User, assert_has};

use super::support::{answering, assert_filled, join_with_market};

/// A client whose order is committed, and whose program has been killed.
async fn committed(fixture: &LiveFixture) -> User {
    let (client, submitter) = (fixture.client().await, fixture.operator().await.key.unwrap());
    let buying = client.spawn(&format!("{BUY} --submitter-key {submitter}"));
    buying.says("the order is committed").await;
    buying.kill().await;
    client
}

#[cfg(unix)]
#[tokio::test]
async fn every_stop_signal_says_what_is_at_stake_and_by_when() {
    let fixture = LiveFixture::start(Edition::Solidity).await;
    let client = committed(&fixture).await;
    let reveal_end = fixture.exchange.sync().await.unwrap().reveal_end();
    let time_of_day = format!(
        "T{:02}:{:02}:{:02}Z",
        reveal_end / 3_600 % 24,
        reveal_end / 60 % 60,
        reveal_end % 60
    );

    for (command, signal) in [("resume", "TERM"), ("recover", "HUP"), ("resume", "INT")] {
        let following = client.spawn(command);
        following.says("the order is committed").await;
        following.signal(signal).await;

        let said = following.refusal().await;
        for part in
            [r#""code":"interrupted""#, "escrow of 10000 USDC", &time_of_day, "fairtradex resume"]
        {
            assert_has(&said, part);
        }
    }
}

#[tokio::test]
async fn resume_outlasts_a_node_that_refuses_and_a_journal_that_is_damaged() {
    let fixture = LiveFixture::start(Edition::Solidity).await;
    let (client, rpc) = (committed(&fixture).await, Proxy::start(fixture.local.url()).await);
    let _market = join_with_market(&fixture).await;
    let journal =
        std::fs::read_dir(client.home.join("orders")).unwrap().map(|it| it.unwrap().path());
    for file in journal.filter(|path| path.extension().is_some_and(|it| it == "json")) {
        std::fs::write(file, "{").unwrap();
    }
    let is_back = Arc::new(AtomicBool::new(false));
    let serves = is_back.clone();
    // It connects, and then cannot sync.
    rpc.set_rule(move |request| {
        match request.shows::<fairtradex::abi::IFairTraDEX::stateCall>() && !serves.load(SeqCst) {
            true => {
                Action::Answer(200, serde_json::json!({"jsonrpc": "2.0", "id": 1, "result": "0x"}))
            }
            false => Action::Forward,
        }
    });
    let resuming = client.through(rpc.url()).spawn("resume");
    resuming.says("does not answer state()").await;

    is_back.store(true, SeqCst);
    fixture.end_commit().await;

    resuming.fails_with("is not a valid order journal").await;
    assert_eq!(fixture.gains(&client).await[1], 2 * fairtradex_harness::live::WETH);
}

#[tokio::test]
async fn an_order_on_another_exchange_is_named_with_its_file() {
    let (old, new) = tokio::join!(
        LiveFixture::start(Edition::Stylus),
        LiveFixture::start_quiet(Edition::Solidity)
    );
    let client = committed(&old).await;
    let moved = User {
        deployment: new.folder.path().join("deployment.json"),
        ..client.through(new.local.url())
    };

    for command in ["resume", "notes"] {
        let (_, said) = moved.spawn(command).success().await;
        assert_has(&said, &format!("another exchange, {}", old.exchange.deployment().address));
        assert_has(&said, &format!("delete {}", client.home.join("orders").display()));
        assert!(!said.contains("unfinished orders"), "{said}");
    }

    let (_resuming, _market) = (client.spawn("resume"), join_with_market(&old).await);
    old.end_commit().await;
    assert_filled(&old, &client).await;
}

#[tokio::test]
async fn commits_that_arrive_expired_are_blamed_on_the_clock() {
    // This chain is a day ahead of the machine.
    let fixture = LiveFixture::start(Edition::Solidity).await;
    let (client, (_relayer, url)) =
        (fixture.client().await, fixture.operator().await.relayer().await);
    let refusing = answering(&url, api::COMMITS, 409, "expired").await;
    let buying = client.spawn(&format!("{BUY} --relayer {} --timeout 15", refusing.url()));
    buying.says("in case a relayer still lands the commit").await;
    fixture.skip(120).await;

    let said = buying.refusal().await;

    assert_has(&said, r#""code":"clock_wrong""#);
    assert!(!said.contains("other relayers"), "{said}");
}
