//! A maker's envelope, and a keeper that opens it.

use std::fs;

use alloy::primitives::U256;
use fairtradex::abi::IFairTraDEX::{envelopesLeftCall, prepaidOfCall};
use fairtradex::deployment::Edition;
use fairtradex_harness::live::LiveFixture;
use fairtradex_harness::{User, assert_has, on_both_editions};

const QUOTE: &str = "maker quote --bid 1599 --offer 1600";
const POSTED: &str = "the envelope is on the chain";

/// The maker's prepaid balance, and how many envelopes it may still post.
async fn standing(fixture: &LiveFixture, maker: &User) -> (u128, U256) {
    let (chain, exchange) = (fixture.exchange.chain(), fixture.exchange.deployment().address);
    let prepaid = chain.read(exchange, prepaidOfCall { owner: maker.address }).await.unwrap();
    let left = chain.read(exchange, envelopesLeftCall { poster: maker.address }).await.unwrap();
    (prepaid.to(), left)
}

on_both_editions!(
    async fn a_killed_maker_with_a_lost_disk_keeps_its_escrow(edition: Edition) {
        let fixture = LiveFixture::start_with_beacon(edition).await;
        let (maker, keeper) = (fixture.operator().await, fixture.operator().await);
        let (quoting, _keeper) = (maker.spawn(QUOTE), keeper.spawn("keeper"));
        quoting.says(POSTED).await;
        quoting.kill().await;
        fs::remove_dir_all(&maker.home).unwrap();
        let params = fixture.exchange.params();
        assert_eq!(standing(&fixture, &maker).await, (params.relayerFee, U256::ZERO));
        assert_has(&maker.refusal("maker resume").await, "by a keeper, if its envelope was posted");

        fixture.skip(u64::from(params.commitWindow + params.revealWindow / 2) + 5).await;
        fixture.until("the round to end", |state| state.round == 2).await;

        let round = fixture.exchange.sync().await.unwrap().ledger.round(1).unwrap();
        assert_eq!((round.markets[0].maker, round.markets[0].offer), (maker.address, 160_000));
        assert_eq!(fixture.gains(&maker).await, [0, 0]);
        assert_eq!(standing(&fixture, &maker).await.0, 0, "the keeper was paid");
    }
);

#[tokio::test]
async fn a_maker_that_comes_back_posts_no_second_envelope_and_pays_no_fee() {
    let fixture = LiveFixture::start_with_beacon(Edition::Solidity).await;
    let maker = fixture.operator().await;
    let quoting = maker.spawn(QUOTE);
    quoting.says(POSTED).await;
    quoting.kill().await;

    assert_has(&maker.refusal("maker take-back").await, "kept for an unrevealed market");
    let resumed = maker.spawn("maker resume");
    resumed.says(POSTED).await;
    fixture.end_commit().await;
    fixture.until("the reveal", |state| state.marketsRevealed == 1 || state.round == 2).await;
    fixture.keep().await;

    assert_eq!(resumed.result().await["status"], "settled");
    assert!(!resumed.stderr().contains("posted the market's envelope"));
    assert_eq!(standing(&fixture, &maker).await.0, fixture.exchange.params().relayerFee);
    assert_eq!(maker.run("maker take-back").await["sent"], "0.002");
    assert_eq!(standing(&fixture, &maker).await.0, 0);
}

#[tokio::test]
async fn no_envelope_is_posted_when_told_so_or_on_a_chain_whose_clock_is_off() {
    let fixture = LiveFixture::start_with_beacon(Edition::Solidity).await;
    let (declining, skewed) = (fixture.operator().await, fixture.operator().await);
    let quoting = declining.spawn(&format!("{QUOTE} --no-envelope"));
    quoting.says("the market is committed").await;
    assert_eq!(standing(&fixture, &declining).await, (0, U256::ONE));
    fixture.end_commit().await;
    fixture.until("the reveal", |state| state.marketsRevealed == 1 || state.round == 2).await;
    fixture.keep().await;
    assert!(!quoting.success().await.1.contains("envelope"));

    fixture.skip(600).await;
    let quoting = skewed.spawn(QUOTE);
    quoting.says("the market has no safety net").await;
    assert_has(&quoting.stderr(), "check the clock");
    assert_eq!(standing(&fixture, &skewed).await.1, U256::ONE);
}
