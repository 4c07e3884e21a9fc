//! Restarts, failed sends, stuck nonces and reorgs.

use std::collections::HashSet;

use alloy::eips::BlockNumberOrTag::{Latest, Pending};
use alloy::primitives::U256;
use fairtradex::abi::IFairTraDEX::commitOrdersCall;
use fairtradex::chain::Call;
use fairtradex::deployment::Edition;
use fairtradex::relayer::api::JobState::{Failed, Landed, Queued};
use fairtradex_harness::Client;
use fairtradex_harness::contracts::QUOTE;
use fairtradex_harness::proxy::Request;
use serde_json::json;

use crate::site::{FOR_EVER, NOW, Site};
use crate::{assert_has, until};

alloy::sol!(
    function setBlocked(address account, bool blocked);
);

#[tokio::test]
async fn jobs_outlive_a_restart() {
    let site = Site::new().await;
    let relayer = site.relayer(|config| config.batch_wait = FOR_EVER).await;
    let (commit, withdrawal) = (site.commit(0).await, site.withdrawal(1).await);
    relayer.withdraw(&withdrawal).await.is(202);
    let finished = relayer.job_in(Landed, withdrawal.spend.serial).await;
    relayer.commit(&commit).await.is(202);
    let address = relayer.url.trim_start_matches("http://").parse().unwrap();
    drop(relayer);
    assert_eq!(site.bed.state().await.orderCommits, 0);

    let relayer = site.relayer(|c| (c.batch_wait, c.listen) = (FOR_EVER, address)).await;
    assert_eq!(relayer.job(withdrawal.spend.serial).await, finished);
    assert!(relayer.job_in(Landed, commit.spend.serial).await.transaction.is_some());
}

#[tokio::test]
async fn a_store_serves_one_process_one_account_and_one_version() {
    let site = Site::new().await;
    let refusal = async |relayer| {
        let started = site.start(relayer, |config| config.store = site.store(1)).await;
        format!("{:#}", started.err().expect("it should not start"))
    };
    let relayer = site.relayer(|_| ()).await;
    #[cfg(unix)]
    assert_eq!(
        std::os::unix::fs::MetadataExt::mode(&site.store(1).metadata().unwrap()) & 0o777,
        0o600
    );
    assert_has(&refusal(1).await, "another relayer is using");
    drop(relayer);
    assert_has(&refusal(2).await, &format!("holds the jobs of {}", site.address(1)));

    let database = redb::Database::open(site.store(1)).unwrap();
    let transaction = database.begin_write().unwrap();
    let about = redb::TableDefinition::<&str, &str>::new("about");
    transaction.open_table(about).unwrap().insert("version", "2").unwrap();
    transaction.commit().unwrap();
    drop(database);
    assert_has(&refusal(1).await, "of version 2, and this program reads version 1; upgrade");

    let whole = std::fs::read(site.store(1)).unwrap();
    for damaged in [b"some other file", &whole[..whole.len() / 2], &whole[..400]] {
        std::fs::write(site.store(1), damaged).unwrap();
        assert_has(&refusal(1).await, "move the file away");
        assert_eq!(std::fs::read(site.store(1)).unwrap(), damaged);
    }
}

#[tokio::test]
async fn failed_sends_are_tried_again() {
    let site = Site::new().await;
    let commits = [site.commit(0).await, site.commit(1).await];
    let relayer = site.relayer(|_| ()).await;
    site.break_rpc("eth_sendRawTransaction");
    for commit in &commits {
        relayer.commit(commit).await.is(202);
    }
    until("sends failed", async || relayer.metric("send_failures_total").await >= 3).await;
    assert_eq!(relayer.job(commits[0].spend.serial).await.state, Queued);

    site.break_rpc("");
    relayer.shows("queued", 0).await;
    assert_eq!(site.bed.state().await.orderCommits, 2);
}

#[tokio::test]
async fn a_stuck_nonce_is_taken_over_and_its_fee_raised() {
    let site = Site::new().await;
    let (commit, account) = (site.commit(0).await, site.address(1));
    site.bed.steer("evm_setAutomine", [false]).await;
    let stuck = json!({"from": account, "to": account, "gas": "0x5208", "gasPrice": "0x1"});
    site.bed.steer("eth_sendTransaction", [stuck]).await;
    let nonce = async |tag| site.bed.chain().nonce(account, tag).await.unwrap();
    assert_eq!((nonce(Latest).await, nonce(Pending).await), (0, 1));

    let relayer = site.relayer(|_| ()).await;
    relayer.commit(&commit).await.is(202);
    let versions = || {
        let sends = site.rpc.requests().into_iter().filter(Request::sends::<commitOrdersCall>);
        sends.map(|send| send.body["params"].to_string()).collect::<HashSet<_>>().len()
    };
    until("a dearer copy was sent", async || versions() >= 2).await;
    site.bed.warp(NOW).await;
    relayer.job_in(Landed, commit.spend.serial).await;
    assert_eq!(nonce(Latest).await, 1, "it took the stuck transaction's place");
}

#[tokio::test]
async fn a_queued_job_waits_out_a_gas_price_that_would_make_it_a_loss() {
    let site = Site::new().await;
    let commit = site.commit(0).await;
    site.relayer(|config| config.batch_wait = FOR_EVER).await.commit(&commit).await.is(202);
    site.set_base_fee(10_000_000_000).await;

    let relayer = site.relayer(|_| ()).await;
    until("a send was given up", async || relayer.metric("send_failures_total").await > 0).await;
    assert_eq!(site.bed.state().await.orderCommits, 0);
    site.set_base_fee(0).await;
    relayer.job_in(Landed, commit.spend.serial).await;
}

#[tokio::test]
async fn a_commit_that_a_reorg_undid_is_sent_again() {
    let site = Site::new().await;
    let (relayer, commit) = (site.relayer(|_| ()).await, site.commit(0).await);
    let before = site.bed.request::<U256>("evm_snapshot", [(); 0]).await;
    relayer.commit(&commit).await.is(202);
    relayer.job_in(Landed, commit.spend.serial).await;

    site.bed.steer("evm_revert", [before]).await;
    until("it was sent again", async || relayer.metric("fees_earned_total").await == 2).await;
    assert_eq!(site.bed.state().await.orderCommits, 1);
}

#[tokio::test]
async fn a_commit_whose_root_a_reorg_undid_fails_alone() {
    let site = Site::new().await;
    let sound = [site.commit(0).await, site.commit(2).await];
    let before = site.bed.request::<U256>("evm_snapshot", [(); 0]).await;
    site.bed.enrol(&[Client::buy(5, 1), Client::buy(6, 1)]).await;
    let orphan = site.commit(1).await;
    let relayer = site.relayer(|config| config.batch_wait = FOR_EVER).await;
    for commit in [&sound[0], &orphan, &sound[1]] {
        relayer.commit(commit).await.is(202);
    }
    drop(relayer);

    site.bed.steer("evm_revert", [before]).await;
    let relayer = site.relayer(|_| ()).await;
    assert_has(
        &relayer.job_in(Failed, orphan.spend.serial).await.reason.unwrap(),
        "not a checkpoint",
    );
    relayer.shows("queued", 0).await;
    assert_eq!(site.bed.state().await.orderCommits, 2);
}

#[tokio::test]
async fn a_failing_withdrawal_holds_up_nobody_and_does_not_block_its_note() {
    let site = Site::on(Edition::Solidity, true).await;
    let withdrawal = site.withdrawal(1).await;
    let block = setBlockedCall { account: withdrawal.recipient, blocked: true };
    site.bed.transact(site.address(0), Call::new(QUOTE, block)).await.succeeds();
    let relayer = site.relayer(|_| ()).await;
    relayer.withdraw(&withdrawal).await.is(202);
    relayer.commit(&site.commit(0).await).await.is(202);

    assert_has(
        &relayer.job_in(Failed, withdrawal.spend.serial).await.reason.unwrap(),
        "refused a transfer",
    );
    relayer.commit(&site.commit(1).await).await.is(202);
    relayer.shows("queued", 0).await;
    assert_eq!(site.bed.state().await.orderCommits, 2);
}
