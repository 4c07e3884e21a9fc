//! The services' logs, health and metrics.

use alloy::primitives::B256;
use fairtradex::deployment::Edition;
use fairtradex_harness::live::{BUY, LiveFixture, LiveSetup};
use fairtradex_harness::process::Process;
use fairtradex_harness::proxy::{Action, Proxy};
use fairtradex_harness::wait::until;
use serde_json::{Value, json};

const JSON_AND_METRICS: &str = "--log-format json --metrics 0";
const API_KEY: &str = "hunter2hunter2";

/// The whole lines of its log so far. Each must be JSON with a time, a level and a message.
fn log(process: &Process) -> Vec<Value> {
    let text = process.stderr();
    let lines = text.split_inclusive('\n').filter(|line| line.ends_with('\n'));
    let lines: Vec<Value> = lines.map(|line| serde_json::from_str(line).expect(line)).collect();
    for line in &lines {
        assert!(is_time(line["time"].as_str().unwrap()) && line["message"].is_string(), "{line}");
        assert!(matches!(line["level"].as_str(), Some("INFO" | "WARN" | "ERROR")), "{line}");
    }
    lines
}

fn is_time(text: &str) -> bool {
    text.replace(|c: char| c.is_ascii_digit(), "0") == "0000-00-00T00:00:00.000000Z"
}

/// Waits for a line that has all of `fields`.
async fn logged(process: &Process, fields: Value) -> Value {
    let wanted = fields.as_object().unwrap();
    let find = || log(process).into_iter().find(|line| wanted.iter().all(|(k, v)| line[k] == *v));
    until(&fields.to_string(), async || find().is_some()).await;
    find().unwrap()
}

async fn get(process: &Process, path: &str) -> (u16, String) {
    let line = logged(process, json!({"message": "serving health and metrics"})).await;
    let url = line["url"].as_str().unwrap();
    assert!(url.starts_with("http://127.0.0.1:"), "{url}");
    let client = fairtradex::http::client(fairtradex::chain::DEFAULT_TIMEOUT, None).unwrap();
    let answer = client.get(format!("{url}{path}")).send().await.unwrap();
    (answer.status().as_u16(), answer.text().await.unwrap())
}

async fn metric(process: &Process, name: &str) -> u64 {
    let (_, text) = get(process, "/metrics").await;
    let value = text.lines().find_map(|line| line.strip_prefix(&format!("fairtradex_{name} ")));
    value.unwrap_or_else(|| panic!("{name} is not in {text}")).parse().unwrap()
}

async fn until_health_is(process: &Process, status: u16) {
    until("its health to change", async || get(process, "/health").await.0 == status).await;
}

/// A JSON-RPC error that a client does not try again.
pub fn refusal(message: &str) -> Action {
    let error = json!({"code": -32000, "message": message});
    Action::Answer(200, json!({"jsonrpc": "2.0", "id": 1, "error": error}))
}

#[tokio::test]
async fn a_round_is_logged_with_fields_counted_and_kept_secret() {
    // With so long a window, nobody takes the keeper's steps for it on a slow machine.
    let fixture =
        LiveFixture::mining(LiveSetup { commit_window: 120, ..LiveSetup::new(Edition::Solidity) })
            .await;
    let client = fixture.client().await;
    let rpc = format!("{}/?key={API_KEY}", fixture.local.url().trim_end_matches('/'));
    let mut operators = Vec::new();
    for _ in 0..3 {
        operators.push(fixture.operator().await.through(&rpc));
    }
    let relayer =
        operators[0].spawn("relayer --listen 127.0.0.1:0 --batch-wait 0.2 --log-format json");
    let keeper = operators[1].spawn(&format!("keeper {JSON_AND_METRICS}"));
    let maker = operators[2].spawn(&format!("maker run --price 1600.5 {JSON_AND_METRICS}"));
    let url = relayer.first_line().await["url"].as_str().unwrap().to_owned();
    let buying = client.spawn(&format!("{BUY} --relayer {url}"));

    fixture.until_committed(1, 1).await;
    let markets = std::fs::read_dir(operators[2].home.join("markets")).unwrap();
    let journal: String = markets.map(|file| read_text(&file.unwrap().path())).collect();
    let salt = journal.split("\"salt\"").nth(1).unwrap().split('"').nth(1).unwrap();
    fixture.end_commit().await;
    buying.result().await;
    let report = maker.first_line().await;

    for (process, fields) in [
        (&relayer, json!({"level": "INFO", "round": 1, "step": "commit", "jobs": 1, "landed": 1})),
        (&maker, json!({"round": 1, "step": "commit", "message": "round 1: committed 1 market"})),
        (&maker, json!({"round": 1, "step": "reveal"})),
        (&keeper, json!({"round": 1, "step": "resolve", "level": "INFO"})),
    ] {
        let line = logged(process, fields).await;
        let hash: B256 = line["transaction"].as_str().unwrap().parse().unwrap();
        assert_eq!(fixture.steer("eth_getTransactionReceipt", [hash]).await["status"], "0x1");
    }
    logged(&maker, json!({"round": 1, "status": "settled"})).await;

    assert_eq!(metric(&keeper, r#"keeper_transactions_total{step="resolve"}"#).await, 1);
    assert_eq!(metric(&maker, r#"maker_transactions_total{step="reveal"}"#).await, 1);
    assert_eq!(metric(&maker, r#"maker_markets_total{status="settled"}"#).await, 1);
    assert_eq!(metric(&maker, r#"maker_markets_total{status="forfeited"}"#).await, 0);
    assert_eq!(metric(&maker, "maker_round").await, 2);
    let (status, health) = get(&maker, "/health").await;
    assert_eq!(status, 200);
    assert!(serde_json::from_str::<Value>(&health).unwrap()["block"].as_u64().unwrap() > 0);

    let address = format!("{:x}", client.address);
    let quotes = ["bid", "offer"].map(|side| report[side]["price"].as_str().unwrap());
    let keys = operators.iter().map(|operator| operator.key.as_deref().unwrap());
    let written = [&relayer, &keeper, &maker].map(Process::stderr).concat().to_lowercase();
    for secret in keys.chain(quotes).chain([salt, API_KEY, &address, "1600.5"]) {
        assert!(!written.contains(secret.trim_start_matches("0x")), "{secret} is in a log");
    }
    assert!(!relayer.stderr().contains("127.0.0."));
}

/// The text of a file, or of all the files in a folder.
fn read_text(path: &std::path::Path) -> String {
    match std::fs::read_dir(path) {
        Ok(files) => files.map(|file| read_text(&file.unwrap().path())).collect(),
        Err(_) => std::fs::read_to_string(path).unwrap(),
    }
}

#[tokio::test]
async fn an_outage_is_thinned_counted_and_shown_in_health() {
    let fixture = LiveFixture::start_quiet(Edition::Solidity).await;
    let proxy = Proxy::start(fixture.local.url()).await;
    let operator = fixture.operator().await.through(&format!("{}/?key={API_KEY}", proxy.url()));
    let keeper = operator.spawn(&format!("keeper {JSON_AND_METRICS}"));
    until_health_is(&keeper, 200).await;
    assert_eq!(metric(&keeper, "keeper_healthy").await, 1);

    // This node repeats the key and some calldata, and numbers its refusals.
    let (calldata, mut number) = ("5a".repeat(68), 0);
    let words = format!("key {API_KEY} may not send 0x{calldata}");
    proxy.set_rule(move |_| {
        number += 1;
        refusal(&format!("{words}, request {number}"))
    });
    let fourth = logged(&keeper, json!({"level": "WARN", "code": "rpc_refused", "count": 4})).await;
    assert!(fourth["message"].as_str().unwrap().contains("key [hidden] may not send [hidden],"));
    logged(&keeper, json!({"count": 8})).await;
    let counts: Vec<_> = log(&keeper).iter().filter_map(|line| line["count"].as_u64()).collect();
    assert_eq!(counts[..4], [1, 2, 4, 8]);
    assert!(metric(&keeper, r#"keeper_warnings_total{code="rpc_refused"}"#).await >= 8);
    assert_eq!(get(&keeper, "/health").await.0, 503);
    assert_eq!(metric(&keeper, "keeper_healthy").await, 0);
    assert!(!keeper.stderr().contains(API_KEY) && !keeper.stderr().contains(&calldata));

    proxy.set_rule(|_| Action::Forward);
    until_health_is(&keeper, 200).await;
}

#[tokio::test]
async fn the_flags_choose_the_form_and_the_level_and_refuse_bad_input() {
    let fixture = LiveFixture::start_quiet(Edition::Solidity).await;
    let operator = fixture.operator().await;
    let plain = operator.spawn("keeper --once");
    plain.result().await;
    let text = plain.stderr();
    let (time, rest) = text.split_once(' ').unwrap();
    assert!(is_time(time) && rest.starts_with(" INFO keeping the exchange as"), "{text}");
    assert!(
        text.contains("round=1") && !text.contains(['\r', '\x1b']) && !text.contains("serving")
    );

    let quiet = operator.spawn("keeper --once --log-level warn");
    quiet.result().await;
    assert_eq!(quiet.stderr(), "");

    let taken = fixture.local.url().trim_start_matches("http://").trim_end_matches('/');
    let failing = operator.spawn(&format!("maker resume --log-format json --metrics {taken}"));
    let line = logged(&failing, json!({"level": "ERROR", "code": "cannot_listen"})).await;
    assert_eq!(line["error"], line["message"]);
    failing.fails_with("choose another address with --metrics").await;
    operator.spawn("keeper --metrics everywhere").fails_with("give a port").await;

    // This price source repeats its key in place of a price.
    let feed = Proxy::start(fixture.local.url()).await;
    feed.set_rule(|_| Action::Answer(200, json!({"unknown key": API_KEY})));
    let quoting = operator.spawn(&format!("maker run --price-url {}/{API_KEY}", feed.url()));
    quoting.fails_with("[hidden]").await;
}
