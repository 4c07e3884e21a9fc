//! A deployment that a version 1 release began.

use std::fs;

use alloy::primitives::{Address, B256};
use fairtradex::abi::Params;
use fairtradex::circuits::VerifyingKey;
use fairtradex::deploy::{self, Job, test_token};
use fairtradex::deployment::{DeploymentFile, Edition};
use fairtradex::progress::Progress;
use fairtradex::version::Version;
use fairtradex_harness::assert_has;
use fairtradex_harness::contracts::artifact;
use fairtradex_harness::on_both_editions;
use fairtradex_harness::released;
use serde_json::{Value, json};

use super::{DEPLOY, DeployFixture};

const JOURNAL: &str = "deployment.json.journal";

impl DeployFixture {
    /// Leaves the released journal and the two tokens, and returns the parameters and the salt.
    async fn begin_version_1(&self, edition: Edition) -> (Params, B256) {
        let mut journal: Value =
            serde_json::from_str(include_str!("../../formats/v1/deployment.json.journal")).unwrap();
        journal["chain_id"] = json!(self.chain().id());
        journal["edition"] = json!(edition);
        journal["first_block_hash"] = json!(self.chain().block(0).await.unwrap().hash);
        fs::write(self.path(JOURNAL), journal.to_string()).unwrap();
        for (symbol, decimals) in [("WETH", 18), ("USDC", 6)] {
            test_token(&self.payer(), symbol, symbol, decimals).await.unwrap();
        }
        let job = Job {
            sender: &self.payer(),
            config: &deploy::Config::load(&self.path("network.toml")).unwrap(),
            key: &VerifyingKey::development(),
            allow_unsafe_key: false,
            edition: None,
            out: &self.path("deployment.json"),
            progress: &Progress::default(),
        };
        let params = job.plan().await.unwrap().deployment.params;
        (params, serde_json::from_value(journal["salt"].take()).unwrap())
    }

    fn file(&self) -> DeploymentFile {
        DeploymentFile::load(&self.path("deployment.json")).unwrap()
    }
}

on_both_editions!(
    async fn one_that_made_its_exchange_gets_a_version_1_file_for_nothing_more(edition: Edition) {
        let fixture = DeployFixture::start(edition).await;
        let (params, salt) = fixture.begin_version_1(edition).await;
        let address = released::exchange(&fixture.payer(), edition, &params, salt).await;
        let (sent, caching) = (fixture.sent().await, u64::from(edition == Edition::Stylus));

        let (_, said) = fixture.spawn_plain(DEPLOY).success().await;

        assert_has(&said, "for a version 2 exchange, pass another --out");
        assert_eq!(
            (fixture.file().version, fixture.deployment().await.address),
            (Version::V1, address)
        );
        assert_eq!(fixture.sent().await, sent + caching);

        let written = fs::read(fixture.path("deployment.json")).unwrap();
        let again = fixture.deploy(&format!("--fund {}", Address::repeat_byte(1))).await;
        assert_eq!((&again["version"], &again["new"]), (&json!(1), &json!(false)));
        assert_eq!(fixture.deploy("--out second.json").await["version"], 2);
        assert_eq!(fs::read(fixture.path("deployment.json")).unwrap(), written);
    }

    async fn one_that_stopped_earlier_goes_on_as_version_2_with_what_it_made(edition: Edition) {
        let fixture = DeployFixture::start(edition).await;
        let all_steps = fixture.steps().await;
        let (params, _) = fixture.begin_version_1(edition).await;
        if edition == Edition::Solidity {
            released::create(&fixture.payer(), artifact("solidity/PoseidonT3.bin")).await;
        }

        fixture.deploy_until_pending(fixture.sent().await).await.kill().await;
        let journal: Value =
            serde_json::from_slice(&fs::read(fixture.path(JOURNAL)).unwrap()).unwrap();
        assert_eq!(journal["version"], 2, "the older release must not take it up again");
        fixture.steer("evm_mine", [(); 0]).await;
        fixture.steer("evm_setAutomine", [true]).await;
        fixture.deploy("").await;

        assert_eq!(
            (fixture.file().version, fixture.deployment().await.params),
            (Version::V2, params)
        );
        assert_eq!(fixture.sent().await, all_steps + u64::from(edition == Edition::Stylus));
    }
);
