//! Each source of prices, against a loopback server or a contract that answers as the real one does.

use std::sync::{Arc, Mutex};

use alloy::primitives::{Address, Bytes, I256, U256, hex};
use alloy::sol_types::SolValue;
use axum::{Router, routing::get};
use fairtradex::deployment::Edition;
use fairtradex::exchange::Exchange;
use fairtradex::maker::{ChainlinkFeed, Exponent, Feed, Origin, Preset, PresetFeed, PriceOracle};
use fairtradex_harness::assert_has;
use fairtradex_harness::clocked::ClockedFixture;

use super::MakerFixture;

const FEED: Address = Address::repeat_byte(0xfe);
const UPTIME_FEED: Address = Address::repeat_byte(0xfd);
const PYTH: &str = r#"{"id": "ff61", "price": {"price": "154012000000", "conf": "131951019", "expo": -8,
    "publish_time": SECONDS}, "ema_price": {"price": "1", "conf": "1", "expo": -8, "publish_time": 1}}"#;
const KRAKEN: &str = r#"{"a": ["1540.13000", "1", "1.000"], "b": ["1540.11000", "4", "4.000"],
    "c": ["1539.00000", "0.1"], "o": "1500.00000"}"#;

/// A server that answers with whatever was set last.
struct Service {
    url: String,
    reply: Arc<Mutex<String>>,
}

impl Service {
    async fn start() -> Self {
        let reply = Arc::new(Mutex::new(String::new()));
        let shared = reply.clone();
        let router = Router::new().route("/", get(async move || shared.lock().unwrap().clone()));
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        tokio::spawn(axum::serve(listener, router).into_future());
        Self { url, reply }
    }

    fn answering(&self, reply: &str, time: u64) -> Origin {
        *self.reply.lock().unwrap() = reply.replace("SECONDS", &time.to_string());
        Origin::Http(self.url.parse().unwrap())
    }
}

/// The price in ticks of a cent, or what went wrong.
async fn ticks(oracle: &dyn PriceOracle, exchange: &Exchange) -> Result<u64, String> {
    let price = oracle.price(exchange).await.map_err(|error| format!("{error:#}"))?;
    exchange.scale().parse_price(&price).map(|it| it.ticks()).map_err(|error| error.to_string())
}

/// Code that answers `decimals()` with the second five words behind it, and all else with the first.
fn aggregator(decimals: u8, answer: i64, started: u64, updated: u64) -> Bytes {
    let code = hex!("60a05f3560e01c63313ce5671460a0026019015f3960a05ff3");
    let [id, started, updated] = [77, started, updated].map(U256::from);
    let round = (id, I256::unchecked_from(answer), started, updated, id).abi_encode();
    [&code[..], &round, &U256::from(decimals).abi_encode()].concat().into()
}

#[tokio::test]
async fn each_preset_reads_its_services_replies_and_refuses_the_rest() {
    use Preset::{Binance, Coinbase, Kraken, Pyth};

    let (fixture, service) = (ClockedFixture::start().await, Service::start().await);
    let now = fixture.exchange.clock().unix_time();
    let read = async |preset, reply: &str, time| {
        let feed = PresetFeed::new(service.answering(reply, time), preset, 30);
        ticks(&feed, &fixture.exchange).await
    };
    let hermes = format!(r#"{{"binary": {{"encoding": "hex", "data": []}}, "parsed": [{PYTH}]}}"#);
    let day = r#"{"symbol": "ETHUSDC", "lastPrice": "1540.12000000", "bidPrice": "1", "closeTime": SECONDS123}"#;
    let kraken = |pairs: &str| format!(r#"{{"error": [], "result": {{{pairs}}}}}"#);

    for (preset, reply) in [
        (Coinbase, r#"{"data": {"amount": "1540.12", "base": "ETH", "currency": "USD"}}"#),
        (Binance, day),
        (Binance, r#"{"symbol": "ETHUSDC", "price": "1540.12000000"}"#),
        (Binance, r#"{"bidPrice": "1540.1", "bidQty": "9", "askPrice": "1540.14", "askQty": "4"}"#),
        (Kraken, &kraken(&format!(r#""XETHZUSD": {KRAKEN}"#))),
        (Pyth, &hermes),
        (Pyth, &format!("[{PYTH}]")),
    ] {
        assert_eq!(read(preset, reply, now).await, Ok(154_012), "{reply}");
    }

    let ticker = r#"{"trade_id": 3, "price": "1540.12", "size": "0.1", "time": "2018-05-21T17:30:04.729000Z"}"#;
    let ticker_age = format!("{} s old", now - 1_526_923_804);
    for (preset, reply, complaint) in [
        (Coinbase, ticker, ticker_age.as_str()),
        (Binance, day, "31 s old"),
        (Pyth, &hermes, "31 s old"),
        (Binance, r#"{"code": -1121, "msg": "Invalid symbol."}"#, "Invalid symbol"),
        (
            Binance,
            r#"{"bidPrice": "0.00000000", "askPrice": "1540.14"}"#,
            "zero, or over 10% apart",
        ),
        (Kraken, r#"{"error": ["EQuery:Unknown asset pair"]}"#, "Unknown asset pair"),
        (Kraken, &kraken(&format!(r#""A": {KRAKEN}, "B": {KRAKEN}"#)), "price of one pair"),
        (Pyth, &format!("[{PYTH}, {PYTH}]"), "price of one pair"),
        (Coinbase, &hermes, "Coinbase's price of one pair"),
    ] {
        assert_has(&read(preset, reply, now - 31).await.unwrap_err(), complaint);
    }

    for (reply, exponent, expected) in [
        (r#"{"p": 1.5e3}"#, Exponent::Fixed(0), Some(150_000)),
        (r#"{"p": "1.5E+11"}"#, Exponent::Fixed(-8), Some(150_000)),
        (r#"{"p": 15, "e": "2"}"#, Exponent::At("/e".into()), Some(150_000)),
        (r#"{"p": 15, "e": 2.5}"#, Exponent::At("/e".into()), None),
        (r#"{"p": 15}"#, Exponent::At("/e".into()), None),
        (r#"{"p": -15}"#, Exponent::Fixed(2), None),
        (r#"{"p": 1e32767}"#, Exponent::Fixed(i16::MAX), None),
    ] {
        let origin = service.answering(reply, now);
        let feed = Feed { origin, price_pointer: "/p".into(), time_pointer: None, max_age: 30 };
        assert_eq!(
            ticks(&feed.scaled(exponent), &fixture.exchange).await.ok(),
            expected,
            "{reply}"
        );
    }
}

#[tokio::test]
async fn a_chainlink_feed_is_scaled_and_refused_when_it_is_stale_empty_or_negative() {
    let fixture = ClockedFixture::start().await;
    let (now, feed) = (fixture.exchange.clock().unix_time(), ChainlinkFeed::new(FEED, 100));
    let read = async |feed: ChainlinkFeed, address: Address, code: Bytes| {
        fixture.steer("anvil_setCode", (address, code)).await;
        ticks(&feed, &fixture.exchange).await
    };

    for (code, complaint) in [
        (Bytes::new(), "does not answer decimals()"),
        (aggregator(8, 154_012_000_000, now, now - 101), "stale"),
        (aggregator(8, 154_012_000_000, now, 0), "no answer yet"),
        (aggregator(8, 0, now, now), "not above zero"),
        (aggregator(8, -154_012_000_000, now, now), "not above zero"),
    ] {
        assert_has(&read(feed, FEED, code).await.unwrap_err(), complaint);
    }
    assert_eq!(read(feed, FEED, aggregator(2, 154_012, 1, now - 50)).await, Ok(154_012));
    assert_eq!(read(feed, FEED, aggregator(8, 154_012_000_000, 1, now)).await, Ok(154_012));

    let watched = async |down, since| {
        read(feed.with_sequencer_feed(UPTIME_FEED), UPTIME_FEED, aggregator(0, down, since, now))
            .await
    };
    assert_has(&watched(1, now - 9_000).await.unwrap_err(), "does not show the sequencer as up");
    assert_has(&watched(0, now - 3_000).await.unwrap_err(), "came back");
    assert_eq!(watched(0, now - 9_000).await, Ok(154_012));
}

#[tokio::test]
async fn the_flags_of_each_source_lead_to_a_market_around_its_price() {
    let (fixture, service) = (MakerFixture::open(Edition::Solidity).await, Service::start().await);
    let clock = fixture.exchange().clock().unix_time();
    service.answering(&format!("[{}]", PYTH.replace("154012", "10500")), clock);
    let written = clock.max(fixture.chain().head().await.unwrap().timestamp);
    fixture.steer("anvil_setCode", (FEED, aggregator(8, 10_500_000_000, 1, written))).await;

    let pointed = format!("--price-url {} --price-pointer /0/price/price", service.url);
    assert_has(&fixture.refusal(&format!("run {pointed}")).await, "--max-deviation");
    for flags in [
        format!("--price-chainlink {FEED}"),
        format!("--price-url {} --price-preset pyth --max-age 600", service.url),
        format!("{pointed} --exponent-pointer /0/price/expo"),
        format!("{pointed} --exponent -8"),
    ] {
        let maker =
            fixture.spawn(&format!("run {flags} --width 0 --open-rounds --rounds 1 --json"));
        fixture.play(&[]).await;
        assert_eq!(maker.result().await["bid"]["price"], "105", "{flags}");
    }
}
