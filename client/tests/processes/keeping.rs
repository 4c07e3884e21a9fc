//! Keepers among delayed messages, and before rounds in which every market trades.

use alloy::primitives::{Address, U256, address};
use fairtradex::abi::IFairTraDEX::{commitMarketCall, revealMarketCall};
use fairtradex::abi::Phase;
use fairtradex::chain::Call;
use fairtradex::deployment::Edition;
use fairtradex::keeper::{Duty, Keeper};
use fairtradex_harness::bed::DOMAIN;
use fairtradex_harness::contracts::AwkwardToken::{Mode, setModeCall};
use fairtradex_harness::contracts::{BASE, EXCHANGE, QUOTE, TOOLSMITH};
use fairtradex_harness::{Bed, Maker, on_both_editions};

use crate::rig::{Rig, Setup};

const SEQUENCER: Address = address!("0xA4b000000000000000000073657175656e636572");
const POSTER: Address = Address::repeat_byte(0xde);
const MARKET: &str = "maker quote --bid 1599 --offer 1600";

impl Rig {
    /// A quiet chain like Arbitrum, with a market that will never be revealed.
    async fn with_absent_maker(edition: Edition) -> Self {
        let setup = Setup { chain: Edition::Stylus, commit_window: 8, ..Setup::new(edition) };
        let rig = Self::quiet(setup).await;
        let absent = rig.operator().await.spawn(MARKET);
        rig.until_committed(0, 1).await;
        absent.kill().await;
        rig
    }

    /// Makes the newest block a delayed message's, `seconds` after the last.
    async fn delayed_message(&self, seconds: u64) {
        self.steer("anvil_setCoinbase", [POSTER]).await;
        self.skip(seconds).await;
        self.steer("anvil_setCoinbase", [SEQUENCER]).await;
    }
}

/// A closed round of `count` markets, half of whose bids take the other half's offers.
async fn crossed_round(edition: Edition, count: u64) -> Bed {
    let bed = Bed::awkward(edition).await;
    let (mut commits, mut reveals) = (Vec::new(), Vec::new());
    for number in 0..count {
        let bid = if number % 2 == 0 { 90 } else { 110 };
        let Maker { address, market, .. } = Maker::new(number, bid, bid + 1).sizes(40_000, 500);
        bed.fund(address).await;
        let commit =
            commitMarketCall { round: 1, marketHash: DOMAIN.market_hash(1, address, &market) };
        let fee = U256::from(bed.params().resolverFee);
        commits.push((address, Call::new(EXCHANGE, commit).with_value(fee)));
        reveals.push((address, Call::new(EXCHANGE, revealMarketCall { market })));
    }
    bed.transact_all(&commits, 500_000).await;
    bed.end_commits().await;
    bed.transact_all(&reveals, 500_000).await;
    bed
}

/// Lets a keeper finish the round, and returns how many transactions paid its markets.
async fn payouts(bed: &Bed) -> usize {
    let keeper = Keeper::new(bed.exchange().clone(), bed.local().account(9).unwrap());
    let steps = keeper.catch_up().await.unwrap();
    let round = bed.view().await.ledger.round(1).unwrap();
    assert!(round.finished);
    assert!(round.market_fills.values().all(|(bid, offer)| bid.spent + offer.spent > 0));
    steps.iter().filter(|(duty, _)| *duty == Duty::PayMarkets).count()
}

on_both_editions!(
    async fn a_keeper_gets_past_a_delayed_message_on_a_quiet_chain(edition: Edition) {
        let rig = Rig::with_absent_maker(edition).await;
        let keeper = rig.operator().await;

        rig.delayed_message(8 + 3_600).await;
        assert_eq!(keeper.run("keeper --once").await["step"], "post_last_call");
        rig.delayed_message(60).await;
        rig.delayed_message(1).await;
        keeper.run("keeper --once").await;

        assert_eq!(rig.state().await.round, 2);
    }

    async fn a_maker_that_stands_in_for_a_keeper_gets_past_one_too(edition: Edition) {
        let rig = Rig::with_absent_maker(edition).await;
        let maker = rig.operator().await;
        let market = maker.spawn(MARKET);
        rig.until_committed(0, 2).await;
        rig.end_commit().await;
        rig.until("the reveal", |state| state.marketsRevealed == 1).await;
        market.kill().await;
        rig.delayed_message(3_600).await;

        let resuming = maker.spawn("maker resume");

        rig.until("the last call", |state| state.lastCallTime != 0).await;
        assert!(resuming.stderr().contains("a delayed message's"));
    }

    async fn a_keeper_waits_while_no_block_is_the_sequencers(edition: Edition) {
        let rig = Rig::with_absent_maker(edition).await;
        let keeper = rig.operator().await;
        rig.steer("anvil_setCoinbase", [POSTER]).await;
        rig.skip(8 + 3_600).await;

        let keeping = keeper.spawn("keeper");
        keeping.says("cannot post the last call until the sequencer makes a block").await;
        let state = rig.state().await;
        assert_eq!((state.phase, state.lastCallTime), (Phase::Reveal, 0));

        rig.steer("anvil_setCoinbase", [SEQUENCER]).await;
        rig.until("the last call", |state| state.lastCallTime != 0).await;
    }

    async fn a_whole_chunk_of_markets_that_all_trade_fits_one_transaction(edition: Edition) {
        assert_eq!(payouts(&crossed_round(edition, 258).await).await, 2);
    }

    async fn smaller_chunks_pay_them_when_both_tokens_burn_all_their_gas(edition: Edition) {
        let bed = crossed_round(edition, 100).await;
        for token in [BASE, QUOTE] {
            let burn = Call::new(token, setModeCall { mode: Mode::BurnGas });
            bed.transact(TOOLSMITH, burn).await.succeeds();
        }

        assert!(payouts(&bed).await > 1);
    }
);
