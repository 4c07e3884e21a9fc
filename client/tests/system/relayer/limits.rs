//! The limits on what clients can make a relayer hold or do.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use alloy::primitives::{B256, U256};
use fairtradex::relayer::RemoteRelayer;
use fairtradex::relayer::api::JobState::Landed;
use fairtradex::relayer::api::{self, CommitRequest};
use fairtradex_harness::assert_has;
use fairtradex_harness::fixture::DOMAIN;
use fairtradex_harness::wait::until;
use futures::future::join_all;
use reqwest::{Method, StatusCode};
use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::fixture::{Answer, FOR_EVER, RelayerFixture, Running};

/// A connection that has sent `text`.
async fn open(relayer: &Running, text: &str) -> TcpStream {
    let mut stream = TcpStream::connect(relayer.url.trim_start_matches("http://")).await.unwrap();
    stream.write_all(text.as_bytes()).await.unwrap();
    stream
}

async fn answer(mut stream: TcpStream) -> Answer {
    let mut text = String::new();
    stream.read_to_string(&mut text).await.unwrap();
    let status = StatusCode::from_bytes(&text.as_bytes()[9..12]).unwrap();
    Answer { status, text: text.split_once("\r\n\r\n").unwrap().1.to_owned() }
}

#[tokio::test]
async fn oversized_nested_and_malformed_bodies_are_refused() {
    let fixture = RelayerFixture::new().await;
    let (relayer, commit) =
        (fixture.relayer(|_| ()).await, json!(fixture.commit(0).await).to_string());
    let post = async |body: String| relayer.request(Method::POST, api::COMMITS, body).await;

    for size in [8_193, 1 << 20] {
        assert_has(&post(" ".repeat(size)).await.is_refused(413, "too_large").text, "8192 bytes");
    }
    let chunked = format!(
        "POST /v1/commits HTTP/1.1\r\ntransfer-encoding: chunked\r\n\r\n{}",
        "4\r\n[[[[\r\n".repeat(3_000)
    );
    answer(open(&relayer, &chunked).await).await.is_refused(413, "too_large");
    let long_header = format!("GET /health HTTP/1.1\r\nx: {}\r\n\r\n", "x".repeat(40_000));
    answer(open(&relayer, &long_header).await).await.is(431);

    for body in [
        String::new(),
        "[".repeat(8_000),
        r#"{"spend":"#.repeat(900),
        format!(r#"{{"unknown":{}"#, "[".repeat(8_000)),
        commit.replace("0x", "0x00"),
        commit.replace(r#""round":1"#, r#""round":-1"#),
    ] {
        assert!(post(body).await.is_refused(400, "malformed").text.len() < 400);
    }
    post(format!("{commit:8192}")).await.is(202);
}

#[tokio::test]
async fn slow_headers_and_slow_bodies_are_cut_off() {
    let fixture = RelayerFixture::new().await;
    let relayer = fixture.relayer(|config| config.limits.read_timeout = 1).await;
    let slow_head = open(&relayer, "GET /health HT").await;
    let slow_body = open(&relayer, "POST /v1/commits HTTP/1.1\r\ncontent-length: 9\r\n\r\n{").await;
    answer(slow_head).await.is_refused(408, "too_slow");
    answer(slow_body).await.is_refused(408, "too_slow");
}

#[tokio::test]
async fn connections_are_limited_and_stalled_ones_give_way() {
    let fixture = RelayerFixture::new().await;
    let relayer =
        fixture.relayer(|c| (c.limits.max_connections, c.limits.read_timeout) = (2, 3_600)).await;
    // The relayer runs on this thread, so it finds all three waiting at once.
    let connect =
        || std::net::TcpStream::connect(relayer.url.trim_start_matches("http://")).unwrap();
    let [_first, _second, third] = [connect(), connect(), connect()];
    third.set_nonblocking(true).unwrap();
    let mut third = TcpStream::from_std(third).unwrap();
    third.write_all(b"GET /health HTTP/1.1\r\n\r\n").await.unwrap();

    answer(third).await.is_refused(503, "busy");
    until("a new connection was served", async || relayer.get("/health").await.status == 200).await;
}

#[tokio::test]
async fn requests_far_over_either_rate_are_refused() {
    let fixture = RelayerFixture::new().await;
    for rates in [(1, 1_000), (1_000, 1)] {
        let relayer =
            fixture.relayer(|c| (c.limits.address_rate, c.limits.total_rate) = rates).await;
        let answers = join_all((0..30).map(|_| relayer.get("/health"))).await;
        let (served, refused): (Vec<_>, Vec<_>) =
            answers.iter().partition(|answer| answer.status == 200);
        assert!(served.len() >= 3 && !refused.is_empty());
        for answer in refused {
            assert_has(&answer.is_refused(429, "rate_limited").text, "limit of 1 a second");
        }
    }
}

#[tokio::test]
async fn the_queue_is_limited_and_a_client_asks_a_full_one_again() {
    let fixture = RelayerFixture::new().await;
    let relayer = fixture.relayer(|c| (c.batch_wait, c.limits.max_queued) = (FOR_EVER, 1)).await;
    relayer.commit(&fixture.commit(0).await).await.is(202);
    let commit = fixture.commit(1).await;
    relayer.commit(&commit).await.is_refused(503, "queue_full");

    let refusal =
        RemoteRelayer::new(&relayer.url, None).unwrap().commit(&commit).await.unwrap_err();
    assert_has(&refusal.to_string(), "the queue is at its limit of 1");
    assert_eq!(relayer.metric(r#"refusals_total{error="queue_full"}"#).await, 1 + 5);
}

#[tokio::test]
async fn the_oldest_finished_jobs_are_forgotten() {
    let fixture = RelayerFixture::new().await;
    let relayer = fixture.relayer(|config| config.limits.max_finished = 1).await;
    let commits = [fixture.commit(0).await, fixture.commit(1).await];
    for commit in &commits {
        relayer.commit(commit).await.is(202);
        relayer.job_in(Landed, commit.spend.serial).await;
    }
    drop(relayer);
    let relayer = fixture.relayer(|_| ()).await;
    relayer
        .get(&format!("/v1/jobs/{}", commits[0].spend.serial))
        .await
        .is_refused(404, "unknown_job");
    assert_eq!(relayer.job(commits[1].spend.serial).await.state, Landed);
}

/// Junk of every cost. A real proof with another serial passes every cheap check.
fn junk(model: &CommitRequest, number: u64) -> String {
    let mut commit = model.clone();
    match number % 6 {
        0 => return "[".repeat(4_000),
        1 => return " ".repeat(20_000),
        2 => commit.spend.root = B256::from(U256::from(number)),
        3 => commit.order_hash = B256::from(U256::from(number)),
        _ => commit.spend.serial = B256::from(U256::from(number)),
    }
    json!(commit).to_string()
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn honest_clients_are_served_under_a_flood_from_their_own_address() {
    const FLOODERS: u64 = 24;
    const MOST_EACH: u64 = 1_000;
    let fixture = RelayerFixture::new().await;
    let relayer = fixture.relayer(|config| config.limits.junk_rate = 1).await;
    let commits = [fixture.commit(0).await, fixture.commit(1).await, fixture.commit(2).await];
    let served = AtomicBool::new(false);

    let flood = async |flooder| {
        for number in (flooder * MOST_EACH..).take(MOST_EACH as usize) {
            let answer =
                relayer.request(Method::POST, api::COMMITS, junk(&commits[0], number)).await;
            assert_ne!(answer.status, 202, "junk was queued");
            if served.load(Relaxed) {
                return;
            }
        }
        panic!("the flood ended before the honest clients were served");
    };
    let honest = async {
        until("the flood was under way", async || {
            relayer.metric("proofs_checked_total").await > 50
        })
        .await;
        let remote = RemoteRelayer::new(&relayer.url, None).unwrap();
        for commit in &commits {
            // As a trader does, since on a busy machine a request can time out.
            let taken =
                async || remote.terms(DOMAIN).await.is_ok() && remote.commit(commit).await.is_ok();
            until("the commit was taken", taken).await;
            assert!(relayer.metric("queued").await <= 1);
            relayer.job_in(Landed, commit.spend.serial).await;
        }
        served.store(true, Relaxed);
    };
    tokio::join!(join_all((0..FLOODERS).map(flood)), honest);

    assert_eq!(fixture.inner.state().await.orderCommits, 3);
    assert_eq!(relayer.metric(r#"jobs_total{state="queued"}"#).await, 3);
    let burst = join_all((0..10).map(|_| relayer.commit(&"junk"))).await;
    let refused = burst.iter().find(|answer| answer.status == 429).expect("junk is over its limit");
    assert_has(&refused.is_refused(429, "rate_limited").text, "bad requests a second");
}
