//! Envelopes among relayers, beacons, clocks and chains that misbehave, and what they show.

use std::collections::BTreeSet;
use std::time::Duration;

use alloy::primitives::Bytes;
use fairtradex::clock::{Clock, SystemClock};
use fairtradex::deployment::Edition;
use fairtradex::relayer::api;
use fairtradex_harness::live::{BUY, LiveFixture};
use fairtradex_harness::proxy::{Action, Proxy, Request};
use fairtradex_harness::wait::until;
use fairtradex_harness::{User, assert_has, on_both_editions};
use serde_json::{Value, json};

use super::support::{
    SAFE, answering, assert_filled, commits, envelopes, join_with_market, sent_by, with_beacon,
};

fn envelope_of(relayer: &Proxy) -> Option<Bytes> {
    let request = relayer.requests().into_iter().find(|request| request.path == api::ENVELOPES)?;
    Some(serde_json::from_value(request.body["envelope"].clone()).unwrap())
}

/// Waits until whoever is behind `rpc` has read the chain a few more times.
async fn polls(rpc: &Proxy) {
    let heads = || rpc.requests().iter().filter(|it| it.body["params"][0] == "latest").count();
    let before = heads();
    until("three more polls", async || heads() >= before + 3).await;
}

/// Every kind of request in `proxy`, with `client`'s address, block numbers and random fields left out.
fn outlines(proxy: &Proxy, client: &User) -> BTreeSet<String> {
    let outline = |request: &Request| {
        let mut body = request.body.clone();
        let random = ["/spend/proof", "/spend/serial", "/order_hash", "/memo", "/envelope"];
        for pointer in random {
            if let Some(field) = body.pointer_mut(pointer) {
                *field = field.to_string().len().into();
            }
        }
        for pointer in ["/id", "/params/0", "/params/1", "/params/0/fromBlock", "/params/0/toBlock"]
        {
            let is_number = |it: &&mut Value| {
                it.is_u64() || it.as_str().is_some_and(|it| it.len() < 9 && it.starts_with("0x"))
            };
            if let Some(number) = body.pointer_mut(pointer).filter(is_number) {
                *number = Value::Null;
            }
        }
        let headers = request
            .headers
            .iter()
            .filter(|(name, _)| !["host", "content-length"].contains(&name.as_str()));
        let headers: Vec<_> = headers.map(|(name, value)| (name.as_str(), value.len())).collect();
        json!([request.path, headers, body])
            .to_string()
            .to_lowercase()
            .replace(&format!("{:x}", client.address), "OWNER")
    };
    proxy.requests().iter().map(outline).collect()
}

on_both_editions!(
    async fn a_relayer_that_drops_alters_or_delays_an_envelope_costs_only_time(edition: Edition) {
        let fixture = LiveFixture::running(with_beacon(edition)).await.with_miner();
        let (_relayer, url) = fixture.operator().await.relayer().await;
        let dropping = answering(&url, api::ENVELOPES, 202, "").await;
        let (altering, delaying) = (Proxy::start(&url).await, Proxy::start(&url).await);
        altering.set_rule(|request| {
            let Some(text) = request.body["envelope"].as_str() else { return Action::Forward };
            let mut bytes = text.parse::<Bytes>().unwrap().to_vec();
            bytes[300] ^= 1;
            Action::Rewrite(json!({"envelope": Bytes::from(bytes)}))
        });
        delaying.set_rule(|request| match request.path == api::ENVELOPES {
            true => Action::Delay(Duration::from_secs(3)),
            false => Action::Forward,
        });
        let mut orders = Vec::new();
        for (relayer, posted) in [(&dropping, 0), (&altering, 1), (&delaying, 2)] {
            let client = fixture.prepaid_client().await;
            let buying = client.spawn(&format!("{BUY} --detach --relayer {}", relayer.url()));
            until("the envelope", async || {
                envelope_of(relayer).is_some() && envelopes(&fixture).await == posted
            })
            .await;
            orders.push((client, buying));
        }

        assert_eq!(orders[2].1.result().await["detached"], true);
        let (_market, _keeper) =
            (join_with_market(&fixture).await, fixture.operator().await.spawn("keeper"));
        assert!(orders[..2].iter().all(|(_, buying)| buying.is_running()));
        fixture.skip(600 + 20).await;

        for (_, buying) in &orders[..2] {
            assert_eq!(buying.result().await["received"], "2");
            assert_has(&buying.stderr(), "staying to reveal the order");
        }
        for (client, _) in &orders {
            assert_filled(&fixture, client).await;
        }
    }

    async fn with_drand_down_or_forged_a_later_command_reveals_and_a_late_beacon_serves(
        edition: Edition,
    ) {
        let fixture = LiveFixture::running(with_beacon(edition)).await.with_miner();
        let (real, file) =
            (fixture.beacon.as_ref().unwrap().url(), fixture.folder.path().join("deployment.json"));
        let drand = Proxy::start(&real).await;
        std::fs::write(&file, std::fs::read_to_string(&file).unwrap().replace(&real, drand.url()))
            .unwrap();
        drand.set_rule(|_| Action::Answer(503, Value::Null));
        let (returning, absent) = (fixture.prepaid_client().await, fixture.prepaid_client().await);
        let (_relayer, url) = fixture.operator().await.relayer().await;
        // An envelope is made without asking drand anything.
        for client in [&returning, &absent] {
            client.run(&format!("{BUY} --detach --relayer {url}")).await;
        }
        let (_market, _keeper) =
            (join_with_market(&fixture).await, fixture.operator().await.spawn("keeper"));
        let sent = sent_by(&fixture, &absent).await;
        fixture.skip(600 + 100).await;
        until("a request to drand", async || !drand.requests().is_empty()).await;

        // Quicknet's real signature of round 42, given for every round.
        let signature = "95a9f9f5b231b7714de1553105d8ffdf3dcda24cfdb1e689319bccf79a9c8ce430a91b811fbfaf763900bc998b5d686a";
        drand.set_rule(move |request| {
            let round: u64 = request.path.rsplit('/').next().unwrap().parse().unwrap_or(0);
            Action::Answer(200, json!({"round": round, "signature": signature}))
        });
        let asked = drand.requests().len();
        until("a forged beacon", async || drand.requests().len() > asked + 1).await;
        assert_eq!(fixture.state().await.ordersRevealed, 0);
        assert_eq!(returning.run("history").await["orders"][0]["status"], "revealed");

        drand.set_rule(|_| Action::Forward);
        assert_filled(&fixture, &returning).await;
        assert_filled(&fixture, &absent).await;
        assert_eq!(sent_by(&fixture, &absent).await, sent);
    }

    async fn a_chain_whose_clock_lags_gets_no_envelope(edition: Edition) {
        // Every block has the first one's time.
        let fixture = LiveFixture::mining(with_beacon(edition)).await;
        let (client, (_relayer, url)) =
            (fixture.prepaid_client().await, fixture.operator().await.relayer().await);
        let stopped_at = fixture.exchange.chain().head().await.unwrap().timestamp;
        until("the clocks to part", async || SystemClock.unix_time() > stopped_at + 8).await;
        let relayer = Proxy::start(&url).await;

        let buying = client.spawn(&format!("{BUY} --detach --relayer {}", relayer.url()));

        buying.says("s behind this machine's clock").await;
        let (_market, _keeper) =
            (join_with_market(&fixture).await, fixture.operator().await.spawn("keeper"));
        fixture.end_commit().await;
        assert_eq!(buying.result().await["received"], "2");
        assert_eq!(envelope_of(&relayer), None);
    }

    async fn a_trader_leaves_only_with_its_confirmations_and_is_called_back_by_a_reorg(
        edition: Edition,
    ) {
        let fixture = LiveFixture::running(with_beacon(edition)).await;
        let (client, (service, url)) =
            (fixture.prepaid_client().await, fixture.operator().await.relayer().await);
        let (rpc, relayer) = (Proxy::start(fixture.local.url()).await, Proxy::start(&url).await);
        let mine = async || fixture.steer("evm_mine", [(); 0]).await;
        let command = format!("{BUY} --detach --confirmations 3 --relayer {}", relayer.url());
        let buying = client.through(rpc.url()).spawn(&command);
        buying.says("the order is committed").await;

        mine().await;
        polls(&rpc).await;
        assert_eq!(envelope_of(&relayer), None);
        let before_envelope = fixture.steer("evm_snapshot", [(); 0]).await;
        mine().await;
        until("the envelope", async || envelopes(&fixture).await == 1).await;
        mine().await;
        polls(&rpc).await;
        assert!(buying.is_running());
        mine().await;
        assert_eq!(buying.result().await["detached"], true);

        service.kill().await;
        fixture.steer("evm_revert", [before_envelope]).await;
        fixture.steer("anvil_mine", [6]).await;
        assert_has(&client.spawn("notes").success().await.1, "run `fairtradex resume` now");
        assert_eq!(client.run("status").await["unfinished_orders"], 1);
    }

    async fn an_order_whose_envelope_is_out_is_never_sealed_again(edition: Edition) {
        let fixture = LiveFixture::running(with_beacon(edition)).await.with_miner();
        let (client, (service, url)) =
            (fixture.prepaid_client().await, fixture.operator().await.relayer().await);
        let (_spare, spare_url) = fixture.operator().await.relayer().await;
        let spare = Proxy::start(&spare_url).await;
        let before_commit = fixture.steer("evm_snapshot", [(); 0]).await;
        let buying = client.spawn(&format!("{BUY} --relayer {url},{}", spare.url()));
        buying.says(SAFE).await;

        service.kill().await;
        fixture.steer("evm_revert", [before_commit]).await;
        fixture.skip(1).await;
        buying.says("in case a relayer still lands the commit").await;
        fixture.skip(600).await;

        buying.fails_with("a reorg undid its commit").await;
        assert_eq!((commits(&spare), client.note_statuses().await), (0, vec!["live".into()]));
    }

    async fn a_buy_and_a_sell_look_the_same_with_their_envelopes(edition: Edition) {
        let fixture = LiveFixture::running(with_beacon(edition)).await.with_miner();
        let (buyer, seller) = (fixture.prepaid_client().await, fixture.prepaid_client().await);
        let (_relayer, url) = fixture.operator().await.relayer().await;
        // With the round open, both have the same expiry and the same beacon.
        let _market = fixture.operator().await.spawn("maker quote --bid 1599 --offer 1600");
        fixture.until_committed(0, 1).await;

        let mut seen = Vec::new();
        for (client, order) in [
            (&buyer, "buy 9999.5 --limit 1610 --max-width 7"),
            (&seller, "sell 0.01 --market --no-renew"),
        ] {
            std::fs::remove_dir_all(client.home.join("cache")).unwrap();
            let (rpc, relayer) =
                (Proxy::start(fixture.local.url()).await, Proxy::start(&url).await);
            let sent = sent_by(&fixture, client).await;
            client
                .through(rpc.url())
                .run(&format!("{order} --detach --relayer {}", relayer.url()))
                .await;

            let commit = relayer.requests().into_iter().find(|it| it.path == api::COMMITS).unwrap();
            let serial = commit.body["spend"]["serial"].as_str().unwrap()[2..].to_owned();
            let (asked, relayed) = (outlines(&rpc, client), outlines(&relayer, client));
            assert!(asked.iter().all(|request| !request.contains(&serial)));
            assert!(relayed.iter().all(|request| !request.contains("OWNER")));
            assert_eq!(sent_by(&fixture, client).await, sent);

            let envelope = envelope_of(&relayer).unwrap();
            assert!(!envelope.to_string().contains(&format!("{:x}", client.address)));
            let header = fairtradex::envelope::Label::of(&envelope[..].try_into().unwrap());
            seen.push((asked, relayed, envelope.len(), header.unwrap().beacon_round));
        }
        assert_eq!(seen[0], seen[1]);
    }
);
