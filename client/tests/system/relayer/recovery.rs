//! Restarts, failed sends, stuck nonces and reorgs.

use std::collections::HashSet;

use alloy::eips::BlockNumberOrTag::{Latest, Pending};
use alloy::primitives::U256;
use fairtradex::abi::IFairTraDEX::commitOrdersCall;
use fairtradex::chain::Call;
use fairtradex::deployment::Edition;
use fairtradex::relayer::api::JobState::{Failed, Landed, Queued};
use fairtradex_harness::Client;
use fairtradex_harness::assert_has;
use fairtradex_harness::contracts::QUOTE;
use fairtradex_harness::proxy::Request;
use fairtradex_harness::wait::until;
use serde_json::json;

use super::fixture::{FOR_EVER, NOW, RelayerFixture};

alloy::sol!(
    function setBlocked(address account, bool blocked);
);

#[tokio::test]
async fn jobs_outlive_a_restart() {
    let fixture = RelayerFixture::new().await;
    let relayer = fixture.relayer(|config| config.batch_wait = FOR_EVER).await;
    let (commit, withdrawal) = (fixture.commit(0).await, fixture.withdrawal(1).await);
    relayer.withdraw(&withdrawal).await.is(202);
    let finished = relayer.job_in(Landed, withdrawal.spend.serial).await;
    relayer.commit(&commit).await.is(202);
    let address = relayer.url.trim_start_matches("http://").parse().unwrap();
    drop(relayer);
    assert_eq!(fixture.inner.state().await.orderCommits, 0);

    let relayer = fixture.relayer(|c| (c.batch_wait, c.listen) = (FOR_EVER, address)).await;
    assert_eq!(relayer.job(withdrawal.spend.serial).await, finished);
    assert!(relayer.job_in(Landed, commit.spend.serial).await.transaction.is_some());
}

#[tokio::test]
async fn a_store_serves_one_process_one_account_and_one_version() {
    let fixture = RelayerFixture::new().await;
    let refusal = async |relayer| {
        let started = fixture.start(relayer, |config| config.store = fixture.store(1)).await;
        format!("{:#}", started.err().expect("it should not start"))
    };
    let relayer = fixture.relayer(|_| ()).await;
    #[cfg(unix)]
    assert_eq!(
        std::os::unix::fs::MetadataExt::mode(&fixture.store(1).metadata().unwrap()) & 0o777,
        0o600
    );
    assert_has(&refusal(1).await, "another relayer is using");
    drop(relayer);
    assert_has(&refusal(2).await, &format!("holds the jobs of {}", fixture.address(1)));

    let database = redb::Database::open(fixture.store(1)).unwrap();
    let transaction = database.begin_write().unwrap();
    let about = redb::TableDefinition::<&str, &str>::new("about");
    transaction.open_table(about).unwrap().insert("version", "2").unwrap();
    transaction.commit().unwrap();
    drop(database);
    assert_has(&refusal(1).await, "of version 2, and this program reads version 1; upgrade");

    let whole = std::fs::read(fixture.store(1)).unwrap();
    for damaged in [b"some other file", &whole[..whole.len() / 2], &whole[..400]] {
        std::fs::write(fixture.store(1), damaged).unwrap();
        assert_has(&refusal(1).await, "move the file away");
        assert_eq!(std::fs::read(fixture.store(1)).unwrap(), damaged);
    }
}

#[tokio::test]
async fn failed_sends_are_tried_again() {
    let fixture = RelayerFixture::new().await;
    let commits = [fixture.commit(0).await, fixture.commit(1).await];
    let relayer = fixture.relayer(|_| ()).await;
    fixture.break_rpc("eth_sendRawTransaction");
    for commit in &commits {
        relayer.commit(commit).await.is(202);
    }
    until("sends failed", async || relayer.metric("send_failures_total").await >= 3).await;
    assert_eq!(relayer.job(commits[0].spend.serial).await.state, Queued);

    fixture.break_rpc("");
    relayer.shows("queued", 0).await;
    assert_eq!(fixture.inner.state().await.orderCommits, 2);
}

#[tokio::test]
async fn a_stuck_nonce_is_taken_over_and_its_fee_raised() {
    let fixture = RelayerFixture::new().await;
    let (commit, account) = (fixture.commit(0).await, fixture.address(1));
    fixture.inner.steer("evm_setAutomine", [false]).await;
    let stuck = json!({"from": account, "to": account, "gas": "0x5208", "gasPrice": "0x1"});
    fixture.inner.steer("eth_sendTransaction", [stuck]).await;
    let nonce = async |tag| fixture.inner.chain().nonce(account, tag).await.unwrap();
    assert_eq!((nonce(Latest).await, nonce(Pending).await), (0, 1));

    let relayer = fixture.relayer(|_| ()).await;
    relayer.commit(&commit).await.is(202);
    let versions = || {
        let sends = fixture.rpc.requests().into_iter().filter(Request::sends::<commitOrdersCall>);
        sends.map(|send| send.body["params"].to_string()).collect::<HashSet<_>>().len()
    };
    until("a dearer copy was sent", async || versions() >= 2).await;
    fixture.inner.warp(NOW).await;
    relayer.job_in(Landed, commit.spend.serial).await;
    assert_eq!(nonce(Latest).await, 1, "it took the stuck transaction's place");
}

#[tokio::test]
async fn a_queued_job_waits_out_a_gas_price_that_would_make_it_a_loss() {
    let fixture = RelayerFixture::new().await;
    let commit = fixture.commit(0).await;
    fixture.relayer(|config| config.batch_wait = FOR_EVER).await.commit(&commit).await.is(202);
    fixture.set_base_fee(10_000_000_000).await;

    let relayer = fixture.relayer(|_| ()).await;
    until("a send was given up", async || relayer.metric("send_failures_total").await > 0).await;
    assert_eq!(fixture.inner.state().await.orderCommits, 0);
    fixture.set_base_fee(0).await;
    relayer.job_in(Landed, commit.spend.serial).await;
}

#[tokio::test]
async fn a_commit_that_a_reorg_undid_is_sent_again() {
    let fixture = RelayerFixture::new().await;
    let (relayer, commit) = (fixture.relayer(|_| ()).await, fixture.commit(0).await);
    let before = fixture.inner.request::<U256>("evm_snapshot", [(); 0]).await;
    relayer.commit(&commit).await.is(202);
    relayer.job_in(Landed, commit.spend.serial).await;

    fixture.inner.steer("evm_revert", [before]).await;
    until("it was sent again", async || relayer.metric("fees_earned_total").await == 2).await;
    assert_eq!(fixture.inner.state().await.orderCommits, 1);
}

#[tokio::test]
async fn a_commit_whose_root_a_reorg_undid_fails_alone() {
    let fixture = RelayerFixture::new().await;
    let sound = [fixture.commit(0).await, fixture.commit(2).await];
    let before = fixture.inner.request::<U256>("evm_snapshot", [(); 0]).await;
    fixture.inner.enrol(&[Client::buy(5, 1), Client::buy(6, 1)]).await;
    let orphan = fixture.commit(1).await;
    let relayer = fixture.relayer(|config| config.batch_wait = FOR_EVER).await;
    for commit in [&sound[0], &orphan, &sound[1]] {
        relayer.commit(commit).await.is(202);
    }
    drop(relayer);

    fixture.inner.steer("evm_revert", [before]).await;
    let relayer = fixture.relayer(|_| ()).await;
    assert_has(
        &relayer.job_in(Failed, orphan.spend.serial).await.reason.unwrap(),
        "not a checkpoint",
    );
    relayer.shows("queued", 0).await;
    assert_eq!(fixture.inner.state().await.orderCommits, 2);
}

#[tokio::test]
async fn a_failing_withdrawal_holds_up_nobody_and_does_not_block_its_note() {
    let fixture = RelayerFixture::on(Edition::Solidity, true).await;
    let withdrawal = fixture.withdrawal(1).await;
    let block = setBlockedCall { account: withdrawal.recipient, blocked: true };
    fixture.inner.transact(fixture.address(0), Call::new(QUOTE, block)).await.succeeds();
    let relayer = fixture.relayer(|_| ()).await;
    relayer.withdraw(&withdrawal).await.is(202);
    relayer.commit(&fixture.commit(0).await).await.is(202);

    assert_has(
        &relayer.job_in(Failed, withdrawal.spend.serial).await.reason.unwrap(),
        "refused a transfer",
    );
    relayer.commit(&fixture.commit(1).await).await.is(202);
    relayer.shows("queued", 0).await;
    assert_eq!(fixture.inner.state().await.orderCommits, 2);
}
