//! `fairtradex demo` against `fairtradex clear`.

use std::fmt::Write;
use std::path::Path;

use fairtradex::deployment::Edition;
use fairtradex_harness::on_both_editions;
use fairtradex_harness::process::{Process, fairtradex};
use fairtradex_harness::proofs::semaphore_key_path;
use serde_json::Value;
use tempfile::NamedTempFile;

const HEADER: &str = "id,role,side,amount,price,max_width_bps\n";

fn demo(edition: Edition, flags: &str) -> Process {
    let chain = if edition == Edition::Stylus { "devnet" } else { "anvil" };
    let anvil = fairtradex_harness::node::anvil();
    let path = anvil
        .as_deref()
        .and_then(Path::parent)
        .map(Into::into)
        .or_else(|| std::env::var_os("PATH"));
    Process::spawn(
        fairtradex(&format!("demo --json --chain {chain} {flags}"))
            .envs(path.map(|path| ("PATH", path))),
    )
}

fn book(text: &str) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    file
}

/// Plays a book, checks that it agrees with `clear`, and returns the demo's JSON.
async fn play(edition: Edition, text: &str, scale: &str, flags: &str) -> Value {
    let book = book(text);
    let book = book.path().display();
    let played = demo(edition, &format!("--book {book} {scale} {flags}")).result().await;
    let cleared =
        Process::spawn(&mut fairtradex(&format!("clear {book} --json {scale}"))).result().await;
    for key in ["price", "maker", "fills"] {
        assert_eq!(played[key], cleared[key], "{key} of\n{text}");
    }
    played
}

on_both_editions!(
    async fn semaphores_key_plays_two_rounds_with_renewed_notes(edition: Edition) {
        let rows =
            "c1,client,buy,1000,market,any\nm1,maker,buy,100000,1599,\nm1,maker,sell,100,1600,\n";
        let flags = format!("--rounds 2 --proving-key {}", semaphore_key_path().display());
        let played = play(edition, &format!("{HEADER}{rows}"), "", &flags).await;
        assert_eq!(played["maker"], "m1");
    }

    async fn the_sample_book_trades_and_every_step_has_its_gas(edition: Edition) {
        let played = demo(edition, "").result().await;

        assert_eq!((&played["price"], &played["maker"]), (&"1540.5".into(), &"m1".into()));
        let gas = ["register", "commit", "reveal", "settle"]
            .map(|step| played["gas"][step].as_u64().unwrap());
        assert!(gas.iter().all(|&gas| gas > 10_000));
        assert_eq!(played["gas"]["client_total"], gas.iter().sum::<u64>());
        let count = |pointer| played.pointer(pointer).unwrap()["transactions"].as_u64().unwrap();
        let steps = ["/steps/reveal", "/steps/commit", "/envelopes", "/maker_envelopes"];
        assert_eq!((steps.map(count), &played["version"]), ([1, 2, 1, 2], &2.into()));
        assert_eq!(played["envelopes"]["bytes"], 100 + 6 * 416);
        assert!((6_656..gas[1]).contains(&played["gas"]["envelope"].as_u64().unwrap()));
    }

    async fn a_renewed_round_has_no_registration(edition: Edition) {
        let played = play(edition, fairtradex::demo::SAMPLE_BOOK, "", "--rounds 2").await;

        assert_eq!(played["gas"]["register"], 0);
    }

    async fn crossed_markets_all_trade(edition: Edition) {
        let rows = "a,client,buy,10000,market,any
honest,maker,buy,100000,1539.23,\nhonest,maker,sell,65,1540.77,
tight,maker,buy,100000,1540,\ntight,maker,sell,65,1540,
high,maker,buy,100000,10000,\nhigh,maker,sell,10,10001,\n";

        assert_eq!(play(edition, &format!("{HEADER}{rows}"), "", "").await["price"], "1540.77");
    }

    async fn the_first_of_equally_tight_makers_wins_as_it_does_offline(edition: Edition) {
        let mut text = format!("{HEADER}a,client,buy,7,market,any\n");
        for maker in 0..12 {
            writeln!(text, "m{maker},maker,buy,1000,99,\nm{maker},maker,sell,10,101,").unwrap();
        }

        let played =
            play(edition, &text, "--tick 1 --base-decimals 2 --quote-decimals 0", "").await;

        assert_eq!(played["maker"], "m0");
    }

    async fn books_with_known_answers_play_on_the_chain(edition: Edition) {
        let cases: Vec<Value> =
            serde_json::from_str(include_str!("../../offline/model.json")).unwrap();
        let chosen = [
            "an off-price market",
            "no market: limits",
            "makers alone",
            "one atom",
            "an order of zero",
            "the short level",
        ];
        let cases: Vec<_> = cases
            .iter()
            .filter(|case| {
                chosen.iter().any(|name| case["name"].as_str().unwrap().starts_with(name))
            })
            .collect();
        assert_eq!(cases.len(), chosen.len());

        for case in cases {
            let played = play(edition, case["csv"].as_str().unwrap(), "", "").await;
            assert_eq!(played["price"], case["expected"]["price"]);
        }
    }
);

#[tokio::test]
async fn a_book_that_no_instance_can_take_is_refused_with_the_reason() {
    let rows = "a,client,buy,600,market,\nb,client,buy,1,market,\nm,maker,buy,1000,99,\nm,maker,sell,20,101,\n";
    let book = book(&format!("{HEADER}{rows}"));

    let flags = format!("--book {}", book.path().display());
    demo(Edition::Stylus, &flags)
        .fails_with("shows 1000 in quote on its smaller side, and must show at least 1200")
        .await;
}

#[tokio::test]
async fn a_missing_anvil_is_explained() {
    Process::spawn(fairtradex("demo --chain anvil").env("PATH", ""))
        .fails_with("install Foundry")
        .await;
}
