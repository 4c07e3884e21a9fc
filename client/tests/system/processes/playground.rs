//! `fairtradex playground` and `fairtradex faucet`, as a newcomer runs them.

use std::net::TcpListener;
use std::path::Path;

use alloy::eips::BlockNumberOrTag::Latest;
use alloy::primitives::Address;
use fairtradex::chain::Chain;
use fairtradex::deployment::Edition;
use fairtradex_harness::live::LiveFixture;
use fairtradex_harness::process::fairtradex;
use fairtradex_harness::proxy::{Action, Proxy};
use fairtradex_harness::wait::until;
use fairtradex_harness::{Process, assert_has, on_both_editions};
use reqwest::Method;
use serde_json::{Value, json};

/// A playground, and the line that it printed when it was ready.
struct Playground {
    process: Process,
    ready: Value,
}

impl Playground {
    async fn start(flags: &str) -> Self {
        let process =
            Process::spawn(&mut fairtradex(&format!("playground --port 0 --json {flags}")));
        Self { ready: process.first_line().await, process }
    }

    fn variable(&self, name: &str) -> &str {
        self.ready["env"][name].as_str().unwrap()
    }

    /// Runs a command with the printed variables, and no others.
    async fn run(&self, line: &str) -> Value {
        let mut command = fairtradex(&format!("{line} --json"));
        for name in self.ready["env"].as_object().unwrap().keys() {
            command.env(name, self.variable(name));
        }
        Process::spawn(&mut command).result().await
    }

    async fn stop(self, signal: &str) {
        self.process.signal(signal).await;
        let (printed, said) = self.process.success().await;
        assert_eq!(printed.lines().count(), 1);
        assert!(!said.contains("warning"), "{said}");
        assert!(!Path::new(self.variable("FAIRTRADEX_DEPLOYMENT")).parent().unwrap().exists());
    }
}

on_both_editions!(
    async fn a_newcomer_places_an_order_walks_away_and_finds_it_filled(edition: Edition) {
        let flags = format!("--quiet --edition {}", edition.to_string().to_lowercase());
        let playground = Playground::start(&flags).await;
        let chain = Chain::connect(playground.variable("ETH_RPC_URL")).await.unwrap();
        let wallet = playground.run("wallet new").await;
        let account: Address = wallet["address"].as_str().unwrap().parse().unwrap();
        assert_eq!(playground.run("faucet").await["balances"]["USDC"], "2000000");
        playground.run("register").await;
        let sent = chain.nonce(account, Latest).await.unwrap();

        let left = playground.run("buy 5000 USDC --limit 1545 --detach").await;
        assert_ne!(left["outcome"], "filled", "it stayed");
        playground.process.says("round 1 cleared at 15").await;

        let history = playground.run("history").await;
        let order = &history["orders"][0];
        assert_eq!([&order["outcome"], &order["spent"]], ["filled", "5000"]);
        assert_eq!(chain.nonce(account, Latest).await.unwrap(), sent);
        assert!(!playground.process.stderr().contains("simulated"));
        playground.stop("TERM").await;
    }
);

#[tokio::test]
async fn simulated_traders_trade_and_a_page_on_any_origin_can_reach_every_service() {
    let playground = Playground::start("--edition solidity").await;
    let (rpc, relayer) =
        (playground.variable("ETH_RPC_URL"), playground.variable("FAIRTRADEX_RELAYERS"));
    let beacon = playground.ready["beacon"].as_str().unwrap();
    let client = fairtradex::http::client(std::time::Duration::from_secs(60), None).unwrap();
    let request =
        |method, url: &str| client.request(method, url).header("origin", "https://page.example");

    for url in [rpc.to_owned(), format!("{relayer}/v1/commits")] {
        let preflight = request(Method::OPTIONS, &url)
            .header("access-control-request-method", "POST")
            .header("access-control-request-headers", "content-type");
        let answer = preflight.send().await.unwrap();
        assert!(answer.status().is_success(), "{url}");
        for allowed in ["origin", "methods", "headers"] {
            assert_eq!(answer.headers()[&format!("access-control-allow-{allowed}")], "*", "{url}");
        }
    }
    for (method, url) in [
        (Method::POST, rpc.to_owned()),
        (Method::GET, format!("{relayer}/health")),
        (Method::POST, format!("{relayer}/v1/commits")),
        (Method::GET, format!("{relayer}/nothing")),
        (Method::GET, format!("{beacon}/public/latest")),
        (Method::GET, format!("{beacon}/public/{}", u32::MAX)),
    ] {
        let answer = request(method, &url).send().await.unwrap();
        assert_eq!(answer.headers()["access-control-allow-origin"], "*", "{url}");
        assert!(!answer.headers().contains_key("access-control-allow-credentials"));
    }

    let traded =
        async || playground.process.stderr().lines().any(|it| it.starts_with("simulated trader"));
    until("a simulated trader's result", traded).await;
    assert_eq!(playground.run("round 1").await["verified"], true);
    playground.stop("INT").await;
}

#[tokio::test]
async fn a_page_is_served_with_settings_for_the_playground_and_nothing_beside_it() {
    let parent = tempfile::tempdir().unwrap();
    let app = parent.path().join("dist");
    std::fs::create_dir_all(app.join("assets")).unwrap();
    let flags = format!("--quiet --edition solidity --app {}", app.display());
    let said = Process::spawn(&mut fairtradex(&format!("playground --port 0 {flags}")));
    assert_has(&said.refusal().await, "holds no built page");

    for name in ["index.html", "assets/sdk.wasm", "settings.json", ".hidden", "../beside"] {
        std::fs::write(app.join(name), name).unwrap();
    }
    let playground = Playground::start(&flags).await;
    let url = playground.ready["app"].as_str().unwrap();
    let client = fairtradex::http::client(std::time::Duration::from_secs(60), None).unwrap();
    let get = async |path: &str| client.get(format!("{url}{path}")).send().await.unwrap();

    assert_eq!(get("").await.text().await.unwrap(), "index.html");
    assert_eq!(get("assets/sdk.wasm").await.headers()["content-type"], "application/wasm");
    let settings: Value = get("settings.json").await.json().await.unwrap();
    assert_eq!(settings["rpcs"][0], playground.variable("ETH_RPC_URL"));
    assert_eq!(settings["deployment"]["address"], playground.ready["exchange"]);
    let absolute = parent.path().join("beside").display().to_string();
    for path in [".hidden", "assets", "missing", "..%2Fbeside", &absolute] {
        assert_eq!(get(path).await.status(), 404, "{path}");
    }
    playground.stop("TERM").await;
}

#[tokio::test]
async fn a_port_that_is_taken_is_named() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port();
    let said =
        Process::spawn(&mut fairtradex(&format!("playground --port {port}"))).refusal().await;
    assert_has(&said, &format!("port {port}"));
    assert_has(&said, "--port 0");
}

#[tokio::test]
async fn the_faucet_tops_up_any_address_and_only_on_a_local_chain() {
    let fixture = LiveFixture::start_quiet(Edition::Solidity).await;
    let (user, account) = (fixture.operator().await, Address::repeat_byte(7));
    let proxy = Proxy::start(fixture.local.url()).await;
    proxy.set_rule(|request| match request.method() {
        "anvil_getAutomine" => Action::Answer(200, json!({"jsonrpc": "2.0", "id": 1, "error": {"code": -32601, "message": "the method does not exist"}})),
        _ => Action::Forward,
    });
    let line = format!("faucet {account}");
    user.through(proxy.url()).spawn(&line).fails_with("not_local").await;
    assert_eq!(fixture.balances(account).await, [0; 3]);

    for _ in 0..2 {
        let balances = json!({"USDC": "1600000", "WETH": "960", "ETH": "10"});
        assert_eq!(user.run(&line).await["balances"], balances);
        let ether = 10_i128.pow(18);
        assert_eq!(fixture.balances(account).await, [1_600_000_000_000, 960 * ether, 10 * ether]);
    }
    user.spawn(&format!("faucet {}", Address::ZERO)).fails_with("zero address").await;
}
