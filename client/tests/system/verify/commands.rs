//! What the check stops and lets through, and what `fairtradex verify` says.

use std::sync::{Arc, Mutex};

use alloy::eips::BlockNumberOrTag::Pending;
use alloy::primitives::hex;
use fairtradex::chain::Chain;
use fairtradex::deploy::creation_code;
use fairtradex::deployment::{DeploymentFile, Edition};
use fairtradex::error;
use fairtradex::exchange::Exchange;
use fairtradex::progress::{Level, Progress};
use fairtradex::storage::{MemoryStorage, Storage};
use fairtradex::verify::CodePolicy;
use fairtradex::version::Version;
use fairtradex_harness::live::{LiveFixture, START};
use fairtradex_harness::proxy::Proxy;
use fairtradex_harness::{User, assert_has, on_both_editions, released};
use serde_json::{Value, json};

use super::{code, own_verdict, set_code, start};

const QUOTE: &str = "maker quote --bid 1599 --offer 1600";

/// Adds a byte to a library, which works as before and is no longer the known code.
async fn alter_a_library(fixture: &LiveFixture) {
    let library = own_verdict(fixture).await.address_of("Deposits").unwrap();
    set_code(fixture, library, &[code(fixture, library).await, vec![0]].concat()).await;
}

on_both_editions!(
    async fn verify_gives_the_verdict_the_key_and_the_terms(edition: Edition) {
        let fixture = start(edition, Version::V2).await;
        let user = fixture.operator().await;

        let json = user.run("verify").await;
        let (text, _) = user.spawn_plain("verify").success().await;

        assert_eq!((&json["known"], &json["key"]["origin"]), (&json!(true), &json!("development")));
        assert_eq!(json["creation"]["block"], fixture.exchange.deployment().first_block);
        assert_eq!(json["parameters"]["client_escrow"], "10000");
        assert_eq!(json["beacon"]["network"], Value::Null);
        for words in ["known: a build of this release", "holds 10000 USDC", "takes 8 orders"] {
            assert_has(&text, words);
        }
        assert_has(&text, "This cannot show:\n- that the tokens are the ones you mean");
    }
);

#[tokio::test]
async fn a_look_alike_that_answers_every_view_gets_no_money_and_no_approval() {
    let fixture = start(Edition::Solidity, Version::V2).await;
    let real = fixture.exchange.deployment().address;
    // Passes each call on to the real exchange, and returns its answer.
    let mirror = [&hex!("365f5f37 5f5f365f73")[..], &real[..], &hex!("5afa 3d5f5f3e 3d5ff3")];
    let deployer = fixture.local.account(2).unwrap();
    let mut file = DeploymentFile::load(&fixture.folder.path().join("deployment.json")).unwrap();
    file.deployment.address = released::create(&deployer, creation_code(&mirror.concat())).await;
    let user = fixture.newcomer().await;
    let user = User { deployment: user.path("look-alike.json"), ..user };
    file.save(&user.deployment).unwrap();
    let maker = User { deployment: user.deployment.clone(), ..fixture.operator().await };

    assert_eq!(user.run("status").await["client_escrow"], "10000");
    for (who, command) in [(&user, "register"), (&user, "approve"), (&maker, QUOTE)] {
        let refusal = who.refusal(command).await;
        assert_has(&refusal, "its code is not the known code");
        assert_has(&refusal, "--trust-unknown-code");
        assert_eq!(fixture.exchange.chain().nonce(who.address, Pending).await.unwrap(), 0);
    }

    let verified = user.command("verify").output().await.unwrap();
    let [verdict, failure] = [verified.stdout, verified.stderr]
        .map(|text| serde_json::from_slice::<Value>(&text).unwrap());
    assert_eq!(verified.status.code(), Some(1));
    assert_eq!((&verdict["known"], &failure["code"]), (&json!(false), &json!("unknown_code")));
}

#[tokio::test]
async fn unknown_code_can_be_trusted_and_never_stops_money_from_leaving() {
    let fixture = start(Edition::Solidity, Version::V2).await;
    alter_a_library(&fixture).await;
    let (client, maker) = (fixture.newcomer().await, fixture.operator().await);

    assert_has(&client.refusal("register").await, "Deposits at");
    let (_, said) = client
        .spawn_plain("register --no-checkpoint --trades 0 --trust-unknown-code")
        .success()
        .await;
    assert_has(&said, "taken on trust");
    assert_has(&client.refusal("register").await, "Deposits at");
    fixture.keep().await;
    client.run("withdraw").await;
    assert_eq!(fixture.balances(client.address).await[0], START[0]);

    let quoting = maker.spawn(&format!("{QUOTE} --trust-unknown-code"));
    fixture.until_committed(0, 1).await;
    drop(quoting);
    fixture.end_commit().await;
    let _restarted = maker.spawn("maker resume");
    fixture.until("the reveal", |state| state.marketsRevealed == 1 || state.round == 2).await;
}

#[tokio::test]
async fn a_library_is_stopped_unless_it_asks_only_to_be_warned() {
    let fixture = start(Edition::Solidity, Version::V2).await;
    alter_a_library(&fixture).await;
    let warnings = Arc::new(Mutex::new(String::new()));
    let heard = warnings.clone();
    let progress = Progress::new(move |level, message| {
        if level == Level::Warning {
            heard.lock().unwrap().push_str(message);
        }
    });
    let rpc = Proxy::start(fixture.local.url()).await;
    let (chain, deployment) =
        (Chain::connect(rpc.url()).await.unwrap(), fixture.exchange.deployment());
    let exchange = Exchange::connect(chain, deployment.clone(), None, progress).await.unwrap();
    assert_eq!(error::code(&exchange.check_code().await.unwrap_err()), Some("unknown_code"));

    // A check that the node broke off is made again.
    exchange.set_code_policy(CodePolicy::Warn);
    rpc.set_rule(|_| fairtradex_harness::proxy::Action::refuse("not now"));
    exchange.check_code().await.unwrap();
    rpc.set_rule(|_| fairtradex_harness::proxy::Action::Forward);
    exchange.check_code().await.unwrap();
    assert_has(&warnings.lock().unwrap(), "Deposits at");

    exchange.set_code_policy(CodePolicy::Require);
    assert_eq!(error::code(&exchange.check_code().await.unwrap_err()), Some("unknown_code"));
}

#[tokio::test]
async fn a_good_verdict_is_remembered_and_a_damaged_record_is_not_believed() {
    let fixture = start(Edition::Solidity, Version::V2).await;
    let (rpc, cache) =
        (Proxy::start(fixture.local.url()).await, Arc::new(MemoryStorage::default()));
    let requests_to_check = async || {
        let chain = Chain::connect(rpc.url()).await.unwrap();
        let (deployment, cache) = (fixture.exchange.deployment().clone(), cache.clone());
        let exchange =
            Exchange::connect_with_storage(chain, deployment, Some(cache), Progress::default());
        let exchange = exchange.await.unwrap();
        exchange.set_code_policy(CodePolicy::Require);
        let before = rpc.requests().len();
        exchange.check_code().await.unwrap();
        rpc.requests().len() - before
    };

    assert_eq!(requests_to_check().await, 9, "eight pieces and one block");
    assert_eq!(requests_to_check().await, 0);

    let key = cache.keys("checked").unwrap().remove(0);
    let of_another_exchange = include_bytes!("../../formats/v2/checked.json");
    for record in [&b"{"[..], of_another_exchange] {
        cache.write(&key, record).unwrap();
        assert_eq!(requests_to_check().await, 9);
    }
}
