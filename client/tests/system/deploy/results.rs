//! What a deployment leaves behind.

use std::fs;

use alloy::primitives::{Address, B256, U256};
use fairtradex::chain::Chain;
use fairtradex::circuits::Prover;
use fairtradex::deployment::{DeploymentFile, Edition, KeyOrigin, key_hash};
use fairtradex::token::Token;
use fairtradex::version::Version;
use fairtradex_devnet::{Config, Devnet};
use fairtradex_harness::User;
use fairtradex_harness::assert_has;
use fairtradex_harness::on_both_editions;
use fairtradex_harness::proofs::semaphore_key_path;
use fairtradex_harness::proxy::{Action, Proxy};
use serde_json::{Value, json};

use super::{DEPLOY, DeployFixture, PAYER, configure};

/// Arbitrum Sepolia's id, with tokens where the project's file expects them.
async fn sepolia(edition: Edition) -> DeployFixture {
    let fixture = DeployFixture::with_id(edition, Some(421_614)).await;
    configure(&fixture, "arbitrum-sepolia");
    let text = fs::read_to_string(fixture.path("network.toml")).unwrap();
    let config: toml::Table = toml::from_str(&text).unwrap();
    for (side, symbol, decimals) in [("base", "WETH", 18), ("quote", "USDC", 6)] {
        let token = fairtradex::deploy::test_token(&fixture.payer(), symbol, symbol, decimals)
            .await
            .unwrap();
        fixture.edit(config[side]["address"].as_str().unwrap(), &token.address.to_string());
    }
    fixture
}

fn ether(amount: &Value) -> U256 {
    U256::from(Token::native().parse(amount.as_str().unwrap()).unwrap())
}

on_both_editions!(
    async fn picks_the_edition_and_records_the_parameters_in_atoms(edition: Edition) {
        let fixture = DeployFixture::start(edition).await;
        let printed = fixture.deploy("").await;

        let deployment = fixture.deployment().await;
        let params = &deployment.params;
        assert_eq!(
            (deployment.edition, &printed["address"]),
            (edition, &json!(deployment.address))
        );
        assert_eq!((params.tickNumerator, params.tickDenominator), (1, 10_u128.pow(14)));
        assert_eq!((params.clientEscrow, params.maxSell), (10_u128.pow(10), 65 * 10_u128.pow(17)));
        assert_eq!((params.relayerFee, params.commitWindow), (10_u128.pow(15), 30));
        let file = DeploymentFile::load(&fixture.path("deployment.json")).unwrap();
        let answered =
            fairtradex::version::detect(fixture.chain(), deployment.address).await.unwrap();
        assert_eq!(
            (file.version, answered, &printed["version"]),
            (Version::V2, Version::V2, &json!(2))
        );
        assert_eq!(fs::read_dir(fixture.path("")).unwrap().count(), 3, "the journal is gone");
    }

    async fn a_dry_run_sends_nothing_and_covers_the_real_cost(edition: Edition) {
        let fixture = DeployFixture::start(edition).await;
        let plan = fixture.deploy("--dry-run").await;
        assert_eq!((fixture.sent().await, fs::read_dir(fixture.path("")).unwrap().count()), (0, 1));

        fixture.deploy("").await;
        let spent = ether(&plan["balance"])
            - fixture.chain().balance(fixture.payer().address()).await.unwrap();
        let caching = u64::from(edition == Edition::Stylus);
        assert_eq!(fixture.sent().await, plan["steps"].as_array().unwrap().len() as u64 + caching);
        assert!(
            spent <= ether(&plan["needed"]) && spent > ether(&plan["cost"]) / U256::from(2),
            "{spent} {plan}"
        );
    }

    async fn funding_tops_accounts_up_during_a_deployment_or_after_it(edition: Edition) {
        let fixture = DeployFixture::start(edition).await;
        let [first, second] = [1, 2].map(Address::repeat_byte);
        fixture.deploy(&format!("--fund {first}")).await;
        let printed = fixture.deploy(&format!("--fund {first} --fund {second}")).await;

        for (token, amount) in
            fixture.deployment().await.assets().iter().zip(["2000000", "1300", "10"])
        {
            for account in [first, second] {
                assert_eq!(
                    token.format(token.balance(fixture.chain(), account).await.unwrap()),
                    amount
                );
                assert_eq!(printed["funded"][format!("{account:#x}")][&token.symbol], amount);
            }
        }
    }

    async fn a_public_chain_takes_the_development_key_only_when_told_it_is_unsafe(
        edition: Edition,
    ) {
        let fixture = sepolia(edition).await;
        fs::copy(development_key(), fixture.path("copy.zkey")).unwrap();
        for key in ["", "--proving-key copy.zkey"] {
            assert_has(
                &fixture.refusal(&format!("{DEPLOY} {PAYER} {key}")).await,
                "--unsafe-development-key",
            );
        }
        assert_has(&fixture.refusal(DEPLOY).await, "name the account");
        assert_has(
            &fixture.refusal(&format!("{DEPLOY} {PAYER} --fund {}", Address::repeat_byte(1))).await,
            "not local",
        );
        assert_eq!(fixture.sent().await, 2);

        let (_, said) = fixture
            .spawn_plain(&format!("{DEPLOY} {PAYER} --unsafe-development-key"))
            .success()
            .await;
        assert_has(&said, "can take every escrow");
        assert_eq!(said.contains("cargo stylus cache bid"), edition == Edition::Stylus);
        assert_eq!(fixture.deployment().await.params.max_orders(), 8);
    }
);

fn development_key() -> std::path::PathBuf {
    fairtradex_harness::root().join("circuits/artifacts/development-UNSAFE.zkey")
}

#[tokio::test]
async fn semaphores_key_needs_no_unsafe_flag_and_its_other_depths_are_refused() {
    let fixture = sepolia(Edition::Solidity).await;
    for (depth, name) in [(26, "right.zkey"), (27, "deeper.zkey")] {
        let source = semaphore_key_path().with_file_name(format!("semaphore-{depth}.zkey"));
        fs::copy(source, fixture.path(name)).unwrap();
    }
    let refusal = fixture.refusal(&format!("{DEPLOY} {PAYER} --proving-key deeper.zkey")).await;
    assert_has(&refusal, "one deposit be spent twice");

    fixture.deploy(&format!("{PAYER} --proving-key right.zkey")).await;
    assert_eq!(KeyOrigin::of(fixture.deployment().await.key_hash), KeyOrigin::Semaphore);
}

#[tokio::test]
async fn a_ceremony_key_needs_no_unsafe_flag() {
    let fixture = sepolia(Edition::Solidity).await;
    let mut snarkjs =
        tokio::process::Command::new(fairtradex_harness::root().join("node_modules/.bin/snarkjs"));
    snarkjs
        .args(["zkey", "contribute"])
        .arg(development_key())
        .arg(fixture.path("final.zkey"))
        .arg("--entropy=test");
    assert!(snarkjs.output().await.unwrap().status.success());

    fixture.deploy(&format!("{PAYER} --proving-key final.zkey")).await;
    let prover = Prover::from_zkey(&fs::read(fixture.path("final.zkey")).unwrap()).unwrap();
    assert_eq!(fixture.deployment().await.key_hash, key_hash(prover.verifying_key()));
    assert_has(&fixture.refusal(&format!("{DEPLOY} {PAYER}")).await, "another proving key");
}

#[tokio::test]
async fn paused_activations_mean_solidity() {
    let devnet =
        Devnet::start(Config { activations_paused: true, ..Config::default() }).await.unwrap();
    let user = User::new(devnet.url());
    configure(&user, "devnet");
    assert_has(
        &user.refusal(&format!("{DEPLOY} --edition stylus")).await,
        "activations are paused",
    );
    let chain = Chain::connect(devnet.url()).await.unwrap();
    assert_eq!(chain.head().await.unwrap().number, 0);

    let (printed, said) = user.spawn_plain(DEPLOY).success().await;
    assert_has(&printed, r#""edition":"solidity""#);
    assert_has(&said, "activations are paused");
}

#[tokio::test]
async fn a_chain_that_allows_too_few_fragments_means_solidity() {
    let allows_one = json!({"jsonrpc": "2.0", "id": 1, "result": B256::with_last_byte(1)});
    let lacks_the_function =
        json!({"jsonrpc": "2.0", "id": 1, "error": {"code": 3, "message": "execution reverted"}});
    for (answer, allowed) in [(allows_one, 1), (lacks_the_function, 0)] {
        let fixture = DeployFixture::start(Edition::Stylus).await;
        let rpc = Proxy::start(fixture.local.url()).await;
        rpc.set_rule(move |request| {
            let asks = request.body["params"][0]["to"] == json!(Address::with_last_byte(0x6b));
            if asks { Action::Answer(200, answer.clone()) } else { Action::Forward }
        });
        let deploy = format!("{DEPLOY} --rpc-url {}", rpc.url());
        let cause = format!("fragments and this chain allows {allowed}");

        let refusal = fixture.refusal(&format!("{deploy} --edition stylus")).await;
        assert_has(&refusal, &format!("{cause}; pass --edition solidity"));
        assert_eq!(fixture.sent().await, 0);

        let (printed, said) = fixture.spawn_plain(&deploy).success().await;
        assert_has(&printed, r#""edition":"solidity""#);
        assert_has(&said, &cause);
    }
}

#[tokio::test]
async fn a_second_exchange_can_be_of_either_edition() {
    let fixture = DeployFixture::start(Edition::Stylus).await;
    let first = fixture.deploy("").await;
    let second = fixture.deploy("--out second.json").await;
    assert_ne!(first["address"], second["address"]);
    assert_eq!(fixture.deploy("--out third.json --edition solidity").await["edition"], "solidity");
}

#[tokio::test]
async fn exactly_the_funds_that_the_plan_asks_for_are_enough() {
    for edition in [Edition::Solidity, Edition::Stylus] {
        let fixture = sepolia(edition).await;
        let flags = format!("{PAYER} --unsafe-development-key");
        let needed = ether(&fixture.deploy(&format!("{flags} --dry-run")).await["needed"]);
        let payer = fixture.payer().address();

        fixture.local.set_balance(payer, needed - U256::ONE).await.unwrap();
        assert_has(&fixture.refusal(&format!("{DEPLOY} {flags}")).await, "add the difference");
        assert_eq!(fixture.sent().await, 2);
        fixture.local.set_balance(payer, needed).await.unwrap();
        fixture.deploy(&flags).await;
    }
}
