//! The binary, on a machine that has only the mnemonic and a provider's free plan.

use fairtradex::deployment::Edition;
use fairtradex_harness::assert_has;
use fairtradex_harness::live::{BUY, LiveFixture, LiveSetup, QUOTE};
use serde_json::json;

use super::support::{provider, ranges};

#[tokio::test]
async fn a_restored_wallet_finds_its_pending_order_first_and_its_history_later() {
    let solidity = LiveSetup::new(Edition::Solidity);
    let setup = LiveSetup { chain: Edition::Stylus, commit_window: 60, ..solidity };
    let fixture = LiveFixture::quiet(setup).await;
    let (client, maker) = (fixture.client().await, fixture.operator().await);
    let (_relayer, url) = fixture.operator().await.relayer().await;
    let _keeper = fixture.operator().await.spawn("keeper");
    let (buying, _market) = (client.spawn(&format!("{BUY} --relayer {url}")), maker.spawn(QUOTE));
    fixture.until_committed(1, 1).await;
    fixture.end_commit().await;
    let fill = buying.result().await;
    fixture.until("the next round", |state| state.round == 2).await;
    fixture.steer("anvil_mine", [2_000, 0]).await;
    let buying = client.spawn(&format!("{BUY} --relayer {url}"));
    fixture.until_committed(1, 0).await;
    buying.kill().await;
    std::fs::remove_dir_all(&client.home).unwrap();
    let words = client.path("words.txt");
    std::fs::write(&words, &client.mnemonic).unwrap();
    let rpc = provider(fixture.local.url(), 10).await;
    let client = client.through(rpc.url());

    let recovering = client
        .spawn(&format!("recover --no-resume --relayer {url} --mnemonic-file {}", words.display()));

    let found = recovering.result().await;
    assert_has(&recovering.stderr(), "took a snapshot from relayer");
    assert_eq!(found["orders"][0]["status"], "sealed");
    assert_eq!(
        [&found["notes"][0]["unread"], &found["notes"][1]["unread"]],
        [&json!(true), &json!(null)]
    );
    assert_eq!(client.run("status").await["last_price"], fill["price"]);
    assert!(ranges(&rpc).len() < 20, "{:?}", ranges(&rpc));

    let history = client.run("history").await;
    assert_eq!((&history["orders"][0], &history["orders"][1]["status"]), (&fill, &json!("sealed")));
    assert_eq!(client.run("notes").await["notes"][0], json!({"note": 0, "status": "traded"}));
    assert!(ranges(&rpc).len() < 60, "{:?}", ranges(&rpc));

    fixture.end_commit().await;
    assert_eq!(client.run("resume").await["orders"][0]["status"], "settled");
    assert_has(&client.refusal("status --snapshot-from ftp://relayer").await, "must be an http");
}
