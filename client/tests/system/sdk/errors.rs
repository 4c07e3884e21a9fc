//! Failures as a program sees them, through the library and through `--json`.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use alloy::primitives::U256;
use fairtradex::deployment::DeploymentFile;
use fairtradex::error::{Error, code, relayer_failures};
use fairtradex::exchange::Exchange;
use fairtradex::files::Versioned;
use fairtradex::progress::Progress;
use fairtradex::relayer::{RelayerError, RemoteRelayer, api};
use fairtradex::storage::{FolderStorage, MemoryStorage};
use fairtradex::wallet::Seed;
use fairtradex_harness::clocked::{ClockedFixture, USDC, buy};
use fairtradex_harness::proxy::{Action, Proxy};
use serde_json::{Value, json};

use super::outside::RemoteSigner;

/// Runs the binary with `--json` in `folder`, and returns whether it succeeded and its standard error.
async fn run(folder: &Path, rpc: &str, args: &str) -> (bool, String) {
    let mut command = fairtradex_harness::process::fairtradex(args);
    command.current_dir(folder).arg("--json");
    command
        .env("FAIRTRADEX_HOME", ".")
        .env("FAIRTRADEX_PASSWORD", "password")
        .env("ETH_RPC_URL", rpc);
    let output = command.output().await.unwrap();
    (output.status.success(), String::from_utf8(output.stderr).unwrap())
}

async fn failure(folder: &Path, rpc: &str, args: &str) -> Value {
    let (succeeded, said) = run(folder, rpc, args).await;
    assert!(!succeeded, "{args}");
    serde_json::from_str(said.lines().last().unwrap()).unwrap()
}

#[tokio::test]
async fn a_failed_check_is_a_variant_with_its_values() {
    let fixture = ClockedFixture::start().await;
    let (exchange, signer) = (&fixture.exchange, RemoteSigner::funded(&fixture).await);
    let trader =
        fixture.trader(&signer, &Seed::generate().unwrap(), Arc::new(MemoryStorage::default()));

    let error = trader.place(&buy()).await.unwrap_err();
    assert!(matches!(error.downcast_ref(), Some(Error::NoFreeNote)));

    let error = trader.register_and_prepay(U256::MAX).await.unwrap_err();
    let Some(Error::InsufficientBalance { owner, needed, .. }) = error.downcast_ref() else {
        panic!("{error:#}")
    };
    assert_eq!((*owner, needed.atoms, needed.symbol.as_str()), (signer.account, U256::MAX, "ETH"));

    fixture.register(&trader).await;
    let mut request = buy();
    request.order.amount = 10_000 * USDC + 1;
    let error = trader.place(&request).await.unwrap_err();
    let Some(Error::OrderTooLarge { max }) = error.downcast_ref() else { panic!("{error:#}") };
    assert_eq!(max.to_string(), "10000 USDC");

    let mut deployment = exchange.deployment().clone();
    deployment.chain_id = 1;
    let error = Exchange::connect(exchange.chain().clone(), deployment, None, Progress::default())
        .await
        .err()
        .unwrap();
    assert!(matches!(error.downcast_ref(), Some(Error::WrongChain { expected: 1, .. })));
}

#[tokio::test]
async fn an_order_that_never_lands_ends_with_what_each_relayer_said() {
    let fixture = ClockedFixture::start().await;
    let (signer, url) = (RemoteSigner::funded(&fixture).await, fixture.relayer.url());
    let trader =
        fixture.trader(&signer, &Seed::generate().unwrap(), Arc::new(MemoryStorage::default()));
    let (refusing, dropping) = (Proxy::start(&url).await, Proxy::start(&url).await);
    refusing.set_rule(|request| match request.path.as_str() {
        api::COMMITS => {
            Action::Answer(503, json!({"error": "queue_full", "message": "full\u{1b}"}))
        }
        _ => Action::Forward,
    });
    dropping.set_rule(|request| match request.path.as_str() {
        api::STATUS => Action::Forward,
        _ => Action::Answer(200, json!({"serial": alloy::primitives::B256::ZERO, "state": "dropped", "reason": "expired"})),
    });
    fixture.register(&trader).await;
    let mut request = buy();
    request.timeout = std::time::Duration::ZERO;
    let note = trader.place(&request).await.unwrap();
    let relay = async |proxy: &Proxy| {
        trader.relay(note, &RemoteRelayer::new(proxy.url(), None).unwrap()).await
    };

    let refused = relay(&refusing).await.unwrap_err();
    relay(&dropping).await.unwrap();
    fixture.local.skip(86_400).await.unwrap();
    let trade = fixture.run(trader.follow(note)).await.unwrap();
    let error = trader.check_outcome(&trade).await.unwrap_err();

    assert_eq!((code(&refused), code(&error)), (Some("relayer_refused"), Some("not_committed")));
    let mut said: Vec<_> = relayer_failures(&error).iter().filter_map(RelayerError::said).collect();
    said.sort_unstable();
    assert_eq!(said, [("dropped", "expired"), ("queue_full", r"full\u{1b}")]);
}

#[tokio::test]
async fn the_binary_gives_a_code_a_cure_and_the_relayers_own_words() {
    let fixture = ClockedFixture::start().await;
    let (home, rpc, deployment) =
        (fixture.folder.path(), fixture.local.url(), fixture.exchange.deployment());
    let expect = async |args: &str, code: &str, cure: &str| {
        let json = failure(home, rpc, args).await;
        assert_eq!(json["code"], code, "{json}");
        assert!(json["error"].as_str().unwrap().contains(cure), "{json}");
        json
    };

    fs::remove_file(home.join("deployment.json")).unwrap();
    expect("status", "no_deployment", "pass --deployment").await;
    fs::write(home.join("deployment.json"), r#"{"version": 99}"#).unwrap();
    expect("status", "newer_file", "upgrade fairtradex").await;
    deployment.save(&home.join("deployment.json")).unwrap();
    expect("clear deployment.json", "invalid_book", "header").await;
    expect("buy lots --market", "invalid_number", "not an amount of USDC").await;
    expect("round 7", "no_such_round", "there is no round 7").await;
    expect("notes", "no_wallet", "run `fairtradex wallet new`").await;

    let seed = Seed::generate().unwrap();
    seed.save(home, "password").unwrap();
    let account = seed.account().unwrap();
    fairtradex::deploy::fund(&fixture.local.account(0).unwrap(), deployment, account.address())
        .await
        .unwrap();
    assert!(run(home, rpc, "register --no-checkpoint").await.0);
    let declining = Proxy::start(&fixture.relayer.url()).await;
    let status = json!({
        "chain_id": deployment.chain_id, "exchange": deployment.address, "relayer": deployment.address,
        "accepting": false, "declining": "gas is too dear", "declining_code": "unprofitable",
    });
    declining.set_rule(move |_| Action::Answer(200, status.clone()));
    let json = expect(
        &format!("buy 1 --market --relayer {}", declining.url()),
        "no_relayer",
        "--submitter-key",
    )
    .await;
    let host = declining.url().trim_start_matches("http://");
    assert_eq!(
        json["relayers"],
        json!([{"host": host, "code": "unprofitable", "reason": "gas is too dear"}])
    );
}

#[tokio::test]
async fn a_maker_warns_of_orders_and_a_bad_proving_key_does_not_stop_resume() {
    let fixture = ClockedFixture::start().await;
    let (home, rpc, exchange) = (fixture.folder.path(), fixture.local.url(), &fixture.exchange);
    let file = DeploymentFile {
        version: exchange.version(),
        deployment: exchange.deployment().clone(),
        beacon: None,
    };
    file.save(&home.join("deployment.json")).unwrap();
    Seed::generate().unwrap().save(home, "password").unwrap();
    let other_wallet = Seed::generate().unwrap();
    let trader = fixture.trader(
        &RemoteSigner::funded(&fixture).await,
        &other_wallet,
        Arc::new(FolderStorage::new(home)),
    );
    fixture.register(&trader).await;
    trader.place(&buy()).await.unwrap();

    let (succeeded, said) =
        run(home, rpc, &format!("maker resume --private-key {}", "11".repeat(32))).await;
    assert!(succeeded && said.contains("unfinished orders: 1"), "{said}");
    let (succeeded, said) = run(home, rpc, "resume --proving-key deployment.json").await;
    assert!(succeeded && !said.contains("unfinished orders"), "{said}");
    assert_eq!(
        failure(home, rpc, "register --proving-key deployment.json").await["code"],
        "prover"
    );
}

fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// Every Rust file under `folder`, with its text.
fn sources(folder: &Path) -> Vec<(PathBuf, String)> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let read = |path: PathBuf| match path.extension() {
        None if path.is_dir() => sources(&path),
        Some(extension) if extension == "rs" => {
            vec![(path.clone(), fs::read_to_string(path).unwrap())]
        }
        _ => Vec::new(),
    };
    paths.flat_map(read).collect()
}

fn library_sources() -> Vec<(PathBuf, String)> {
    let crates = ["protocol", "sdk", "relayer", "analysis", "deploy", "demo"];
    crates
        .iter()
        .flat_map(|name| sources(&repository().join("crates").join(name).join("src")))
        .collect()
}

#[test]
fn no_library_names_a_flag_or_a_subcommand() {
    // That file starts Anvil, and names Anvil's flags.
    for (path, text) in
        library_sources().iter().filter(|(path, _)| !path.ends_with("demo/src/local.rs"))
    {
        for line in text.lines().filter(|line| !line.trim_start().starts_with("//")) {
            let names_flag =
                line.split("--").skip(1).any(|rest| rest.starts_with(char::is_alphabetic));
            assert!(!names_flag && !line.contains("`fairtradex "), "{}: {line}", path.display());
        }
    }
}

#[test]
fn the_manual_lists_every_code() {
    let manual = fs::read_to_string(repository().join("docs/errors.md")).unwrap();
    let mut count = 0;
    for (_, text) in library_sources().into_iter().chain(sources(&repository().join("client/src")))
    {
        let functions = text.split("fn code(").skip(1).filter_map(|rest| rest.split("\n\n").next());
        // This leaves out the relayer's refusals, which its OpenAPI file lists.
        let gives_word = |function: &&str| {
            function.contains("-> &'static str") || function.contains("-> Option<&'static str>")
        };
        for function in functions.filter(gives_word) {
            for code in function.split('"').skip(1).step_by(2) {
                assert!(manual.contains(&format!("`{code}`")), "docs/errors.md lacks {code}");
                count += 1;
            }
        }
    }
    assert!(count > 60, "only {count} codes were found");
}
