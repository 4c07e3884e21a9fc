//! Tokens that would not let a market be revealed.

use alloy::primitives::Address;
use fairtradex::chain::Call;
use fairtradex::deployment::Edition;
use fairtradex::version::Version;
use fairtradex_harness::contracts::AwkwardToken::{setBlockedCall, setFeeBpsCall, setPausedCall};
use fairtradex_harness::contracts::{self, BASE};
use fairtradex_harness::{Client, assert_has};

use super::{MakerFixture, QUOTE};

const ISSUER: Address = Address::repeat_byte(2);

impl MakerFixture {
    async fn switch(&self, call: Call) {
        self.transact(ISSUER, call).await.succeeds();
    }
}

fn fee(token: Address, bps: u16) -> Call {
    Call::new(token, setFeeBpsCall { feeBps: bps })
}

fn pause(token: Address, paused: bool) -> Call {
    Call::new(token, setPausedCall { paused })
}

#[tokio::test]
async fn a_fee_a_pause_or_a_block_in_either_token_stops_the_commit_on_both_versions() {
    for version in [Version::V1, Version::V2] {
        let fixture = MakerFixture::of_version(Edition::Solidity, version).await;
        for (token, symbol) in [(BASE, "WETH"), (contracts::QUOTE, "USDC")] {
            let block =
                |blocked| Call::new(token, setBlockedCall { account: fixture.maker, blocked });
            for (on, off) in [
                (fee(token, 100), fee(token, 0)),
                (pause(token, true), pause(token, false)),
                (block(true), block(false)),
            ] {
                fixture.switch(on).await;
                let said = fixture.refusal(QUOTE).await;
                let error = said.lines().last().unwrap();
                assert_has(error, "token_unusable");
                assert_has(error, symbol);
                fixture.switch(off).await;
            }
        }
        assert_eq!(fixture.sent().await, 0);
    }
}

#[tokio::test]
async fn a_fee_that_starts_between_rounds_pauses_the_quoting() {
    let (fixture, clients) = (MakerFixture::open(Edition::Solidity).await, [Client::buy(0, 1_000)]);
    fixture.enrol(&clients).await;
    let maker = fixture.spawn("run --price 100");
    maker.says("waiting for a client").await;
    fixture.switch(fee(BASE, 100)).await;
    fixture.commit(&clients).await.succeeds();
    maker.says("token_unusable").await;
    assert_eq!(fixture.sent().await, 0);

    fixture.switch(fee(BASE, 0)).await;
    fixture.until_committed().await;
}

#[tokio::test]
async fn a_reveal_that_fails_names_its_cause_and_is_tried_until_it_works() {
    let fixture = MakerFixture::open(Edition::Solidity).await;
    let maker = fixture.spawn(QUOTE);
    fixture.until_committed().await;
    fixture.switch(pause(BASE, true)).await;
    fixture.end_commits().await;
    maker.says("token_unusable").await;
    assert_has(&maker.stderr(), "paused");

    fixture.switch(pause(BASE, false)).await;
    fixture.until_revealed().await;
}

#[tokio::test]
async fn the_first_forfeit_ends_the_run() {
    let fixture = MakerFixture::open(Edition::Solidity).await;
    let maker = fixture.spawn("run --price 100 --open-rounds --json");
    fixture.until_committed().await;
    fixture.leave(&fixture.exchange().deployment().base, 1).await;
    fixture.end_commits().await;
    maker.says("holds 1 WETH and needs").await;
    fixture.close_by_last_call().await;
    fixture.finish().await;

    assert_has(&maker.refusal().await, r#""code":"forfeited""#);
    assert_eq!(maker.first_line().await["pnl"], "-100000");
    assert_has(&fixture.refusal("run --price 100 --open-rounds").await, "escrow in round 1");
    assert_eq!(fixture.state().await.marketCommits, 0);
}

#[tokio::test]
async fn a_market_is_revealed_by_its_own_signature_when_the_quote_token_blocks_its_refund() {
    let fixture = MakerFixture::open(Edition::Solidity).await;
    let _maker = fixture.spawn(&format!("{QUOTE} --bid-size 60000"));
    fixture.until_committed().await;
    let block = setBlockedCall { account: fixture.maker, blocked: true };
    fixture.switch(Call::new(contracts::QUOTE, block)).await;
    fixture.end_commits().await;

    fixture.until_revealed().await;

    assert_eq!(fixture.credit(fixture.maker, contracts::QUOTE).await.to::<u64>(), 40_000);
}
