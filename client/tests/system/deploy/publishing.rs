//! What lets others verify a deployment, and the parameters for Arbitrum One.

use std::fs;
use std::io::Read;
use std::path::Path;

use alloy::hex;
use alloy::primitives::Address;
use fairtradex::beacon::BeaconSettings;
use fairtradex::deploy::{Config, test_token};
use fairtradex::deployment::{DeploymentFile, Edition};
use fairtradex::progress::Progress;
use fairtradex::verify::find_creation;
use fairtradex_harness::contracts::artifact;
use fairtradex_harness::proofs::semaphore_key_path;
use fairtradex_harness::{assert_has, root};
use serde_json::Value;

use super::{DEPLOY, DeployFixture, PAYER, configure};

fn read_json(path: &Path) -> Value {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

/// The creation code that solc makes of an entry of `contracts.json`, in hex.
async fn compile(folder: &Path, entry: &Value) -> String {
    let input = fs::File::open(folder.join(entry["standard_json"].as_str().unwrap())).unwrap();
    let mut solc = tokio::process::Command::new(root().join("contracts/solidity/solc.sh"));
    let solc = solc.arg("--standard-json").current_dir(folder).stdin(input).output();
    let output: Value = serde_json::from_slice(&solc.await.unwrap().stdout).unwrap();
    let (path, name) = entry["contract_identifier"].as_str().unwrap().split_once(':').unwrap();
    let compiled = &output["contracts"][path][name];
    let metadata = compiled["metadata"].as_str().unwrap_or_else(|| panic!("{}", output["errors"]));
    assert_has(metadata, entry["compiler_version"].as_str().unwrap());
    compiled["evm"]["bytecode"]["object"].as_str().unwrap().to_owned()
}

#[tokio::test]
async fn solc_rebuilds_every_contract_from_the_files_that_deploy_writes() {
    let fixture = DeployFixture::start(Edition::Solidity).await;
    let folder = fixture.path(fixture.deploy("").await["verification"].as_str().unwrap());
    let index = read_json(&folder.join("contracts.json"));
    let entries = index["contracts"].as_array().unwrap();
    assert_eq!(entries.len() as u64, fixture.sent().await, "one for each transaction");

    for entry in entries {
        let address: Address = entry["address"].as_str().unwrap().parse().unwrap();
        let creation = find_creation(fixture.chain(), address, 0, &Progress::default()).await;
        let rebuilt =
            compile(&folder, entry).await + entry["constructor_arguments"].as_str().unwrap();
        assert!(rebuilt == hex::encode(creation.unwrap().unwrap().code), "{}", entry["name"]);
    }
}

#[tokio::test]
async fn without_the_right_sources_it_deploys_and_says_how_to_get_the_files() {
    let fixture = DeployFixture::start(Edition::Solidity).await;
    let edited = fixture.path("copy/contracts/solidity/tokens/TestToken.sol");
    fs::create_dir_all(edited.parent().unwrap()).unwrap();
    fs::write(edited, "contract TestToken {}").unwrap();

    let (_, said) = fixture.spawn_plain(&format!("{DEPLOY} --sources copy")).success().await;
    assert_has(&said, "tokens/TestToken.sol");
    assert_has(&said, "npm ci");
    assert!(!fixture.path("deployment.verification/TestToken.json").exists());

    let sent = fixture.sent().await;
    fixture.deploy(&format!("--sources {}", root().display())).await;
    assert!(fixture.path("deployment.verification/FairTraDEX.json").exists());
    assert_eq!(fixture.sent().await, sent);
}

#[tokio::test]
async fn a_deployers_own_stylus_build_is_deployed_and_can_be_compared() {
    let fixture = DeployFixture::start(Edition::Stylus).await;
    let (committed, mut wasm) = (artifact("stylus/exchange.bin"), Vec::new());
    brotli::Decompressor::new(&committed[4..], 4096).read_to_end(&mut wasm).unwrap();
    fs::write(fixture.path("release.wasm"), &wasm).unwrap();
    // Another machine's compiler gives other names to the files that a panic names, and leaves a section in.
    let name = wasm.windows(11).position(|bytes| bytes == b"instance.rs").unwrap();
    wasm[name] = b'I';
    fs::write(fixture.path("own.wasm"), [&wasm[..], b"\x00\x06\x04note!"].concat()).unwrap();
    fs::write(fixture.path("cut.wasm"), &wasm[..1000]).unwrap();

    for (flags, cause) in [
        ("--program cut.wasm", "cut.wasm is not a Stylus program"),
        ("--program network.toml", "network.toml is not a Stylus program"),
        ("--program own.wasm --edition solidity", "leave out one of"),
    ] {
        assert_has(&fixture.refusal(&format!("{DEPLOY} {flags}")).await, cause);
    }
    assert_eq!(fixture.sent().await, 0);

    let (_, said) = fixture.spawn_plain(&format!("{DEPLOY} --program own.wasm")).success().await;
    assert_has(&said, "not the program that this release's clients know");
    fixture.deployment().await;
    let verdict = fixture.run("verify --program own.wasm").await;
    let index = read_json(&fixture.path("deployment.verification/contracts.json"));
    assert_eq!(index["stylus"]["wasm_sha256"], verdict["wasm_sha256"]);
    for command in ["verify", "verify --program release.wasm"] {
        assert!(!fixture.command(command).output().await.unwrap().status.success());
    }
    assert_has(
        &fixture.refusal(&format!("{DEPLOY} --program release.wasm")).await,
        "another program",
    );
}

#[tokio::test]
async fn the_file_for_arbitrum_one_deploys_rounds_of_128_with_quicknet() {
    Config::load(&root().join("deploy/arbitrum-one.toml")).unwrap();
    let fixture = DeployFixture::with_id(Edition::Solidity, Some(42_161)).await;
    configure(&fixture, "arbitrum-one");
    for (symbol, decimals, address) in [
        ("WETH", 18, "0x82aF49447D8a07e3bd95BD0d56f35241523fBab1"),
        ("USDC", 6, "0xaf88d065e77c8cC2239327C5EDb3A432268e5831"),
    ] {
        Address::parse_checksummed(address, None).unwrap();
        let token = test_token(&fixture.payer(), symbol, symbol, decimals).await.unwrap();
        fixture.edit(address, &token.address.to_string());
    }
    // Where `key fetch` leaves it.
    fs::create_dir_all(fixture.home.join("keys")).unwrap();
    fs::copy(semaphore_key_path(), fixture.home.join("keys/semaphore-26.zkey")).unwrap();

    let deploy = format!("{DEPLOY} {PAYER} --proving-key semaphore-26.zkey");
    let (_, said) = fixture.spawn_plain(&deploy).success().await;

    assert!(!said.contains("warning"), "{said}");
    let file = DeploymentFile::load(&fixture.path("deployment.json")).unwrap();
    assert_eq!(file.deployment.params.max_orders(), 128);
    assert_eq!(file.beacon, Some(BeaconSettings::quicknet()));
    assert_eq!(fixture.run("verify").await["beacon"]["network"], "quicknet");
}
