//! `fairtradex key fetch`, from honest, broken and lying servers on loopback.

use std::fs;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fairtradex::circuits::Prover;
use fairtradex::clock::ManualClock;
use fairtradex::deployment::{Edition, KeyOrigin};
use fairtradex::key_files::{KeyFetch, KeySource};
use fairtradex::progress::Progress;
use fairtradex_harness::live::{LiveFixture, LiveSetup};
use fairtradex_harness::proofs::{semaphore_key_path, semaphore_prover};
use fairtradex_harness::wait::until;
use fairtradex_harness::{User, assert_has, root};
use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;

/// Answers each connection with the next of its raw answers, and stops with the test.
struct Server {
    url: String,
    /// The first bytes of each connection.
    requests: Arc<Mutex<Vec<String>>>,
}

impl Server {
    /// After its answers it takes connections and says nothing.
    async fn start(answers: Vec<Vec<u8>>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let requests = Arc::new(Mutex::new(Vec::new()));
        let seen = requests.clone();
        tokio::spawn(async move {
            let (mut answers, mut silent) = (answers.into_iter(), Vec::new());
            loop {
                let (mut stream, mut request) = (listener.accept().await.unwrap().0, [0; 4096]);
                let length = stream.read(&mut request).await.unwrap();
                seen.lock().unwrap().push(String::from_utf8_lossy(&request[..length]).into());
                match answers.next() {
                    // A client that has seen enough hangs up.
                    Some(answer) => drop(stream.write_all(&answer).await),
                    None => silent.push(stream),
                }
            }
        });
        Self { url, requests }
    }

    fn requests(&self) -> Vec<String> {
        self.requests.lock().unwrap().clone()
    }
}

fn answer(head: &str, body: &[u8]) -> Vec<u8> {
    [format!("HTTP/1.1 {head}\r\nconnection: close\r\n\r\n").as_bytes(), body].concat()
}

fn file(body: &[u8]) -> Vec<u8> {
    answer(&format!("200 OK\r\ncontent-length: {}", body.len()), body)
}

fn semaphore_key() -> Vec<u8> {
    fs::read(semaphore_key_path()).unwrap()
}

/// Someone with no chain, and so no deployment file.
fn offline_user() -> User {
    User::new("http://127.0.0.1:1")
}

#[tokio::test]
async fn semaphores_key_is_fetched_once_from_its_own_path_and_again_if_damaged() {
    let (key, user) = (semaphore_key(), offline_user());
    let moved = answer("302 Found\r\nlocation: /moved", b"");
    let server = Server::start(vec![moved, file(&key), file(&key)]).await;
    let fetch = format!("key fetch --semaphore --server {}/mirror/", server.url);
    let path = user.home.join("keys/semaphore-26.zkey");

    let first = user.run(&fetch).await;
    assert_eq!((&first["file"], &first["pinned"]), (&json!(path), &json!(true)));
    assert_has(&server.requests()[0], "GET /mirror/semaphore/4.13.0/semaphore-26.zkey ");
    assert_has(&server.requests()[1], "GET /moved ");
    assert_eq!(user.run(&fetch).await["fetched"], false);

    fs::write(&path, &key[..1000]).unwrap();
    let (_, said) = user.spawn_plain(&fetch).success().await;
    assert_has(&said, "fetched 4595368 bytes");
    assert!(fs::read(&path).unwrap() == key);
    assert_eq!(fs::read_dir(path.parent().unwrap()).unwrap().count(), 1);
}

#[tokio::test]
async fn a_broken_or_lying_server_is_named_and_nothing_is_kept() {
    let (key, user) = (semaphore_key(), offline_user());
    let mut altered = key.clone();
    altered[3_000_000] ^= 1;
    let whole_length = format!("200 OK\r\ncontent-length: {}", key.len());
    let elsewhere = Server::start(vec![file(&key)]).await;
    let cases = [
        (file(&altered), "has the SHA-256"),
        (file(b"<html>sign in to the network</html>"), "has the SHA-256"),
        (file(b""), "has the SHA-256"),
        (answer(&whole_length, &key[..1000]), "broke off after"),
        (answer("200 OK\r\ncontent-length: 99999999999", b""), "over the key's 4595368 bytes"),
        (answer("200 OK", &key.repeat(2)), "over the key's 4595368 bytes"),
        (answer("503 Service Unavailable", b"later"), "HTTP 503"),
        (answer(&format!("302 Found\r\nlocation: {}", elsewhere.url), b""), "HTTP 302"),
        (b"not HTTP\r\n\r\n".to_vec(), "error sending request"),
    ];
    for (answer, cause) in cases {
        let server = Server::start(vec![answer]).await;
        let refusal = user.refusal(&format!("key fetch --semaphore --server {}", server.url)).await;
        assert_has(&refusal, &format!("{}: ", server.url.trim_start_matches("http://")));
        assert_has(&refusal, cause);
        assert!(!user.home.join("keys").exists());
    }
    assert!(elsewhere.requests().is_empty());

    let liar = Server::start(vec![file(&altered)]).await;
    let both = format!("key fetch --semaphore --relayer {} --server {}", liar.url, elsewhere.url);
    let (_, said) = user.spawn_plain(&both).success().await;
    assert_has(&said, "has the SHA-256");
    assert_has(&liar.requests()[0], "GET /v1/proving-key ");
}

#[tokio::test]
async fn a_silent_server_is_given_up_on() {
    let (server, clock) = (Server::start(Vec::new()).await, Arc::new(ManualClock::new(0)));
    let mut fetch = KeyFetch::new(KeyOrigin::SEMAPHORE_HASH);
    fetch.clock = clock.clone();
    let (sources, progress) = ([KeySource::Relayer(server.url.clone())], Progress::default());

    let (fetched, ()) = tokio::join!(fetch.fetch(&sources, &progress), async {
        until("the request", async || !server.requests().is_empty()).await;
        clock.advance(Duration::from_secs(60));
    });

    assert_has(&fetched.err().unwrap().to_string(), "it sent nothing for 45 s");
}

#[tokio::test]
async fn nothing_goes_around_the_proxy() {
    let server = Server::start(vec![file(&semaphore_key())]).await;
    let proxy = Server::start(vec![Vec::new(); 2]).await;
    let flags = format!("--server {} --socks5 {}", server.url, &proxy.url["http://".len()..]);

    offline_user().refusal(&format!("key fetch --semaphore {flags}")).await;

    assert!(proxy.requests()[0].starts_with('\u{5}'), "a SOCKS5 greeting");
    assert!(server.requests().is_empty());
}

#[tokio::test]
async fn a_relayer_hands_its_key_on_and_every_command_then_finds_it() {
    let key = semaphore_prover().verifying_key().clone();
    let fixture = LiveFixture::quiet(LiveSetup { key, ..LiveSetup::new(Edition::Solidity) }).await;
    let (operator, client) = (fixture.operator().await, fixture.newcomer().await);
    assert_has(&client.refusal("register").await, "run `fairtradex key fetch`");

    let server = Server::start(vec![file(&semaphore_key())]).await;
    operator.run(&format!("key fetch --server {}", server.url)).await;
    let (_relayer, url) = operator.relayer().await;
    client.run(&format!("key fetch --relayer {url}")).await;
    client.run("register --no-checkpoint").await;
    fixture.keep().await;
    client.run(&format!("withdraw --relayer {url}")).await;
    assert_eq!(fixture.gains(&client).await, [0, 0]);
    assert_eq!(client.run("verify").await["key"]["origin"], "semaphore");

    // At a megabyte a second, one download holds the only place for a while, and nothing else.
    let limits = "--max-downloads 1 --download-rate 1 --store other.redb";
    let relayer = operator.spawn(&format!("relayer --listen 127.0.0.1:0 {limits}"));
    let url = relayer.first_line().await["url"].as_str().unwrap().to_owned();
    let http = fairtradex::http::client(Duration::from_secs(60), None).unwrap();
    let get = async |path| http.get(format!("{url}{path}")).send().await.unwrap();
    let unread = get("/v1/proving-key").await;
    assert_eq!(get("/v1/proving-key").await.status(), 503);
    assert_eq!(get("/v1/status").await.status(), 200);
    drop(unread);
    until("a free place", async || get("/v1/proving-key").await.status() == 200).await;
}

#[tokio::test]
async fn the_development_key_is_neither_fetched_nor_served() {
    let fixture = LiveFixture::start_quiet(Edition::Solidity).await;
    let operator = fixture.operator().await;
    let (_relayer, url) = operator.relayer().await;

    assert_eq!(operator.run(&format!("key fetch --relayer {url}")).await["fetched"], false);
    let refusal = operator.refusal(&format!("key fetch --semaphore --relayer {url}")).await;
    assert_has(&refusal, "does not serve the proving key");
}

/// `zkey` with two of its H points exchanged, which leaves its verifying key as it is.
fn with_swapped_points(zkey: &[u8]) -> Vec<u8> {
    let mut at = 12;
    while zkey[at] != 9 {
        at += 12 + u64::from_le_bytes(zkey[at + 4..at + 12].try_into().unwrap()) as usize;
    }
    let mut altered = zkey.to_vec();
    altered[at + 12..at + 140].rotate_left(64);
    altered
}

#[tokio::test]
async fn a_key_from_another_ceremony_must_fit_the_exchange_and_make_valid_proofs() {
    let (folder, development) =
        (offline_user(), root().join("circuits/artifacts/development-UNSAFE.zkey"));
    let path = folder.path("final.zkey");
    let mut snarkjs = tokio::process::Command::new(root().join("node_modules/.bin/snarkjs"));
    snarkjs.args(["zkey", "contribute"]).args([&development, &path]).arg("--entropy=test");
    assert!(snarkjs.output().await.unwrap().status.success());
    let zkey = fs::read(&path).unwrap();
    let key = Prover::from_zkey(&zkey).unwrap().verifying_key().clone();
    let fixture = LiveFixture::quiet(LiveSetup { key, ..LiveSetup::new(Edition::Solidity) }).await;
    let (operator, client) = (fixture.operator().await, fixture.newcomer().await);

    assert_has(&client.refusal("key fetch").await, "name one of its relayers with --relayer");
    for (served, flags, cause) in [
        (fs::read(&development).unwrap(), String::new(), "another exchange's key"),
        (with_swapped_points(&zkey), String::new(), "makes invalid proofs"),
        (zkey.clone(), format!("--sha256 {}", "ab".repeat(32)), "has the SHA-256"),
    ] {
        let liar = Server::start(vec![file(&served)]).await;
        assert_has(
            &client.refusal(&format!("key fetch --relayer {} {flags}", liar.url)).await,
            cause,
        );
    }

    let relayer =
        operator.spawn(&format!("relayer --listen 127.0.0.1:0 --proving-key {}", path.display()));
    let url = relayer.first_line().await["url"].as_str().unwrap().to_owned();
    let (text, said) = client.spawn_plain(&format!("key fetch --relayer {url}")).success().await;
    assert_has(&said, "run this again with --sha256");
    let hash = text.trim().rsplit(' ').next().unwrap();
    assert_eq!(client.run(&format!("key fetch --sha256 {hash}")).await["pinned"], true);
    client.run("register --no-checkpoint").await;
    assert_eq!(client.run("verify").await["key"]["origin"], "from_development");
}
