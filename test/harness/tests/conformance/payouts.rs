//! Paying a resolved round out, in chunks.

use crate::resolving::PACKED;
use crate::support::*;

const BUY: OrderSettled = OrderSettled { round: 1, index: 0, spent: 1_010, received: 10 };
const SELL: OrderSettled = OrderSettled { round: 1, index: 1, spent: 4, received: 404 };
const FINISHED: RoundFinished = RoundFinished { round: 1 };

fn refunded(index: u32) -> MarketSettled {
    MarketSettled { round: 1, index, bidSpent: 0, bidReceived: 0, offerSpent: 0, offerReceived: 0 }
}

async fn settling(edition: Edition) -> Bed {
    let bed = Bed::start(edition).await;
    bed.play_to(Phase::Settling, &pair(), &[maker()]).await;
    bed
}

on_both_editions!(
    async fn orders_are_paid_from_the_last_and_the_last_payout_ends_the_round(edition: Edition) {
        let bed = settling(edition).await;
        let [buyer, seller] = pair();

        bed.settle_orders(1).await.emits(&[&SELL]);
        assert_eq!(traded(&bed, seller.owner).await, (404, -4));
        assert_eq!(traded(&bed, buyer.owner).await, (-1_010, 0));
        bed.settle_orders(1).await.emits(&[&BUY]);
        assert_eq!(traded(&bed, buyer.owner).await, (-1_010, 10));

        let sold = MarketSettled { offerSpent: 6, offerReceived: 606, ..refunded(0) };
        bed.settle_markets(1).await.emits(&[&sold, &FINISHED]);
        assert_eq!(bed.gains(maker().address).await, gains(606, -6, -RESOLVER_FEE));
        assert_eq!(bed.gains(EXCHANGE).await, gains(0, 0, 2 * NOTE_FEE));
    }

    async fn markets_may_be_paid_before_orders(edition: Edition) {
        let bed = settling(edition).await;

        bed.settle_markets(0).await.reverts(NothingToSettle {});
        assert_eq!(bed.settle_markets(1).await.succeeds().len(), 1);
        bed.settle_markets(1).await.reverts(NothingToSettle {});

        bed.settle_orders(2).await.emits(&[&BUY, &SELL, &FINISHED]);
    }

    async fn markets_are_paid_from_the_last_and_a_count_too_large_pays_the_rest(edition: Edition) {
        let bed = Bed::start(edition).await;
        let makers = [0, 1, 2].map(|at| Maker::new(at, 99, 101));
        bed.play_to(Phase::Settling, &[], &makers).await;

        bed.settle_markets(2).await.emits(&[&refunded(1), &refunded(2)]);
        assert_eq!(traded(&bed, makers[0].address).await, (-49_500, -500));
        bed.settle_markets(u32::MAX).await.emits(&[&refunded(0), &FINISHED]);

        assert_eq!(bed.gains(EXCHANGE).await, Gains::default());
    }

    async fn a_chunk_must_be_the_last_unpaid_orders_as_they_were_revealed(edition: Edition) {
        let bed = settling(edition).await;
        let (all, last) = (bed.settlement(2).await, bed.settlement(1).await);
        let mut stolen = last.orders.to_vec();
        stolen[..20].copy_from_slice(STRANGER.as_slice());

        let chunks = [
            settleOrdersCall { orders: all.orders.slice(..PACKED), ..all },
            settleOrdersCall { previous: B256::ZERO, ..last.clone() },
            settleOrdersCall { orders: stolen.into(), ..last },
            settleOrdersCall { orders: [&last.orders[..], &[0]].concat().into(), ..last },
        ];
        for chunk in chunks {
            bed.send(KEEPER, chunk).await.reverts(BookMismatch {});
        }
        bed.settle_orders(0).await.reverts(NothingToSettle {});
    }

    async fn no_order_is_paid_twice(edition: Edition) {
        let bed = settling(edition).await;
        let (all, last) = (bed.settlement(2).await, bed.settlement(1).await);

        bed.send(KEEPER, last.clone()).await.succeeds();
        bed.send(KEEPER, last).await.reverts(BookMismatch {});
        bed.send(KEEPER, all).await.reverts(BookMismatch {});

        let first = bed.settlement(1).await;
        bed.send(KEEPER, first.clone()).await.succeeds();
        bed.send(KEEPER, first).await.reverts(NothingToSettle {});
    }

    async fn the_last_round_s_orders_cannot_be_paid_in_a_round_with_none(edition: Edition) {
        let bed = settling(edition).await;
        let old = bed.settlement(2).await;
        bed.finish().await;

        bed.play_to(Phase::Settling, &[], &[maker()]).await;

        bed.send(KEEPER, settleOrdersCall { round: 2, ..old }).await.reverts(NothingToSettle {});
    }
);
