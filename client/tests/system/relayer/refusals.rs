//! Work that is turned down, and what must not be.

use alloy::primitives::{Address, B256, U256};
use fairtradex::relayer::api::JobState::{Dropped, Landed};
use fairtradex::relayer::api::{self, CommitRequest, WithdrawalRequest};
use fairtradex_circuits::MODULUS;
use fairtradex_harness::assert_has;
use fairtradex_harness::contracts::EXCHANGE;
use fairtradex_harness::participants::NEVER;
use fairtradex_harness::{Client, Maker};

use super::fixture::{FOR_EVER, NOW, RelayerFixture};

fn spoiled(commit: &CommitRequest, spoil: impl FnOnce(&mut CommitRequest)) -> CommitRequest {
    let mut commit = commit.clone();
    spoil(&mut commit);
    commit
}

#[tokio::test]
async fn cheap_checks_come_before_the_pairing() {
    let fixture = RelayerFixture::new().await;
    let (commit, withdrawal) = (fixture.commit(0).await, fixture.withdrawal(1).await);
    fixture.inner.withdraw(&fixture.clients[0]).await.succeeds();
    let relayer = fixture.relayer(|_| ()).await;

    relayer.commit(&commit).await.is_refused(409, "spent");
    let commit = spoiled(&commit, |c| c.spend.serial = B256::with_last_byte(1));
    relayer.commit(&spoiled(&commit, |c| c.round = 2)).await.is_refused(409, "wrong_round");
    relayer.commit(&spoiled(&commit, |c| c.spend.expiry = NOW)).await.is_refused(409, "expired");
    relayer
        .commit(&spoiled(&commit, |c| c.spend.root = B256::ZERO))
        .await
        .is_refused(409, "unknown_root");
    for recipient in [Address::ZERO, EXCHANGE] {
        let lost = WithdrawalRequest { recipient, ..withdrawal.clone() };
        relayer.withdraw(&lost).await.is_refused(422, "invalid_recipient");
    }

    fixture.inner.commit(&fixture.clients[1..]).await.succeeds();
    relayer.shows("phase", "commit").await;
    relayer.commit(&commit).await.is_refused(409, "round_full");
    fixture.inner.end_commits().await;
    relayer.shows("phase", "reveal").await;
    relayer.commit(&commit).await.is_refused(409, "wrong_phase");
    assert_eq!(relayer.metric("proofs_checked_total").await, 0);
}

#[tokio::test]
async fn a_spoiled_proof_is_refused_and_does_not_block_the_owner() {
    let fixture = RelayerFixture::new().await;
    let relayer = fixture.relayer(|_| ()).await;
    let commit = fixture.commit(0).await;
    for junk in [
        fixture.commit_for(0, 2, NEVER).await,
        spoiled(&commit, |c| c.order_hash.0[0] ^= 1),
        spoiled(&commit, |c| c.memo.0[63] ^= 1),
        spoiled(&commit, |c| c.spend.expiry -= 1),
        spoiled(&commit, |c| {
            c.spend.serial = (U256::from_be_bytes(c.spend.serial.0) + MODULUS).into()
        }),
        spoiled(&commit, |c| c.spend.proof = [B256::ZERO; 8]),
        spoiled(&commit, |c| c.spend.proof = [B256::repeat_byte(0xff); 8]),
    ] {
        relayer.commit(&junk).await.is_refused(422, "invalid_proof");
    }
    let as_withdrawal =
        WithdrawalRequest { spend: commit.spend.clone(), recipient: fixture.address(3) };
    relayer.withdraw(&as_withdrawal).await.is_refused(422, "invalid_proof");
    relayer.get(&format!("/v1/jobs/{}", commit.spend.serial)).await.is_refused(404, "unknown_job");

    relayer.commit(&commit).await.is(202);
    relayer.job_in(Landed, commit.spend.serial).await;
}

#[tokio::test]
async fn a_root_is_taken_whether_it_is_brand_new_or_old() {
    let fixture = RelayerFixture::new().await;
    let under_old_root = fixture.commit(0).await;
    fixture.inner.enrol(&[Client::buy(5, 1)]).await;
    let newcomer = [Client::buy(6, 1).owned_by(fixture.clients[0].owner)];
    let before = fixture.inner.request::<U256>("evm_snapshot", [(); 0]).await;
    fixture.inner.enrol(&newcomer).await;
    let under_new_root = fixture.commit(1).await;
    fixture.inner.steer("evm_revert", [before]).await;

    let relayer = fixture.relayer(|config| config.batch_wait = FOR_EVER).await;
    relayer.commit(&under_old_root).await.is(202);
    fixture.inner.enrol(&newcomer).await;
    relayer.commit(&under_new_root).await.is(202);
}

#[tokio::test]
async fn an_expired_job_gives_way_to_a_new_proof() {
    let fixture = RelayerFixture::new().await;
    let relayer = fixture.relayer(|config| config.batch_wait = FOR_EVER).await;
    let commit = fixture.commit_for(0, 1, NOW + 1_000).await;
    relayer.commit(&commit).await.is(202);
    fixture.inner.warp(NOW + 1_001).await;
    assert_has(&relayer.job_in(Dropped, commit.spend.serial).await.reason.unwrap(), "expired");
    assert_eq!(relayer.commit(&fixture.commit(0).await).await.is(202).json()["state"], "queued");
}

#[tokio::test]
async fn a_retry_for_the_next_round_is_taken_before_the_relayer_has_seen_that_round() {
    let fixture = RelayerFixture::new().await;
    let commit = fixture.commit(0).await;
    let seal = fixture.inner.seal_hash(
        &fixture.clients[0].note,
        commit.order_hash,
        2,
        fixture.address(1),
        NEVER,
    );
    let retry = CommitRequest::new(2, &seal.await);
    let relayer = fixture.relayer(|config| config.batch_wait = FOR_EVER).await;
    relayer.commit(&commit).await.is(202);

    fixture.inner.commit_market(&Maker::new(0, 99, 101)).await.succeeds();
    fixture.inner.finish().await;
    assert_eq!(relayer.commit(&retry).await.is(202).json()["round"], 2);
}

#[tokio::test]
async fn work_that_would_lose_money_is_declined_unless_the_operator_allows_it() {
    let fixture = RelayerFixture::new().await;
    let (commit, withdrawal) = (fixture.commit(0).await, fixture.withdrawal(1).await);
    let relayer = fixture.relayer(|_| ()).await;
    relayer.shows("accepting", true).await;
    fixture.set_base_fee(10_000_000_000).await;
    relayer.shows("accepting", false).await;
    assert_has(&relayer.get(api::STATUS).await.text, "does not cover the gas");
    relayer.commit(&commit).await.is_refused(503, "unprofitable");
    relayer.withdraw(&withdrawal).await.is_refused(503, "unprofitable");
    assert_eq!(relayer.metric("accepting").await, 0);

    drop(relayer);
    let (relayer, before) =
        (fixture.relayer(|config| config.allow_loss = true).await, fixture.balance(1).await);
    relayer.commit(&commit).await.is(202);
    relayer.job_in(Landed, commit.spend.serial).await;
    assert!(fixture.balance(1).await < before);
}

#[tokio::test]
async fn a_relayer_without_gas_money_takes_no_work() {
    let fixture = RelayerFixture::new().await;
    fixture.set_base_fee(1_000_000).await;
    fixture.inner.local().set_balance(fixture.address(1), U256::ONE).await.unwrap();
    let relayer = fixture.relayer(|_| ()).await;
    relayer.shows("accepting", false).await;
    relayer.commit(&fixture.commit(0).await).await.is_refused(503, "unfunded");
}

#[tokio::test]
async fn a_relayer_that_cannot_read_the_chain_says_so_until_it_can() {
    let fixture = RelayerFixture::new().await;
    let (relayer, commit) = (fixture.relayer(|_| ()).await, fixture.commit(0).await);
    fixture.break_rpc("eth_getBlockByNumber");
    relayer.shows("error", "unavailable").await;
    relayer.get("/health").await.is_refused(503, "unavailable");
    relayer.commit(&commit).await.is_refused(503, "unavailable");

    fixture.break_rpc("");
    relayer.shows("accepting", true).await;
    relayer.get("/health").await.is(200);
    relayer.commit(&commit).await.is(202);
}
