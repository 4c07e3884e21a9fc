//! An exchange whose key is not the one in the binary.

use std::sync::LazyLock;

use alloy::primitives::{Address, U256};
use fairtradex::abi::{IFairTraDEX::withdrawCall, Revert, Spend};
use fairtradex::circuits::{Circuit, Prover};
use fairtradex::deployment::Edition;
use fairtradex::wallet::{Seed, Wallet};
use fairtradex_harness::live::LiveFixture;
use fairtradex_harness::proofs::{semaphore_key_path, semaphore_prover};
use fairtradex_harness::{on_both_editions, root};

/// A contribution on top of the development key.
static SECOND_KEY: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let key = tempfile::NamedTempFile::new().unwrap();
    let mut snarkjs = std::process::Command::new(root().join("node_modules/.bin/snarkjs"));
    snarkjs
        .args(["zkey", "contribute"])
        .arg(root().join("circuits/artifacts/development-UNSAFE.zkey"));
    assert!(snarkjs.arg(key.path()).arg("--entropy=test").output().unwrap().status.success());
    std::fs::read(key).unwrap()
});

#[tokio::test]
async fn a_wallet_restored_from_its_mnemonic_finds_and_spends_its_semaphore_note() {
    let key = semaphore_prover().verifying_key();
    let fixture = LiveFixture::start_with(Edition::Stylus, key, 20).await;
    let client = fixture.newcomer().await;
    let with_key = format!("--proving-key {}", semaphore_key_path().display());
    client.run(&format!("register --no-checkpoint {with_key}")).await;
    fixture.keep().await;

    // Finding the notes takes the mnemonic and the deployment, and no key file.
    let seed = Seed::from_phrase(&client.mnemonic).unwrap();
    let restored = Wallet::new(&seed, fixture.exchange.deployment(), fixture.folder.path());
    let notes = restored.notes(&fixture.exchange.sync().await.unwrap().ledger).unwrap();
    assert_eq!(restored.keys().note(notes[0].index).circuit(), Circuit::Semaphore);
    assert_eq!(client.note_statuses().await, ["live"]);

    client.run(&format!("withdraw {with_key}")).await;
    assert_eq!(fixture.gains(&client).await, [0, 0]);
}

on_both_editions!(
    async fn only_the_deployments_key_registers_and_spends(edition: Edition) {
        let prover = Prover::from_zkey(&SECOND_KEY).unwrap();
        let fixture = LiveFixture::start_with(edition, prover.verifying_key(), 20).await;
        let client = fixture.newcomer().await;
        std::fs::write(client.home.join("final.zkey"), &*SECOND_KEY).unwrap();
        let with_key = format!("--proving-key {}", client.home.join("final.zkey").display());

        client.spawn("register").fails_with("pass its zkey with --proving-key").await;
        assert_eq!(fixture.state().await.leafCount, 0);
        client.run(&format!("register --no-checkpoint {with_key}")).await;
        fixture.keep().await;

        let (deployment, ledger) =
            (fixture.exchange.deployment(), fixture.exchange.sync().await.unwrap().ledger);
        let wallet =
            Wallet::new(&Seed::from_phrase(&client.mnemonic).unwrap(), deployment, &client.home);
        let note = wallet.keys().note(wallet.notes(&ledger).unwrap()[0].index);
        let (path, recipient, relayer) =
            (ledger.path(0).unwrap().unwrap(), client.address, Address::ZERO);
        let binding: U256 = deployment.domain().withdrawal_binding(recipient, relayer, u64::MAX);
        let simulate = async |prover: &Prover| {
            let proof = prover.prove(&note, &path, binding).unwrap().0;
            let spend = Spend { proof, root: path.root, serial: note.serial(), expiry: u64::MAX };
            let call = fixture.exchange.call(withdrawCall { spend, recipient, relayer });
            fixture.exchange.chain().estimate(recipient, &call).await
        };
        simulate(&prover).await.unwrap();
        let refusal = simulate(&Prover::development()).await.unwrap_err();
        assert!(matches!(refusal.revert(), Some(Revert::InvalidProof(_))), "{refusal}");

        client.run(&format!("withdraw {with_key}")).await;
        assert_eq!(fixture.gains(&client).await, [0, 0]);
    }
);
