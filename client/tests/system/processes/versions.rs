//! Each version of the contracts, served by its own rules.

use fairtradex::abi::IFairTraDEX::{keyHashCall, ledgerHashCall, versionCall};
use fairtradex::deployment::Edition;
use fairtradex::reveal::BatchSender;
use fairtradex::version::Version;
use fairtradex_harness::User;
use fairtradex_harness::live::{ESCROW, LiveFixture, LiveSetup, USDC};
use fairtradex_harness::on_both_editions;
use fairtradex_harness::proxy::{Action, Proxy, Request};
use serde_json::{Value, json};

/// An honest market, a tighter one, and a bid that takes the whole of the tighter one's offer.
const CROSSED: [&str; 3] = [
    "--bid 1539.23 --offer 1540.77",
    "--bid 1540 --offer 1540 --bid-size 80000 --offer-size 51.948051948051948052",
    "--bid 10000 --offer 10001 --bid-size 80000 --max-deviation any",
];

/// Plays a market buy against [`CROSSED`] with every command, and returns its price.
async fn play_crossed_book(edition: Edition, version: Version) -> Value {
    let fixture = LiveFixture::mining(LiveSetup { version, ..LiveSetup::new(edition) }).await;
    let (client, (_relayer, url)) =
        (fixture.newcomer().await, fixture.operator().await.relayer().await);
    let (_keeper, file) = (fixture.operator().await.spawn("keeper"), read_file(&client));
    client.run("register").await;

    let mut makers = Vec::new();
    for market in CROSSED {
        makers.push(fixture.operator().await.spawn(&format!("maker quote {market} --join")));
    }
    let buying = client.spawn(&format!("buy 10000 USDC --market --relayer {url}"));
    fixture.until_committed(1, 3).await;
    let warned = buying.stderr().contains("give --limit or --slippage instead of --market");
    assert_eq!(warned, version == Version::V1);
    fixture.end_commit().await;

    let (fill, honest) = (buying.result().await, makers[0].result().await);
    assert_eq!((&fill["spent"], &fill["outcome"]), (&json!("10000"), &json!("filled")));
    assert_eq!(honest["offer"]["spent"] == "0", version == Version::V1);
    assert_eq!(fixture.gains(&client).await[0], -10_000 * USDC - ESCROW);
    fixture.until("the round to end", |state| state.round == 2).await;
    let audit = client.run("round 1").await;
    assert_eq!((&audit["verified"], &audit["price"]), (&json!(true), &fill["price"]));
    assert_eq!(client.run("history").await["orders"], json!([fill]));
    assert_eq!(client.run("status").await["version"], version.number());

    client.run(&format!("withdraw --relayer {url}")).await;
    assert_eq!(client.note_statuses().await, ["traded", "withdrawn"]);
    assert_eq!(read_file(&client), file);
    fill["price"].clone()
}

fn read_file(user: &User) -> Value {
    serde_json::from_slice(&std::fs::read(&user.deployment).unwrap()).unwrap()
}

fn mark_file(user: &User, version: Version) {
    let mut file = read_file(user);
    file["version"] = version.number().into();
    std::fs::write(&user.deployment, file.to_string()).unwrap();
}

on_both_editions!(
    async fn version_1_clears_a_crossed_book_without_the_honest_offer(edition: Edition) {
        assert_eq!(play_crossed_book(edition, Version::V1).await, "1732.5");
    }

    async fn version_2_clears_the_same_book_at_the_honest_offer(edition: Edition) {
        assert_eq!(play_crossed_book(edition, Version::V2).await, "1540.77");
    }

    async fn a_file_of_the_other_version_is_refused(edition: Edition) {
        for (version, other) in [(Version::V1, Version::V2), (Version::V2, Version::V1)] {
            let fixture =
                LiveFixture::quiet(LiveSetup { version, ..LiveSetup::new(edition) }).await;
            let user = fixture.operator().await;
            let batches =
                BatchSender::new(fixture.exchange.clone(), fixture.local.account(1).unwrap());
            assert_eq!(batches.is_ok(), version == Version::V2);

            mark_file(&user, other);
            let cause = format!("answers as version {version}");
            user.spawn("keeper --once").fails_with(&cause).await;
        }
    }
);

#[tokio::test]
async fn a_failing_rpc_is_never_taken_for_version_1() {
    let fixture = LiveFixture::start_quiet(Edition::Solidity).await;
    let rpc = Proxy::start(fixture.local.url()).await;
    let user = fixture.operator().await.through(rpc.url());
    // With this file, a client that took the exchange for version 1 would go on.
    mark_file(&user, Version::V1);
    let error = |text| json!({"jsonrpc": "2.0", "id": 1, "error": {"code": 3, "message": text}});
    let empty = json!({"jsonrpc": "2.0", "id": 1, "result": "0x"});

    for (status, answer) in [
        (502, Value::Null),
        (200, error("out of gas")),
        (200, empty),
        (200, error("execution reverted")),
    ] {
        // It fails that one request, or every call of the exchange from then on.
        for lasting in [false, true] {
            let (answer, mut failed) = (answer.clone(), false);
            rpc.set_rule(move |request: &Request| {
                let follows = request.shows::<keyHashCall>() || request.shows::<ledgerHashCall>();
                if request.shows::<versionCall>() || (failed && lasting && follows) {
                    failed = true;
                    return Action::Answer(status, answer.clone());
                }
                Action::Forward
            });
            user.spawn("status").fails_with("could not read the version").await;
        }
    }
}
