//! Paying a resolved round out, in chunks.

use crate::resolving::PACKED;
use crate::support::*;

const BUY: OrderSettled = OrderSettled { round: 1, index: 0, spent: 1_010, received: 10 };
const SELL: OrderSettled = OrderSettled { round: 1, index: 1, spent: 4, received: 404 };
const FINISHED: RoundFinished = RoundFinished { round: 1 };

fn refunded(index: u32) -> MarketSettled {
    MarketSettled { round: 1, index, bidSpent: 0, bidReceived: 0, offerSpent: 0, offerReceived: 0 }
}

async fn settling(edition: Edition) -> Fixture {
    let fixture = Fixture::start(edition).await;
    fixture.play_to(Phase::Settling, &pair(), &[maker()]).await;
    fixture
}

on_both_editions!(
    async fn orders_are_paid_from_the_last_and_the_last_payout_ends_the_round(edition: Edition) {
        let fixture = settling(edition).await;
        let [buyer, seller] = pair();

        fixture.settle_orders(1).await.emits(&[&SELL]);
        assert_eq!(traded(&fixture, seller.owner).await, (404, -4));
        assert_eq!(traded(&fixture, buyer.owner).await, (-1_010, 0));
        fixture.settle_orders(1).await.emits(&[&BUY]);
        assert_eq!(traded(&fixture, buyer.owner).await, (-1_010, 10));

        let sold = MarketSettled { offerSpent: 6, offerReceived: 606, ..refunded(0) };
        fixture.settle_markets(1).await.emits(&[&sold, &FINISHED]);
        assert_eq!(fixture.gains(maker().address).await, gains(606, -6, -RESOLVER_FEE));
        assert_eq!(fixture.gains(EXCHANGE).await, gains(0, 0, 2 * NOTE_FEE));
    }

    async fn markets_may_be_paid_before_orders(edition: Edition) {
        let fixture = settling(edition).await;

        fixture.settle_markets(0).await.reverts(NothingToSettle {});
        assert_eq!(fixture.settle_markets(1).await.succeeds().len(), 1);
        fixture.settle_markets(1).await.reverts(NothingToSettle {});

        fixture.settle_orders(2).await.emits(&[&BUY, &SELL, &FINISHED]);
    }

    async fn markets_are_paid_from_the_last_and_a_count_too_large_pays_the_rest(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let makers = [0, 1, 2].map(|at| Maker::new(at, 99, 101));
        fixture.play_to(Phase::Settling, &[], &makers).await;

        fixture.settle_markets(2).await.emits(&[&refunded(1), &refunded(2)]);
        assert_eq!(traded(&fixture, makers[0].address).await, (-49_500, -500));
        fixture.settle_markets(u32::MAX).await.emits(&[&refunded(0), &FINISHED]);

        assert_eq!(fixture.gains(EXCHANGE).await, Gains::default());
    }

    async fn a_chunk_must_be_the_last_unpaid_orders_as_they_were_revealed(edition: Edition) {
        let fixture = settling(edition).await;
        let (all, last) = (fixture.settlement(2).await, fixture.settlement(1).await);
        let mut stolen = last.orders.to_vec();
        stolen[..20].copy_from_slice(STRANGER.as_slice());

        let chunks = [
            settleOrdersCall { orders: all.orders.slice(..PACKED), ..all },
            settleOrdersCall { previous: B256::ZERO, ..last.clone() },
            settleOrdersCall { orders: stolen.into(), ..last },
            settleOrdersCall { orders: [&last.orders[..], &[0]].concat().into(), ..last },
        ];
        for chunk in chunks {
            fixture.send(KEEPER, chunk).await.reverts(BookMismatch {});
        }
        fixture.settle_orders(0).await.reverts(NothingToSettle {});
    }

    async fn no_order_is_paid_twice(edition: Edition) {
        let fixture = settling(edition).await;
        let (all, last) = (fixture.settlement(2).await, fixture.settlement(1).await);

        fixture.send(KEEPER, last.clone()).await.succeeds();
        fixture.send(KEEPER, last).await.reverts(BookMismatch {});
        fixture.send(KEEPER, all).await.reverts(BookMismatch {});

        let first = fixture.settlement(1).await;
        fixture.send(KEEPER, first.clone()).await.succeeds();
        fixture.send(KEEPER, first).await.reverts(NothingToSettle {});
    }

    async fn the_last_round_s_orders_cannot_be_paid_in_a_round_with_none(edition: Edition) {
        let fixture = settling(edition).await;
        let old = fixture.settlement(2).await;
        fixture.finish().await;

        fixture.play_to(Phase::Settling, &[], &[maker()]).await;

        fixture
            .send(KEEPER, settleOrdersCall { round: 2, ..old })
            .await
            .reverts(NothingToSettle {});
    }
);
