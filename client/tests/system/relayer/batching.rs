//! When jobs are sent, and with which others.

use std::time::Duration;

use alloy::primitives::U256;
use fairtradex::abi::Params;
use fairtradex::deployment::Edition;
use fairtradex::relayer::Config;
use fairtradex::relayer::api::JobState::{Dropped, Landed, Queued};
use fairtradex_harness::assert_has;
use fairtradex_harness::fixture::PARAMS;
use fairtradex_harness::participants::NEVER;
use fairtradex_harness::{Fixture, Maker, on_both_editions};

use super::fixture::{FEE, FOR_EVER, NOW, RelayerFixture, WINDOW};

on_both_editions!(
    async fn a_full_batch_goes_in_one_transaction_that_pays_the_relayer(edition: Edition) {
        let fixture = RelayerFixture::on(edition, false).await;
        let relayer = fixture.relayer(|c| (c.batch_wait, c.max_batch) = (FOR_EVER, 3)).await;
        let commits = [fixture.commit(0).await, fixture.commit(1).await, fixture.commit(2).await];
        let before = fixture.balance(1).await;
        for commit in &commits {
            assert_eq!(fixture.inner.state().await.orderCommits, 0);
            relayer.commit(commit).await.is(202);
        }

        let transaction =
            relayer.job_in(Landed, commits[0].spend.serial).await.transaction.unwrap();
        assert_eq!(relayer.job(commits[2].spend.serial).await.transaction, Some(transaction));
        assert_eq!(fixture.inner.state().await.orderCommits, 3);
        let receipt = fixture.inner.chain().receipt(transaction).await.unwrap().unwrap();
        let cost = U256::from(u128::from(receipt.gas_used) * receipt.effective_gas_price);
        assert_eq!(fixture.balance(1).await + cost, before + U256::from(3 * FEE));
        assert_eq!(relayer.metric("gas_used_total").await, receipt.gas_used);
        assert_eq!(relayer.metric("fees_earned_total").await, 3);
    }

    async fn a_withdrawal_does_not_wait_for_a_batch(edition: Edition) {
        let fixture = RelayerFixture::on(edition, false).await;
        let relayer = fixture.relayer(|config| config.batch_wait = FOR_EVER).await;
        let (commit, withdrawal) = (fixture.commit(0).await, fixture.withdrawal(1).await);
        relayer.commit(&commit).await.is(202);
        relayer.withdraw(&withdrawal).await.is(202);

        assert_eq!(relayer.job_in(Landed, withdrawal.spend.serial).await.round, None);
        assert_eq!(fixture.inner.gains(withdrawal.recipient).await.quote, 0, "the escrow is back");
        assert_eq!(relayer.job(commit.spend.serial).await.state, Queued);
    }
);

#[tokio::test]
async fn a_lone_commit_goes_when_its_wait_is_over() {
    let fixture = RelayerFixture::new().await;
    let relayer = fixture.relayer(|config| config.batch_wait = Duration::from_millis(300)).await;
    let commit = fixture.commit(0).await;
    relayer.commit(&commit).await.is(202);
    relayer.job_in(Landed, commit.spend.serial).await;
    assert_eq!(fixture.inner.round().await.order_commits[0].orderHash, commit.order_hash);
}

#[tokio::test]
async fn commits_that_fill_the_round_go_at_once() {
    let fixture = RelayerFixture::new().await;
    let relayer = fixture.relayer(|config| config.batch_wait = FOR_EVER).await;
    for client in 0..4 {
        relayer.commit(&fixture.commit(client).await).await.is(202);
    }
    relayer.shows("queued", 0).await;
    assert_eq!(fixture.inner.state().await.orderCommits, 4);
    assert_eq!(relayer.metric("transactions_total").await, 1);
}

#[tokio::test]
async fn a_near_deadline_ends_the_wait() {
    let fixture = RelayerFixture::new().await;
    fixture.inner.commit_market(&Maker::new(0, 99, 101)).await.succeeds();
    let commit = fixture.commit(0).await;
    let relayer = fixture.relayer(|config| config.batch_wait = FOR_EVER).await;
    relayer.commit(&commit).await.is(202);
    fixture.inner.warp(NOW + u64::from(WINDOW) - 30).await;
    relayer.job_in(Landed, commit.spend.serial).await;
}

#[tokio::test]
async fn a_near_expiry_ends_the_wait() {
    let fixture = RelayerFixture::new().await;
    let commit = fixture.commit_for(0, 1, NOW + 1_000).await;
    let relayer = fixture.relayer(|config| config.batch_wait = FOR_EVER).await;
    relayer.commit(&commit).await.is(202);
    fixture.inner.warp(NOW + 970).await;
    relayer.job_in(Landed, commit.spend.serial).await;
}

#[tokio::test]
async fn an_old_head_does_not_hide_a_near_expiry() {
    let inner = Fixture::start(Edition::Solidity).await;
    let expiry = inner.head().await.timestamp + 1_000;
    let fixture = RelayerFixture::around(inner).await;
    let commit = fixture.commit_for(0, 1, expiry).await;
    let relayer = fixture.relayer(|c| (c.batch_wait, c.allow_loss) = (FOR_EVER, true)).await;
    relayer.commit(&commit).await.is(202);
    relayer.job_in(Landed, commit.spend.serial).await;
}

#[tokio::test]
async fn the_default_wait_is_within_the_failover_timeout_of_clients() {
    for (window, millis) in [(6, 1_000), (60, 10_000), (3_600, 20_000)] {
        let inner =
            Fixture::with_params(Edition::Solidity, Params { commitWindow: window, ..PARAMS })
                .await;
        let config = Config::new(inner.exchange(), "unused");
        assert_eq!(config.batch_wait.as_millis(), millis);
        assert!(
            config.batch_wait < inner.exchange().failover_timeout()
                && config.listen.ip().is_loopback()
        );
    }
}

#[tokio::test]
async fn a_duplicate_gets_the_existing_job_and_no_second_pairing() {
    let fixture = RelayerFixture::new().await;
    let relayer = fixture.relayer(|c| (c.batch_wait, c.max_batch) = (FOR_EVER, 2)).await;
    let (commit, mut forged) = (fixture.commit(0).await, fixture.commit(0).await);
    forged.order_hash.0[0] ^= 1;
    let job = relayer.commit(&commit).await.is(202).json();
    assert_eq!(relayer.commit(&commit).await.is(200).json(), job);
    assert_eq!(relayer.commit(&forged).await.is(200).json(), job);
    assert_eq!(relayer.metric("proofs_checked_total").await, 1);

    relayer.commit(&fixture.commit(1).await).await.is(202);
    relayer.job_in(Landed, commit.spend.serial).await;
    assert_eq!(relayer.commit(&commit).await.is(200).json()["state"], "landed");
    assert_eq!(fixture.inner.round().await.order_commits[0].orderHash, commit.order_hash);
}

#[tokio::test]
async fn copies_sent_at_once_make_one_job() {
    let fixture = RelayerFixture::new().await;
    let relayer = fixture.relayer(|config| config.batch_wait = FOR_EVER).await;
    let commit = fixture.commit(0).await;
    let answers = futures::future::join_all((0..8).map(|_| relayer.commit(&commit))).await;
    let count = |status: u16| answers.iter().filter(|answer| answer.status == status).count();
    assert_eq!((count(202), count(200)), (1, 7));
}

#[tokio::test]
async fn a_commit_that_another_relayer_landed_is_not_sent() {
    let fixture = RelayerFixture::new().await;
    let slow = fixture.relayer(|c| (c.batch_wait, c.max_batch) = (FOR_EVER, 2)).await;
    let quick = fixture.start(2, |_| ()).await.unwrap();
    let commit = fixture.commit(0).await;
    slow.commit(&commit).await.is(202);
    quick.commit(&fixture.commit_for(0, 2, NEVER).await).await.is(202);

    assert!(quick.job_in(Landed, commit.spend.serial).await.transaction.is_some());
    assert_eq!(slow.job_in(Landed, commit.spend.serial).await.transaction, None);
    assert_eq!(slow.metric("transactions_total").await, 0);
}

#[tokio::test]
async fn two_relayers_that_race_land_each_commit_once() {
    let fixture = RelayerFixture::new().await;
    let (first, second) = (fixture.relayer(|_| ()).await, fixture.start(2, |_| ()).await.unwrap());
    let mut pairs = Vec::new();
    for client in 0..2 {
        pairs.push((fixture.commit(client).await, fixture.commit_for(client, 2, NEVER).await));
    }
    for (one, other) in &pairs {
        tokio::join!(first.commit(one), second.commit(other));
    }

    first.shows("queued", 0).await;
    second.shows("queued", 0).await;
    assert_eq!(fixture.inner.state().await.orderCommits, 2);
    assert_eq!(
        first.metric("fees_earned_total").await + second.metric("fees_earned_total").await,
        2
    );
}

#[tokio::test]
async fn a_commit_whose_note_was_withdrawn_is_dropped() {
    let fixture = RelayerFixture::new().await;
    let relayer = fixture.relayer(|config| config.batch_wait = FOR_EVER).await;
    let commit = fixture.commit(0).await;
    relayer.commit(&commit).await.is(202);
    fixture.inner.withdraw(&fixture.clients[0]).await.succeeds();
    assert_has(&relayer.job_in(Dropped, commit.spend.serial).await.reason.unwrap(), "spent");
}
