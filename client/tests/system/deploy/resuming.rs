//! Running the same command again never pays twice.

use std::fs;

use alloy::consensus::Transaction as _;
use alloy::eips::BlockNumberOrTag::Pending;
use alloy::primitives::Address;
use alloy::rpc::types::Block;
use fairtradex::arbitrum::ACTIVATION_GAS;
use fairtradex::chain::Call;
use fairtradex::deploy::test_token;
use fairtradex::deployment::Edition;
use fairtradex_harness::Process;
use fairtradex_harness::assert_has;
use fairtradex_harness::on_both_editions;
use fairtradex_harness::wait::until;
use serde::Serialize;
use serde::de::IgnoredAny;
use serde_json::{Value, json};

use super::{DEPLOY, DeployFixture};

const NONE: [(); 0] = [];

impl DeployFixture {
    pub async fn steer(&self, method: &str, params: impl Serialize) {
        self.chain().request::<IgnoredAny>(method, params).await.unwrap();
    }

    /// Stops the chain's mining, and lets a deployment run until `count` transactions are mined and the
    /// next is pending.
    pub async fn deploy_until_pending(&self, count: u64) -> Process {
        self.steer("evm_setAutomine", [false]).await;
        let child = self.spawn_plain(DEPLOY);
        loop {
            let mined = self.sent().await;
            until("the chain to show it", async || {
                self.chain().nonce(self.payer().address(), Pending).await.unwrap() > mined
            })
            .await;
            if mined == count {
                return child;
            }
            self.steer("evm_mine", NONE).await;
            until("the chain to show it", async || self.sent().await > mined).await;
        }
    }

    pub async fn steps(&self) -> u64 {
        self.deploy("--dry-run").await["steps"].as_array().unwrap().len() as u64
    }
}

on_both_editions!(
    async fn a_kill_between_any_send_and_its_receipt_pays_nothing_twice(edition: Edition) {
        let fixture = DeployFixture::start(edition).await;
        let steps = fixture.steps().await;
        for step in 0..steps {
            fixture.deploy_until_pending(step).await.kill().await;
            fixture.steer("evm_mine", NONE).await;
            assert_eq!(fixture.steps().await, steps - step - 1);
        }
        fixture.steer("evm_setAutomine", [true]).await;

        fixture.deploy("").await;
        assert_eq!(fixture.sent().await, steps + u64::from(edition == Edition::Stylus));
        assert_eq!(fixture.deployment().await.first_block, steps, "the block that created it");
    }

    async fn a_transaction_that_is_still_pending_is_waited_for(edition: Edition) {
        let fixture = DeployFixture::start(edition).await;
        let steps = fixture.steps().await;
        fixture.deploy_until_pending(1).await.kill().await;

        let resumed = fixture.spawn_plain(DEPLOY);
        resumed.says("waiting for a transaction").await;
        fixture.steer("evm_mine", NONE).await;
        fixture.steer("evm_setAutomine", [true]).await;
        resumed.json_lines().await;
        assert_eq!(fixture.sent().await, steps + u64::from(edition == Edition::Stylus));
    }

    async fn a_lost_transaction_is_sent_again_though_its_nonce_made_another_contract(
        edition: Edition,
    ) {
        let fixture = DeployFixture::start(edition).await;
        fixture.deploy_until_pending(1).await.kill().await;
        fixture.steer("anvil_dropAllTransactions", NONE).await;
        fixture.steer("evm_setAutomine", [true]).await;
        test_token(&fixture.payer(), "Other", "OTHER", 6).await.unwrap();

        assert_has(
            &fixture.refusal(&format!("{DEPLOY} --private-key {}", "11".repeat(32))).await,
            "unfinished deployment",
        );
        fixture.deploy("").await;
        let (deployment, payer) = (fixture.deployment().await, fixture.payer().address());
        assert_eq!(
            [deployment.base.address, deployment.quote.address],
            [payer.create(0), payer.create(2)]
        );
    }

    async fn a_finished_deployment_is_neither_repeated_nor_overwritten(edition: Edition) {
        let fixture = DeployFixture::start(edition).await;
        let first = fixture.deploy("").await;
        let before = (fixture.sent().await, fs::read(fixture.path("deployment.json")).unwrap());

        for flags in ["", "--dry-run"] {
            let again = fixture.deploy(flags).await;
            assert_eq!((&again["address"], &again["new"]), (&first["address"], &json!(false)));
        }
        fixture.edit("commit_window = 30", "commit_window = 31");
        assert_has(&fixture.refusal(DEPLOY).await, "it has other parameters");
        assert_eq!(
            (fixture.sent().await, fs::read(fixture.path("deployment.json")).unwrap()),
            before
        );

        let restarted = DeployFixture::start(edition).await;
        fs::write(restarted.path("deployment.json"), before.1).unwrap();
        assert_has(&restarted.refusal(DEPLOY).await, "a local chain forgets");
    }
);

#[tokio::test]
async fn two_runs_at_once_deploy_one_exchange() {
    let fixture = DeployFixture::start(Edition::Solidity).await;
    let steps = fixture.steps().await;
    let (first, second) = tokio::join!(fixture.deploy(""), fixture.deploy(""));
    assert_eq!((&first["address"], fixture.sent().await), (&second["address"], steps));
}

#[tokio::test]
async fn a_copy_that_lands_first_is_the_same_stylus_exchange() {
    let fixture = DeployFixture::start(Edition::Stylus).await;
    let last = fixture.steps().await - 1;
    fixture.deploy_until_pending(last).await.kill().await;
    let snapshot: Value = fixture.chain().request("evm_snapshot", NONE).await.unwrap();
    fixture.steer("evm_mine", NONE).await;
    let block: Block =
        fixture.chain().request("eth_getBlockByNumber", ("latest", true)).await.unwrap();
    let ours = block.transactions.into_transactions().next().unwrap();
    fixture.steer("evm_revert", [snapshot]).await;
    fixture.steer("anvil_dropAllTransactions", NONE).await;
    fixture.steer("evm_setAutomine", [true]).await;

    let copy =
        Call { to: ours.to(), data: ours.input().clone(), value: ours.value(), extra_gas: 0 };
    let receipt =
        fixture.local.account(1).unwrap().send_unsimulated(copy, ACTIVATION_GAS).await.unwrap();
    let created = Address::from_slice(&receipt.logs().last().unwrap().data().data[12..]);
    fixture.deploy("").await;
    assert_eq!((fixture.deployment().await.address, fixture.sent().await), (created, last + 1));
}
