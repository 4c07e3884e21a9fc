//! What a deployment leaves behind.

use std::fs;

use alloy::primitives::{Address, B256, U256};
use fairtradex::chain::Chain;
use fairtradex::circuits::Prover;
use fairtradex::deployment::{DeploymentFile, Edition, key_hash};
use fairtradex::token::Token;
use fairtradex::version::Version;
use fairtradex_devnet::{Config, Devnet};
use fairtradex_harness::on_both_editions;
use fairtradex_harness::proxy::{Action, Proxy};
use serde_json::{Value, json};

use crate::desk::{Desk, assert_has, success};
use crate::{DEPLOY, PAYER, Site, configure};

/// Arbitrum Sepolia's id, with tokens where the project's file expects them.
async fn sepolia(edition: Edition) -> Site {
    let site = Site::with_id(edition, Some(421_614)).await;
    configure(&site, "arbitrum-sepolia");
    let text = fs::read_to_string(site.path("network.toml")).unwrap();
    let config: toml::Table = toml::from_str(&text).unwrap();
    for (side, symbol, decimals) in [("base", "WETH", 18), ("quote", "USDC", 6)] {
        let token =
            fairtradex::deploy::test_token(&site.payer(), symbol, symbol, decimals).await.unwrap();
        site.edit(config[side]["address"].as_str().unwrap(), &token.address.to_string());
    }
    site
}

fn ether(amount: &Value) -> U256 {
    U256::from(Token::native().parse(amount.as_str().unwrap()).unwrap())
}

on_both_editions!(
    async fn picks_the_edition_and_records_the_parameters_in_atoms(edition: Edition) {
        let site = Site::start(edition).await;
        let printed = site.deploy("").await;

        let deployment = site.deployment().await;
        let params = &deployment.params;
        assert_eq!(
            (deployment.edition, &printed["address"]),
            (edition, &json!(deployment.address))
        );
        assert_eq!((params.tickNumerator, params.tickDenominator), (1, 10_u128.pow(14)));
        assert_eq!((params.clientEscrow, params.maxSell), (10_u128.pow(10), 65 * 10_u128.pow(17)));
        assert_eq!((params.relayerFee, params.commitWindow), (10_u128.pow(15), 30));
        let file = DeploymentFile::load(&site.path("deployment.json")).unwrap();
        let answered = fairtradex::version::detect(site.chain(), deployment.address).await.unwrap();
        assert_eq!(
            (file.version, answered, &printed["version"]),
            (Version::V2, Version::V2, &json!(2))
        );
        assert_eq!(fs::read_dir(site.path("")).unwrap().count(), 2, "only the two files remain");
    }

    async fn a_dry_run_sends_nothing_and_covers_the_real_cost(edition: Edition) {
        let site = Site::start(edition).await;
        let plan = site.deploy("--dry-run").await;
        assert_eq!((site.sent().await, fs::read_dir(site.path("")).unwrap().count()), (0, 1));

        site.deploy("").await;
        let spent =
            ether(&plan["balance"]) - site.chain().balance(site.payer().address()).await.unwrap();
        let caching = u64::from(edition == Edition::Stylus);
        assert_eq!(site.sent().await, plan["steps"].as_array().unwrap().len() as u64 + caching);
        assert!(
            spent <= ether(&plan["needed"]) && spent > ether(&plan["cost"]) / U256::from(2),
            "{spent} {plan}"
        );
    }

    async fn funding_tops_accounts_up_during_a_deployment_or_after_it(edition: Edition) {
        let site = Site::start(edition).await;
        let [first, second] = [1, 2].map(Address::repeat_byte);
        site.deploy(&format!("--fund {first}")).await;
        let printed = site.deploy(&format!("--fund {first} --fund {second}")).await;

        for (token, amount) in
            site.deployment().await.assets().iter().zip(["2000000", "1300", "10"])
        {
            for account in [first, second] {
                assert_eq!(
                    token.format(token.balance(site.chain(), account).await.unwrap()),
                    amount
                );
                assert_eq!(printed["funded"][format!("{account:#x}")][&token.symbol], amount);
            }
        }
    }

    async fn a_public_chain_takes_the_development_key_only_when_told_it_is_unsafe(
        edition: Edition,
    ) {
        let site = sepolia(edition).await;
        fs::copy(development_key(), site.path("copy.zkey")).unwrap();
        for key in ["", "--proving-key copy.zkey"] {
            assert_has(
                &site.refusal(&format!("{DEPLOY} {PAYER} {key}")).await,
                "--unsafe-development-key",
            );
        }
        assert_has(&site.refusal(DEPLOY).await, "name the account");
        assert_has(
            &site.refusal(&format!("{DEPLOY} {PAYER} --fund {}", Address::repeat_byte(1))).await,
            "not local",
        );
        assert_eq!(site.sent().await, 2);

        let (_, said) =
            success(site.spawn(&format!("{DEPLOY} {PAYER} --unsafe-development-key"))).await;
        assert_has(&said, "can take every escrow");
        assert_eq!(said.contains("cargo stylus cache bid"), edition == Edition::Stylus);
        assert_eq!(site.deployment().await.params.max_orders(), 8);
    }
);

fn development_key() -> std::path::PathBuf {
    fairtradex_harness::root().join("circuits/artifacts/development-UNSAFE.zkey")
}

#[tokio::test]
async fn a_ceremony_key_needs_no_unsafe_flag() {
    let site = sepolia(Edition::Solidity).await;
    let mut snarkjs =
        tokio::process::Command::new(fairtradex_harness::root().join("node_modules/.bin/snarkjs"));
    snarkjs
        .args(["zkey", "contribute"])
        .arg(development_key())
        .arg(site.path("final.zkey"))
        .arg("--entropy=test");
    assert!(snarkjs.output().await.unwrap().status.success());

    site.deploy(&format!("{PAYER} --proving-key final.zkey")).await;
    let prover = Prover::from_zkey(&fs::read(site.path("final.zkey")).unwrap()).unwrap();
    assert_eq!(site.deployment().await.key_hash, key_hash(prover.verifying_key()));
    assert_has(&site.refusal(&format!("{DEPLOY} {PAYER}")).await, "another proving key");
}

#[tokio::test]
async fn paused_activations_mean_solidity() {
    let devnet =
        Devnet::start(Config { activations_paused: true, ..Config::default() }).await.unwrap();
    let desk = Desk::new(devnet.url());
    configure(&desk, "devnet");
    assert_has(
        &desk.refusal(&format!("{DEPLOY} --edition stylus")).await,
        "activations are paused",
    );
    let chain = Chain::connect(devnet.url()).await.unwrap();
    assert_eq!(chain.head().await.unwrap().number, 0);

    let (printed, said) = success(desk.spawn(DEPLOY)).await;
    assert_has(&printed, r#""edition":"solidity""#);
    assert_has(&said, "activations are paused");
}

#[tokio::test]
async fn a_chain_that_allows_too_few_fragments_means_solidity() {
    let allows_one = json!({"jsonrpc": "2.0", "id": 1, "result": B256::with_last_byte(1)});
    let lacks_the_function =
        json!({"jsonrpc": "2.0", "id": 1, "error": {"code": 3, "message": "execution reverted"}});
    for (answer, allowed) in [(allows_one, 1), (lacks_the_function, 0)] {
        let site = Site::start(Edition::Stylus).await;
        let rpc = Proxy::start(site.local.url()).await;
        rpc.set_rule(move |request| {
            let asks = request.body["params"][0]["to"] == json!(Address::with_last_byte(0x6b));
            if asks { Action::Answer(200, answer.clone()) } else { Action::Forward }
        });
        let deploy = format!("{DEPLOY} --rpc-url {}", rpc.url());
        let cause = format!("fragments and this chain allows {allowed}");

        let refusal = site.refusal(&format!("{deploy} --edition stylus")).await;
        assert_has(&refusal, &format!("{cause}; pass --edition solidity"));
        assert_eq!(site.sent().await, 0);

        let (printed, said) = success(site.spawn(&deploy)).await;
        assert_has(&printed, r#""edition":"solidity""#);
        assert_has(&said, &cause);
    }
}

#[tokio::test]
async fn a_second_exchange_can_be_of_either_edition() {
    let site = Site::start(Edition::Stylus).await;
    let first = site.deploy("").await;
    let second = site.deploy("--out second.json").await;
    assert_ne!(first["address"], second["address"]);
    assert_eq!(site.deploy("--out third.json --edition solidity").await["edition"], "solidity");
}

#[tokio::test]
async fn exactly_the_funds_that_the_plan_asks_for_are_enough() {
    for edition in [Edition::Solidity, Edition::Stylus] {
        let site = sepolia(edition).await;
        let flags = format!("{PAYER} --unsafe-development-key");
        let needed = ether(&site.deploy(&format!("{flags} --dry-run")).await["needed"]);
        let payer = site.payer().address();

        site.local.set_balance(payer, needed - U256::ONE).await.unwrap();
        assert_has(&site.refusal(&format!("{DEPLOY} {flags}")).await, "add the difference");
        assert_eq!(site.sent().await, 2);
        site.local.set_balance(payer, needed).await.unwrap();
        site.deploy(&flags).await;
    }
}
