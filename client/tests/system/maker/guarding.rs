//! Prices that are probably mistakes, and losses.

use std::fs;

use fairtradex::abi::Phase;
use fairtradex::deployment::Edition;
use fairtradex::version::Version;
use fairtradex_harness::{Client, Maker, assert_has};
use serde_json::Value;

use super::MakerFixture;

impl MakerFixture {
    /// Checks that the maker starts with these flags, and stops it.
    async fn accepts(&self, line: &str) {
        let maker = self.spawn(line);
        maker.says("waiting for a client").await;
        maker.kill().await;
    }

    /// A round that others play at 150, without this maker.
    async fn trade_at_150(&self, client: u64) {
        let makers = [Maker::new(0, 150, 150)];
        self.play_to(Phase::Idle, &[Client::buy(client, 1_500)], &makers).await;
    }
}

#[tokio::test]
async fn a_price_far_from_the_indicative_and_then_the_last_one_is_refused_on_both_versions() {
    for version in [Version::V1, Version::V2] {
        let fixture = MakerFixture::of_version(Edition::Solidity, version).await;
        for line in [
            "quote --bid 121 --offer 122",
            "quote --bid 82 --offer 83",
            "quote --bid 106 --offer 107 --max-deviation 5",
            "run --price 10000000000",
            "run --price 1",
        ] {
            let said = fixture.refusal(line).await;
            assert_has(&said, "the price that this exchange was made for, 100");
            assert_has(&said, "--max-deviation");
        }
        fixture.accepts("quote --join --bid 120 --offer 120").await;
        fixture.accepts("quote --join --bid 10 --offer 1000").await;
        fixture.accepts("run --price 300 --reference 290").await;

        fixture.trade_at_150(0).await;
        assert_has(&fixture.refusal("run --price 100").await, "the last clearing price, 150");
        fixture.accepts("run --price 170").await;
        assert_eq!(fixture.sent().await, 0);
    }
}

#[tokio::test]
async fn a_source_that_goes_wrong_pauses_the_quoting_and_others_trades_do_not() {
    let fixture = MakerFixture::open(Edition::Solidity).await;
    fs::write(fixture.user.path("price"), "100").unwrap();
    let maker = fixture.spawn("run --price-command cat~price");
    maker.says("waiting for a client").await;

    fs::write(fixture.user.path("price"), "1e10").unwrap();
    fixture.trade_at_150(0).await;
    let clients = [Client::buy(1, 1_000)];
    fixture.enrol(&clients).await;
    fixture.commit(&clients).await.succeeds();
    maker.says("price_too_far").await;
    assert_eq!(fixture.sent().await, 0);

    fs::write(fixture.user.path("price"), "100").unwrap();
    fixture.until_committed().await;
}

#[tokio::test]
async fn a_bad_fill_is_a_loss_and_ends_the_run_once_it_is_over_the_limit() {
    let (fixture, clients) =
        (MakerFixture::open(Edition::Solidity).await, [Client::sell(0, 1), Client::sell(1, 1)]);
    fixture.enrol(&clients).await;
    fs::write(fixture.user.path("price"), "1000").unwrap();
    let flags = "--width 20 --max-deviation any --max-loss 900 --json";
    let maker = fixture.spawn(&format!("run --price-command cat~price {flags}"));
    fixture.play(&clients[..1]).await;
    fs::write(fixture.user.path("price"), "1101").unwrap();
    fixture.play(&clients[1..]).await;

    assert_has(&maker.refusal().await, "has lost 1000 USDC, which is over its limit of 900 USDC");
    let lines: Vec<Value> = maker.stdout().lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!([&lines[0]["pnl"], &lines[0]["valued_at"]], ["-900", "100"]);
    assert_eq!([&lines[1]["pnl"], &lines[1]["valued_at"]], ["-100", "1000"]);

    assert!(fixture.spawn("resume").success().await.1.contains("no market is unfinished"));
    let restarted = fixture.refusal("run --price 1000 --max-deviation any").await;
    assert_has(&restarted, "stopped because it lost 1000 USDC");
    assert_has(&restarted, "--clear-stop");
    fixture.spawn("resume --clear-stop").success().await;
    fixture.accepts("run --price 1000 --max-deviation any").await;
}

#[tokio::test]
async fn a_fall_in_the_price_of_what_it_bought_counts_towards_the_limit() {
    let (fixture, clients) =
        (MakerFixture::open(Edition::Solidity).await, [Client::sell(0, 100), Client::sell(1, 1)]);
    fixture.enrol(&clients).await;
    fs::write(fixture.user.path("price"), "100").unwrap();
    let maker = fixture.spawn("run --price-command cat~price --width 200 --max-loss 949");
    fixture.play(&clients[..1]).await;
    fs::write(fixture.user.path("price"), "90").unwrap();
    fixture.play(&clients[1..]).await;

    assert_has(&maker.refusal().await, "has lost 950 USDC");
    assert_has(&maker.stdout(), "P&L 0 USDC, 100 USDC in all, or -950 USDC at this round's price");
}
