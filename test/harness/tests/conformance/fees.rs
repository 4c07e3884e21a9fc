//! How a round's resolver fees are shared. Three commits make a pool of 3,009, of which an eighth
//! is 376. Half a fee is 501.

use crate::support::*;

/// What [`KEEPER`] earns by a step.
async fn earned(fixture: &Fixture, step: impl Future<Output = Outcome>) -> i128 {
    let before = fixture.gains(KEEPER).await.native;
    step.await.succeeds();
    fixture.gains(KEEPER).await.native - before
}

/// A round of three commits in which the buyer has revealed and the last call has been paid for.
async fn last_called(edition: Edition) -> Fixture {
    let fixture = Fixture::start(edition).await;
    fixture.play_to(Phase::Reveal, &pair(), &[maker()]).await;
    fixture.reveal(&pair()[0]).await.succeeds();
    fixture.warp(REVEAL_END).await;
    assert_eq!(earned(&fixture, fixture.post_last_call()).await, 376);
    fixture
}

async fn only_note_fees_remain(fixture: &Fixture) {
    fixture.finish().await;
    assert_eq!(fixture.gains(EXCHANGE).await.native, 2 * NOTE_FEE);
}

on_both_editions!(
    async fn paying_out_earns_half_a_fee_an_entry_and_resolving_the_rest(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        fixture.play_to(Phase::Closed, &pair(), &[maker()]).await;

        assert_eq!(earned(&fixture, fixture.resolve()).await, 3_009 - 3 * 501);
        assert_eq!(earned(&fixture, fixture.settle_orders(2)).await, 2 * 501);
        assert_eq!(earned(&fixture, fixture.settle_markets(9)).await, 501);

        only_note_fees_remain(&fixture).await;
    }

    async fn a_last_call_earns_an_eighth_even_if_everyone_then_reveals(edition: Edition) {
        let fixture = last_called(edition).await;
        fixture.reveal(&pair()[1]).await.succeeds();
        fixture.reveal_market(&maker()).await.succeeds();

        assert_eq!(earned(&fixture, fixture.resolve()).await, 3_009 - 376 - 3 * 501);

        only_note_fees_remain(&fixture).await;
    }

    async fn closing_earns_an_eighth_and_forfeited_fees_go_to_the_resolver(edition: Edition) {
        let fixture = last_called(edition).await;

        fixture.close_by_last_call().await;
        assert_eq!(fixture.gains(KEEPER).await.native, 2 * 376);
        assert_eq!(earned(&fixture, fixture.resolve()).await, 3_009 - 2 * 376 - 501);

        only_note_fees_remain(&fixture).await;
    }

    async fn an_instance_works_with_no_fees(edition: Edition) {
        let params = Params { relayerFee: 0, resolverFee: 0, noteFee: 0, ..PARAMS };
        let fixture = Fixture::with_params(edition, params).await;

        fixture.play_to(Phase::Idle, &pair(), &[maker()]).await;

        assert_eq!(fixture.gains(pair()[0].owner).await, gains(-1_010, 10, 0));
        assert_eq!(fixture.gains(EXCHANGE).await, Gains::default());
    }

    async fn the_largest_fees_add_up_beyond_128_bits(edition: Edition) {
        let fee = u128::MAX;
        let params = Params { relayerFee: fee, resolverFee: fee, noteFee: fee, ..PARAMS };
        let fixture = Fixture::with_params(edition, params).await;

        fixture.play_to(Phase::Idle, &pair(), &[maker()]).await;

        for (account, fees) in [(RELAYER, 2), (KEEPER, 3), (EXCHANGE, 2)] {
            assert_eq!(
                fixture.chain().balance(account).await.unwrap(),
                word(fees) * U256::from(fee)
            );
        }
    }
);
