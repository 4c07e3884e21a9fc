//! Running the same command again never pays twice.

use std::fs;

use alloy::consensus::Transaction as _;
use alloy::eips::BlockNumberOrTag::Pending;
use alloy::primitives::Address;
use alloy::rpc::types::Block;
use fairtradex::chain::Call;
use fairtradex::deploy::test_token;
use fairtradex::deployment::Edition;
use fairtradex_harness::on_both_editions;
use serde::Serialize;
use serde::de::IgnoredAny;
use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::Child;

use crate::desk::{assert_has, json_lines, until};
use crate::{DEPLOY, Site};

const NONE: [(); 0] = [];

impl Site {
    pub async fn steer(&self, method: &str, params: impl Serialize) {
        self.chain().request::<IgnoredAny>(method, params).await.unwrap();
    }

    /// Stops the chain's mining, and lets a deployment run until `count` transactions are mined and the
    /// next is pending.
    pub async fn deploy_until_pending(&self, count: u64) -> Child {
        self.steer("evm_setAutomine", [false]).await;
        let child = self.spawn(DEPLOY);
        loop {
            let mined = self.sent().await;
            until(async || {
                self.chain().nonce(self.payer().address(), Pending).await.unwrap() > mined
            })
            .await;
            if mined == count {
                return child;
            }
            self.steer("evm_mine", NONE).await;
            until(async || self.sent().await > mined).await;
        }
    }

    pub async fn steps(&self) -> u64 {
        self.deploy("--dry-run").await["steps"].as_array().unwrap().len() as u64
    }
}

on_both_editions!(
    async fn a_kill_between_any_send_and_its_receipt_pays_nothing_twice(edition: Edition) {
        let site = Site::start(edition).await;
        let steps = site.steps().await;
        for step in 0..steps {
            site.deploy_until_pending(step).await.kill().await.unwrap();
            site.steer("evm_mine", NONE).await;
            assert_eq!(site.steps().await, steps - step - 1);
        }
        site.steer("evm_setAutomine", [true]).await;

        site.deploy("").await;
        assert_eq!(site.sent().await, steps + u64::from(edition == Edition::Stylus));
        assert_eq!(site.deployment().await.first_block, 0);
    }

    async fn a_transaction_that_is_still_pending_is_waited_for(edition: Edition) {
        let site = Site::start(edition).await;
        let steps = site.steps().await;
        site.deploy_until_pending(1).await.kill().await.unwrap();

        let mut resumed = site.spawn(DEPLOY);
        let mut said = BufReader::new(resumed.stderr.as_mut().unwrap()).lines();
        while !said.next_line().await.unwrap().unwrap().contains("waiting for a transaction") {}
        site.steer("evm_mine", NONE).await;
        site.steer("evm_setAutomine", [true]).await;
        json_lines(resumed).await;
        assert_eq!(site.sent().await, steps + u64::from(edition == Edition::Stylus));
    }

    async fn a_lost_transaction_is_sent_again_though_its_nonce_made_another_contract(
        edition: Edition,
    ) {
        let site = Site::start(edition).await;
        site.deploy_until_pending(1).await.kill().await.unwrap();
        site.steer("anvil_dropAllTransactions", NONE).await;
        site.steer("evm_setAutomine", [true]).await;
        test_token(&site.payer(), "Other", "OTHER", 6).await.unwrap();

        assert_has(
            &site.refusal(&format!("{DEPLOY} --private-key {}", "11".repeat(32))).await,
            "unfinished deployment",
        );
        site.deploy("").await;
        let (deployment, payer) = (site.deployment().await, site.payer().address());
        assert_eq!(
            [deployment.base.address, deployment.quote.address],
            [payer.create(0), payer.create(2)]
        );
    }

    async fn a_finished_deployment_is_neither_repeated_nor_overwritten(edition: Edition) {
        let site = Site::start(edition).await;
        let first = site.deploy("").await;
        let before = (site.sent().await, fs::read(site.path("deployment.json")).unwrap());

        for flags in ["", "--dry-run"] {
            let again = site.deploy(flags).await;
            assert_eq!((&again["address"], &again["new"]), (&first["address"], &json!(false)));
        }
        site.edit("commit_window = 30", "commit_window = 31");
        assert_has(&site.refusal(DEPLOY).await, "it has other parameters");
        assert_eq!((site.sent().await, fs::read(site.path("deployment.json")).unwrap()), before);

        let restarted = Site::start(edition).await;
        fs::write(restarted.path("deployment.json"), before.1).unwrap();
        assert_has(&restarted.refusal(DEPLOY).await, "a local chain forgets");
    }
);

#[tokio::test]
async fn two_runs_at_once_deploy_one_exchange() {
    let site = Site::start(Edition::Solidity).await;
    let steps = site.steps().await;
    let (first, second) = tokio::join!(site.deploy(""), site.deploy(""));
    assert_eq!((&first["address"], site.sent().await), (&second["address"], steps));
}

#[tokio::test]
async fn a_copy_that_lands_first_is_the_same_stylus_exchange() {
    let site = Site::start(Edition::Stylus).await;
    let last = site.steps().await - 1;
    site.deploy_until_pending(last).await.kill().await.unwrap();
    let snapshot: Value = site.chain().request("evm_snapshot", NONE).await.unwrap();
    site.steer("evm_mine", NONE).await;
    let block: Block =
        site.chain().request("eth_getBlockByNumber", ("latest", true)).await.unwrap();
    let ours = block.transactions.into_transactions().next().unwrap();
    site.steer("evm_revert", [snapshot]).await;
    site.steer("anvil_dropAllTransactions", NONE).await;
    site.steer("evm_setAutomine", [true]).await;

    let copy =
        Call { to: ours.to(), data: ours.input().clone(), value: ours.value(), extra_gas: 0 };
    let receipt = site.local.account(1).unwrap().send(copy).await.unwrap();
    let created = Address::from_slice(&receipt.logs().last().unwrap().data().data[12..]);
    site.deploy("").await;
    assert_eq!((site.deployment().await.address, site.sent().await), (created, last + 1));
}
