//! Exchanges that have the known code, and were created in one way or another.

use std::collections::HashMap;

use alloy::primitives::{Address, B256, hex};
use alloy::sol_types::SolValue;
use fairtradex::chain::{Call, Chain};
use fairtradex::circuits::VerifyingKey;
use fairtradex::deploy::Artifact;
use fairtradex::deployment::{Deployment, Edition};
use fairtradex::progress::Progress;
use fairtradex::verify;
use fairtradex::version::Version;
use fairtradex_harness::contracts::{Blueprint, artifact};
use fairtradex_harness::proxy::{Action, Proxy};
use fairtradex_harness::released::{self, create};
use fairtradex_harness::{assert_has, on_both_editions};

use super::{code, faulty, inspect, own_verdict, refusal, start};

/// Creation code that writes to storage, and then returns `code`.
fn planting(code: &[u8]) -> Vec<u8> {
    let length = u16::try_from(code.len()).unwrap().to_be_bytes();
    [&hex!("6001 6099 55 61")[..], &length, &hex!("80 600f 5f 39 5f f3"), code].concat()
}

on_both_editions!(
    async fn known_code_from_another_constructor_is_refused(edition: Edition) {
        let fixture = start(edition, Version::V2).await;
        let (honest, sender) = (fixture.exchange.deployment(), fixture.local.account(2).unwrap());
        let address = create(&sender, planting(&code(&fixture, honest.address).await)).await;
        if edition == Edition::Stylus {
            let data = Blueprint::new(honest.params.clone()).stylus_constructor();
            sender.send(Call { to: Some(address), data, ..Call::default() }).await.unwrap();
        }

        let verdict = inspect(&fixture, &Deployment { address, ..honest.clone() }).await;

        assert_eq!(faulty(&verdict), ["creation"]);
        assert_has(&refusal(&verdict), "an unknown constructor made it");
    }

    async fn the_creation_is_found_with_or_without_old_state(edition: Edition) {
        let fixture = start(edition, Version::V2).await;
        let deployment = fixture.exchange.deployment();
        let created = own_verdict(&fixture).await.creation.unwrap();
        assert_eq!(created.block, deployment.first_block);
        fixture.steer("anvil_mine", ["0x8"]).await;

        let rpc = Proxy::start(fixture.local.url()).await;
        rpc.set_rule(|request| {
            let old = request.method() == "eth_getCode" && request.body["params"][1] != "latest";
            let error = serde_json::json!({"code": -32000, "message": "missing trie node"});
            let answer = serde_json::json!({"jsonrpc": "2.0", "id": 1, "error": error});
            if old { Action::Answer(200, answer) } else { Action::Forward }
        });
        let pruned = Chain::connect(rpc.url()).await.unwrap();
        let on_pruned = async |first_block| {
            let deployment = Deployment { first_block, ..deployment.clone() };
            let progress = Progress::default();
            verify::inspect(&pruned, &deployment, Version::V2, None, &progress).await.unwrap()
        };

        let too_late = Deployment { first_block: created.block + 2, ..deployment.clone() };
        inspect(&fixture, &too_late).await.require_known().unwrap();
        assert_eq!(on_pruned(0).await.creation.unwrap().transaction, created.transaction);
        assert_has(&refusal(&on_pruned(too_late.first_block).await), "was not found");
    }
);

/// That is how `cargo stylus deploy` calls it, and the address then says nothing about the code.
#[tokio::test]
async fn stylus_deployer_may_be_called_without_a_salt() {
    let fixture = start(Edition::Stylus, Version::V1).await;
    let (first, sender) = (fixture.exchange.deployment(), fixture.local.account(2).unwrap());
    let address = released::exchange(&sender, Edition::Stylus, &first.params, B256::ZERO).await;

    let verdict = inspect(&fixture, &Deployment { address, ..first.clone() }).await;

    verdict.require_known().unwrap();
    assert_eq!(verdict.creation.unwrap().sender, sender.address());
}

/// The constructor never looks at `Deposits`, which only another library calls.
#[tokio::test]
async fn a_library_must_have_been_there_before_the_exchange() {
    let fixture = start(Edition::Solidity, Version::V2).await;
    let (first, known) = (fixture.exchange.deployment(), own_verdict(&fixture).await);
    let [deployer, accomplice] = [2, 3].map(|number| fixture.local.account(number).unwrap());
    let artifacts = String::from_utf8(artifact("solidity/links.json")).unwrap();
    let artifacts = Artifact::list(&artifacts).unwrap();
    let linked = |name: &str, own: &HashMap<&str, Address>| {
        let entry = artifacts.iter().find(|artifact| artifact.name == name).unwrap();
        let address_of = |library: &str| own.get(library).copied().or(known.address_of(library));
        entry.link(&artifact(&format!("solidity/{name}.bin")), address_of).unwrap()
    };
    let mut own = HashMap::from([("Deposits", accomplice.address().create(0))]);
    own.insert("Reveals", create(&deployer, linked("Reveals", &own)).await);
    let (key, poseidon) = (VerifyingKey::development().words(), known.address_of("PoseidonT3"));
    let arguments = (first.params.clone(), key, poseidon.unwrap()).abi_encode_params();
    let exchange = [linked("FairTraDEX", &own), arguments].concat();

    let early = create(&deployer, exchange.clone()).await;
    create(&accomplice, linked("Deposits", &own)).await;
    let late = create(&deployer, exchange).await;

    let early = inspect(&fixture, &Deployment { address: early, ..first.clone() }).await;
    assert_has(&refusal(&early), "nothing shows that Deposits was there before");
    inspect(&fixture, &Deployment { address: late, ..first.clone() })
        .await
        .require_known()
        .unwrap();
}
