//! How a round's resolver fees are shared. Three commits make a pool of 3,009, of which an eighth
//! is 376. Half a fee is 501.

use crate::support::*;

/// What [`KEEPER`] earns by a step.
async fn earned(bed: &Bed, step: impl Future<Output = Outcome>) -> i128 {
    let before = bed.gains(KEEPER).await.native;
    step.await.succeeds();
    bed.gains(KEEPER).await.native - before
}

/// A round of three commits in which the buyer has revealed and the last call has been paid for.
async fn last_called(edition: Edition) -> Bed {
    let bed = Bed::start(edition).await;
    bed.play_to(Phase::Reveal, &pair(), &[maker()]).await;
    bed.reveal(&pair()[0]).await.succeeds();
    bed.warp(REVEAL_END).await;
    assert_eq!(earned(&bed, bed.post_last_call()).await, 376);
    bed
}

async fn only_note_fees_remain(bed: &Bed) {
    bed.finish().await;
    assert_eq!(bed.gains(EXCHANGE).await.native, 2 * NOTE_FEE);
}

on_both_editions!(
    async fn paying_out_earns_half_a_fee_an_entry_and_resolving_the_rest(edition: Edition) {
        let bed = Bed::start(edition).await;
        bed.play_to(Phase::Closed, &pair(), &[maker()]).await;

        assert_eq!(earned(&bed, bed.resolve()).await, 3_009 - 3 * 501);
        assert_eq!(earned(&bed, bed.settle_orders(2)).await, 2 * 501);
        assert_eq!(earned(&bed, bed.settle_markets(9)).await, 501);

        only_note_fees_remain(&bed).await;
    }

    async fn a_last_call_earns_an_eighth_even_if_everyone_then_reveals(edition: Edition) {
        let bed = last_called(edition).await;
        bed.reveal(&pair()[1]).await.succeeds();
        bed.reveal_market(&maker()).await.succeeds();

        assert_eq!(earned(&bed, bed.resolve()).await, 3_009 - 376 - 3 * 501);

        only_note_fees_remain(&bed).await;
    }

    async fn closing_earns_an_eighth_and_forfeited_fees_go_to_the_resolver(edition: Edition) {
        let bed = last_called(edition).await;

        bed.close_by_last_call().await;
        assert_eq!(bed.gains(KEEPER).await.native, 2 * 376);
        assert_eq!(earned(&bed, bed.resolve()).await, 3_009 - 2 * 376 - 501);

        only_note_fees_remain(&bed).await;
    }

    async fn an_instance_works_with_no_fees(edition: Edition) {
        let params = Params { relayerFee: 0, resolverFee: 0, noteFee: 0, ..PARAMS };
        let bed = Bed::with_params(edition, params).await;

        bed.play_to(Phase::Idle, &pair(), &[maker()]).await;

        assert_eq!(bed.gains(pair()[0].owner).await, gains(-1_010, 10, 0));
        assert_eq!(bed.gains(EXCHANGE).await, Gains::default());
    }

    async fn the_largest_fees_add_up_beyond_128_bits(edition: Edition) {
        let fee = u128::MAX;
        let params = Params { relayerFee: fee, resolverFee: fee, noteFee: fee, ..PARAMS };
        let bed = Bed::with_params(edition, params).await;

        bed.play_to(Phase::Idle, &pair(), &[maker()]).await;

        for (account, fees) in [(RELAYER, 2), (KEEPER, 3), (EXCHANGE, 2)] {
            assert_eq!(bed.chain().balance(account).await.unwrap(), word(fees) * U256::from(fee));
        }
    }
);
