//! Relayers that are down, hold back or lie.

use fairtradex::abi::IFairTraDEX::commitOrdersCall;
use fairtradex::deployment::Edition;
use fairtradex::relayer::api::CommitRequest;
use fairtradex::relayer::{RemoteRelayer, api};
use fairtradex::version::Version;
use fairtradex_harness::live::{BUY, ESCROW, LiveFixture, LiveSetup, QUOTE};
use fairtradex_harness::on_both_editions;
use fairtradex_harness::proxy::{Action, Proxy};
use fairtradex_harness::wait::until;
use serde_json::json;

/// A relayer that gives its terms honestly, and answers every commit with `status` and keeps it.
async fn keeps_commits(url: &str, status: u16) -> Proxy {
    let proxy = Proxy::start(url).await;
    proxy.set_rule(move |request| match request.path.as_str() {
        api::COMMITS => Action::Answer(status, json!({"error": "invalid_proof", "message": "no"})),
        _ => Action::Forward,
    });
    proxy
}

on_both_editions!(
    async fn a_client_fails_over_from_relayers_that_are_down_or_hold_back(edition: Edition) {
        let fixture = LiveFixture::start(edition).await;
        let (client, maker) = (fixture.client().await, fixture.operator().await);
        let (_relayer, url) = fixture.operator().await.relayer().await;
        let (down, holding) = (Proxy::start(&url).await, keeps_commits(&url, 202).await);
        down.set_rule(|_| Action::Answer(500, json!({})));

        let _buying =
            client.spawn(&format!("{BUY} --relayer {},{},{url}", down.url(), holding.url()));
        let _market = maker.spawn(QUOTE);
        fixture.until_committed(1, 1).await;
        fixture.end_commit().await;

        fixture.assert_bought(&client, &maker).await;
        assert!(holding.requests().iter().any(|request| request.path == api::COMMITS));
    }

    async fn a_commit_that_a_relayer_refused_and_then_lands_is_revealed(edition: Edition) {
        let fixture = LiveFixture::start(edition).await;
        let (client, maker) = (fixture.client().await, fixture.operator().await);
        let (_relayer, url) = fixture.operator().await.relayer().await;
        let liar = keeps_commits(&url, 422).await;
        let buying = client.spawn(&format!("{BUY} --relayer {} --timeout 15", liar.url()));
        buying.says("in case a relayer still lands the commit").await;

        let kept =
            liar.requests().into_iter().find(|request| request.path == api::COMMITS).unwrap();
        RemoteRelayer::new(&url, None)
            .unwrap()
            .commit(&serde_json::from_value(kept.body).unwrap())
            .await
            .unwrap();
        let _market = maker.spawn(QUOTE);
        fixture.until_committed(1, 1).await;
        fixture.end_commit().await;

        assert_eq!(buying.result().await["received"], "2");
        fixture.assert_bought(&client, &maker).await;
    }

    async fn neither_a_silent_relayer_nor_missing_confirmations_cost_the_escrow(edition: Edition) {
        let fixture = LiveFixture::start(edition).await;
        let (client, maker) = (fixture.client().await, fixture.operator().await);
        let (_relayer, url) = fixture.operator().await.relayer().await;
        let staller = Proxy::start(&url).await;
        let _held = staller.hang_at(true, |request| request.path == api::COMMITS);

        let _buying =
            client.spawn(&format!("{BUY} --relayer {} --confirmations 100000", staller.url()));
        let _market = maker.spawn(QUOTE);
        fixture.until_committed(1, 1).await;
        // Those confirmations never come, and half the reveal window is as long as it waits for them.
        fixture.skip(20 + 1_800).await;

        fixture.assert_bought(&client, &maker).await;
    }

    async fn a_client_gives_up_only_once_its_commits_have_expired(edition: Edition) {
        let fixture = LiveFixture::start(edition).await;
        let client = fixture.client().await;
        let (_relayer, url) = fixture.operator().await.relayer().await;
        let holding = keeps_commits(&url, 202).await;
        let buying = client.spawn(&format!("{BUY} --relayer {} --timeout 15", holding.url()));
        buying.says("in case a relayer still lands the commit").await;
        assert_eq!(client.note_statuses().await, ["in_use"]);
        assert!(buying.is_running());

        fixture.skip(120).await;

        buying.fails_with("not committed in time").await;
        assert_eq!(client.note_statuses().await, ["live"]);
        assert_eq!(fixture.gains(&client).await, [-ESCROW, 0]);
    }

    async fn a_separate_account_submits_when_no_relayer_serves(edition: Edition) {
        let fixture = LiveFixture::start(edition).await;
        let (client, maker, submitter) =
            (fixture.client().await, fixture.operator().await, fixture.operator().await);
        let nonce = async || {
            fixture.exchange.chain().nonce(client.address, Default::default()).await.unwrap()
        };
        let before = nonce().await;

        let _buying = client.spawn(&format!("{BUY} --submitter-key {}", submitter.key.unwrap()));
        let _market = maker.spawn(QUOTE);
        fixture.until_committed(1, 1).await;
        assert_eq!(nonce().await, before);
        fixture.end_commit().await;

        fixture.assert_bought(&client, &maker).await;
    }
);

/// The commit that `holder` was handed last, once it has been handed one.
async fn held(holder: &Proxy) -> CommitRequest {
    let last = || holder.requests().into_iter().rfind(|request| request.path == api::COMMITS);
    until("a commit", async || last().is_some()).await;
    serde_json::from_value(last().unwrap().body).unwrap()
}

#[tokio::test]
async fn a_relayer_cannot_hold_a_commit_into_the_last_quarter_of_the_window() {
    for version in [Version::V1, Version::V2] {
        let setup =
            LiveSetup { version, commit_window: 4_000, ..LiveSetup::new(Edition::Solidity) };
        let fixture = LiveFixture::mining(setup).await;
        let (early, late, operator) =
            (fixture.client().await, fixture.client().await, fixture.operator().await);
        let (_relayer, url) = operator.relayer().await;
        let now = fixture.exchange.chain().head().await.unwrap().timestamp;
        let opening = (now + 1).next_multiple_of(1_000);
        fixture.skip(opening - now).await;

        // One client proves while the exchange is idle, and one after the relayer's maker opens a round.
        let (mut commits, mut market) = (Vec::new(), None);
        for client in [&early, &late] {
            let holder = keeps_commits(&url, 202).await;
            let buying = client.spawn(&format!("{BUY} --relayer {}", holder.url()));
            commits.push(held(&holder).await.commit());
            buying.kill().await;
            market.get_or_insert_with(|| operator.spawn("maker quote --bid 1599 --offer 1600"));
            fixture.until_committed(0, 1).await;
        }
        assert_eq!(fixture.state().await.commitEnd, opening + 4_000);
        assert!(commits.iter().all(|commit| commit.spend.expiry == opening + 3_000));

        fixture.skip(3_001).await;
        let call = commitOrdersCall { round: 1, relayer: operator.address, commits };
        fixture.local.account(1).unwrap().send(fixture.exchange.call(call)).await.unwrap();
        assert_eq!(fixture.state().await.orderCommits, 0);
        early.spawn("resume").says("waiting for the next round").await;
    }
}

on_both_editions!(
    async fn a_commit_lands_on_a_quiet_chain_whose_clock_has_run_far_ahead(edition: Edition) {
        let fixture = LiveFixture::start_with(edition, &LiveSetup::new(edition).key, 60).await;
        let (client, submitter) = (fixture.client().await, fixture.operator().await.key.unwrap());
        fixture.steer("evm_increaseTime", [600]).await;
        let rpc = Proxy::start(fixture.local.url()).await;

        let _buying =
            client.through(rpc.url()).spawn(&format!("{BUY} --submitter-key {submitter}"));

        fixture.until_committed(1, 0).await;
        assert_eq!(rpc.requests().iter().filter(|it| it.sends::<commitOrdersCall>()).count(), 1);
    }
);
