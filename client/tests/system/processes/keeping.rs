//! Keepers among delayed messages, and before rounds in which every market trades.

use alloy::primitives::{Address, U256, address};
use fairtradex::abi::IFairTraDEX::{commitMarketCall, revealMarketCall};
use fairtradex::abi::Phase;
use fairtradex::chain::Call;
use fairtradex::deployment::Edition;
use fairtradex::keeper::{Duty, Keeper};
use fairtradex_harness::contracts::AwkwardToken::{Mode, setModeCall};
use fairtradex_harness::contracts::{BASE, EXCHANGE, QUOTE, TOOLSMITH};
use fairtradex_harness::fixture::DOMAIN;
use fairtradex_harness::live::{LiveFixture, LiveSetup};
use fairtradex_harness::{Fixture, Maker, on_both_editions};

const SEQUENCER: Address = address!("0xA4b000000000000000000073657175656e636572");
const POSTER: Address = Address::repeat_byte(0xde);
const MARKET: &str = "maker quote --bid 1599 --offer 1600";

/// A quiet chain like Arbitrum, with a market that will never be revealed.
async fn with_absent_maker(edition: Edition) -> LiveFixture {
    let setup = LiveSetup { chain: Edition::Stylus, commit_window: 8, ..LiveSetup::new(edition) };
    let fixture = LiveFixture::quiet(setup).await;
    let absent = fixture.operator().await.spawn(MARKET);
    fixture.until_committed(0, 1).await;
    absent.kill().await;
    fixture
}

/// Makes the newest block a delayed message's, `seconds` after the last.
async fn delayed_message(fixture: &LiveFixture, seconds: u64) {
    fixture.steer("anvil_setCoinbase", [POSTER]).await;
    fixture.skip(seconds).await;
    fixture.steer("anvil_setCoinbase", [SEQUENCER]).await;
}

/// A closed round of `count` markets, half of whose bids take the other half's offers.
async fn crossed_round(edition: Edition, count: u64) -> Fixture {
    let fixture = Fixture::awkward(edition).await;
    let (mut commits, mut reveals) = (Vec::new(), Vec::new());
    for number in 0..count {
        let bid = if number % 2 == 0 { 90 } else { 110 };
        let Maker { address, market, .. } = Maker::new(number, bid, bid + 1).sizes(40_000, 500);
        fixture.fund(address).await;
        let commit =
            commitMarketCall { round: 1, marketHash: DOMAIN.market_hash(1, address, &market) };
        let fee = U256::from(fixture.params().resolverFee);
        commits.push((address, Call::new(EXCHANGE, commit).with_value(fee)));
        reveals.push((address, Call::new(EXCHANGE, revealMarketCall { market })));
    }
    fixture.transact_all(&commits, 500_000).await;
    fixture.end_commits().await;
    fixture.transact_all(&reveals, 500_000).await;
    fixture
}

/// Lets a keeper finish the round, and returns how many transactions paid its markets.
async fn payouts(fixture: &Fixture) -> usize {
    let keeper = Keeper::new(fixture.exchange().clone(), fixture.local().account(9).unwrap());
    let steps = keeper.catch_up().await.unwrap();
    let round = fixture.view().await.ledger.round(1).unwrap();
    assert!(round.finished);
    assert!(round.market_fills.values().all(|(bid, offer)| bid.spent + offer.spent > 0));
    steps.iter().filter(|(duty, _)| *duty == Duty::PayMarkets).count()
}

on_both_editions!(
    async fn a_keeper_gets_past_a_delayed_message_on_a_quiet_chain(edition: Edition) {
        let fixture = with_absent_maker(edition).await;
        let keeper = fixture.operator().await;

        delayed_message(&fixture, 8 + 3_600).await;
        assert_eq!(keeper.run("keeper --once").await["step"], "post_last_call");
        delayed_message(&fixture, 60).await;
        delayed_message(&fixture, 1).await;
        keeper.run("keeper --once").await;

        assert_eq!(fixture.state().await.round, 2);
    }

    async fn a_maker_that_stands_in_for_a_keeper_gets_past_one_too(edition: Edition) {
        let fixture = with_absent_maker(edition).await;
        let maker = fixture.operator().await;
        let market = maker.spawn(MARKET);
        fixture.until_committed(0, 2).await;
        fixture.end_commit().await;
        fixture.until("the reveal", |state| state.marketsRevealed == 1).await;
        market.kill().await;
        delayed_message(&fixture, 3_600).await;

        let resuming = maker.spawn("maker resume");

        fixture.until("the last call", |state| state.lastCallTime != 0).await;
        assert!(resuming.stderr().contains("a delayed message's"));
    }

    async fn a_keeper_waits_while_no_block_is_the_sequencers(edition: Edition) {
        let fixture = with_absent_maker(edition).await;
        let keeper = fixture.operator().await;
        fixture.steer("anvil_setCoinbase", [POSTER]).await;
        fixture.skip(8 + 3_600).await;

        let keeping = keeper.spawn("keeper");
        keeping.says("cannot post the last call until the sequencer makes a block").await;
        let state = fixture.state().await;
        assert_eq!((state.phase, state.lastCallTime), (Phase::Reveal, 0));

        fixture.steer("anvil_setCoinbase", [SEQUENCER]).await;
        fixture.until("the last call", |state| state.lastCallTime != 0).await;
    }

    async fn a_whole_chunk_of_markets_that_all_trade_fits_one_transaction(edition: Edition) {
        assert_eq!(payouts(&crossed_round(edition, 258).await).await, 2);
    }

    async fn smaller_chunks_pay_them_when_both_tokens_burn_all_their_gas(edition: Edition) {
        let fixture = crossed_round(edition, 100).await;
        for token in [BASE, QUOTE] {
            let burn = Call::new(token, setModeCall { mode: Mode::BurnGas });
            fixture.transact(TOOLSMITH, burn).await.succeeds();
        }

        assert!(payouts(&fixture).await > 1);
    }
);
