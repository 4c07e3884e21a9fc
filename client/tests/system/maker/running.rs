//! Round after round, around a price.

use std::fs;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::SystemTime;

use axum::{Router, routing::get};
use fairtradex::abi::Phase;
use fairtradex::deployment::Edition;
use fairtradex_harness::assert_has;
use fairtradex_harness::{Client, on_both_editions};

use super::MakerFixture;

/// The flags for a price of 100 from a server whose answer is `age` seconds old.
async fn serve_price(age: Arc<AtomicU64>) -> String {
    let ticker = async move || {
        let time = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs() - age.load(Ordering::SeqCst);
        format!(r#"{{"data": [{{"price": 100.0, "time": {time}000}}]}}"#)
    };
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(axum::serve(listener, Router::new().route("/ticker", get(ticker))).into_future());
    format!(
        "--price-url http://{address}/ticker --price-pointer /data/0/price --time-pointer /data/0/time"
    )
}

on_both_editions!(
    async fn joins_the_rounds_that_clients_open_each_at_a_new_price(edition: Edition) {
        let (fixture, clients) =
            (MakerFixture::open(edition).await, [Client::buy(0, 1_020), Client::sell(1, 10)]);
        fixture.enrol(&clients).await;
        fs::write(fixture.user.path("price"), "100\n").unwrap();
        let maker = fixture.spawn(
            "run --price-command cat~price --width 409 --rounds 2 --max-deviation any --json",
        );
        maker.says("waiting for a client").await;
        assert_eq!((fixture.state().await.phase, fixture.sent().await), (Phase::Idle, 0));

        fixture.play(&clients[..1]).await;
        fs::write(fixture.user.path("price"), "200\n").unwrap();
        fixture.play(&clients[1..]).await;

        let lines = maker.json_lines().await;
        let column = |pointer| {
            lines
                .iter()
                .map(|line| line.pointer(pointer).unwrap().as_str().unwrap())
                .collect::<Vec<_>>()
        };
        assert_eq!([column("/bid/price"), column("/offer/price")], [["98", "196"], ["102", "204"]]);
        // It buys 10 at 196 just after a round at 102, which is a loss whatever its source says.
        assert_eq!([column("/pnl"), column("/total_pnl")], [["20", "-940"], ["20", "-920"]]);
        assert_eq!(column("/marked_pnl"), ["20", "-940"]);
        let gains = fixture.gains(fixture.maker).await;
        assert_eq!((gains.base, gains.quote), (0, 1_020 - 1_960));
    }
);

#[tokio::test]
async fn a_stale_price_stops_a_start_and_later_pauses_the_quoting() {
    let (fixture, clients) = (MakerFixture::open(Edition::Solidity).await, [Client::buy(0, 1_000)]);
    fixture.enrol(&clients).await;
    let age = Arc::new(AtomicU64::new(1_000));
    let run = format!("run {} --max-age 100 --rounds 1 --json", serve_price(age.clone()).await);
    assert_has(&fixture.refusal(&run).await, "the price is stale");

    age.store(50, Ordering::SeqCst);
    let maker = fixture.spawn(&run);
    maker.says("waiting for a client").await;
    age.store(1_000, Ordering::SeqCst);
    fixture.commit(&clients).await.succeeds();
    maker.says("not quoting for now: the price is stale").await;
    assert_eq!(fixture.sent().await, 0);

    age.store(0, Ordering::SeqCst);
    fixture.until_committed().await;
}

#[tokio::test]
async fn inventory_limits_shrink_each_side_and_then_stop_the_quoting() {
    let fixture = MakerFixture::open(Edition::Solidity).await;
    fixture.leave(&fixture.exchange().deployment().base, 1_000).await;
    let run = "run --price 100 --width 0 --size 90000 --open-rounds --rounds 1 --json";
    assert_has(&fixture.refusal(&format!("{run} --min-base 601")).await, "--min-base");
    assert_has(&fixture.refusal(&format!("{run} --max-base 1399")).await, "--max-base");

    let maker = fixture.spawn(&format!("{run} --min-base 600 --max-base 1500"));
    fixture.play(&[]).await;
    let line = maker.json_lines().await.remove(0);
    assert_eq!([&line["bid"]["size"], &line["offer"]["size"]], ["50000", "400"]);
}

#[tokio::test]
async fn a_bad_source_or_shape_is_named() {
    let fixture = MakerFixture::open(Edition::Solidity).await;
    let missing = serve_price(Arc::default()).await.replace("/ticker", "/nothing?key=secret");
    let cases = [
        ("", "--price"),
        ("--price 1,540", "not a number"),
        ("--price 0", "below the lowest price"),
        ("--price 100 --max-age 5", "cannot be used with"),
        ("--price-command echo~100 --max-age 5", "--time-pointer"),
        ("--price 100 --width any", "basis points"),
        ("--price 100 --size 100001", "from 40000 to 100000 USDC"),
        ("--price-command echo~100;exit~3", "the price command failed"),
        ("--price-command yes", "over the limit"),
        ("--price-url ftp://127.0.0.1", "http:// or https://"),
        (&missing, "HTTP 404"),
    ];
    for (flags, complaint) in cases {
        let said = fixture.refusal(&format!("run {flags}")).await;
        assert_has(&said, complaint);
        assert!(!said.contains("secret"), "{said}");
    }
    assert_eq!(fixture.sent().await, 0);
}
