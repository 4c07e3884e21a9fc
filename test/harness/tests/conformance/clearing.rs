//! The clearing rules, on books worked out on paper. [`clears`] also tries the wrong answers.

use fairtradex::encoding::{rank, seed};

use crate::support::*;

async fn assert_trades(fixture: &Fixture, clients: &[Client], expected: &[(i128, i128)]) {
    let mut trades = Vec::new();
    for client in clients {
        trades.push(traded(fixture, client.owner).await);
    }
    assert_eq!(trades, expected);
}

on_both_editions!(
    async fn the_tightest_market_trades_and_the_others_are_refunded(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let makers = [Maker::new(1, 90, 100), maker(), Maker::new(2, 100, 110)];

        let round = clears(&fixture, &pair(), &makers, (101, 101)).await;

        assert_eq!(round.resolved.unwrap().winner, maker().address);
        assert_trades(&fixture, &pair(), &[(-1_010, 10), (404, -4)]).await;
        for (maker, expected) in makers.iter().zip([(0, 0), (606, -6), (0, 0)]) {
            assert_eq!(traded(&fixture, maker.address).await, expected);
        }
    }

    async fn width_is_a_ratio_and_not_a_spread(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let makers = [Maker::new(0, 99, 101), Maker::new(1, 200, 203)];
        fixture.play_to(Phase::Settling, &[], &makers).await;

        assert_eq!(fixture.round().await.resolved.unwrap().winner, makers[1].address);
    }

    async fn among_equally_tight_markets_the_largest_rank_wins(edition: Edition) {
        let fixture = Fixture::start(edition).await;

        for first in [0, 10, 20, 30] {
            let mut makers: Vec<_> = (first..first + 4).map(|at| Maker::new(at, 99, 101)).collect();
            // A wider market cannot win, and still adds to the seed.
            makers.push(Maker::new(first + 4, 98, 102));
            let seed = seed(makers.iter().map(|maker| (maker.address, maker.market.salt)));
            let tied = makers[..4].iter().map(|maker| maker.address);
            let winner = tied.max_by_key(|&maker| rank(seed, maker));

            fixture.play_to(Phase::Settling, &[], &makers).await;

            assert_eq!(Some(fixture.round().await.resolved.unwrap().winner), winner);
            fixture.finish().await;
        }
    }

    async fn a_side_that_only_touches_the_winner_stays_out(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let makers = [maker(), Maker::new(1, 101, 110), Maker::new(2, 90, 99)];

        clears(&fixture, &[], &makers, NO_TRADE).await;

        assert_eq!(traded(&fixture, makers[1].address).await, (0, 0));
        assert_eq!(traded(&fixture, makers[2].address).await, (0, 0));
    }

    async fn a_bid_that_crosses_the_winner_joins_and_raises_the_candidates(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let makers = [maker(), Maker::new(1, 102, 110).sizes(100_000, 500)];

        clears(&fixture, &[], &makers, (102, 102)).await;

        assert_eq!(traded(&fixture, makers[0].address).await, (51_000, -500));
        assert_eq!(traded(&fixture, makers[1].address).await, (-51_000, 500));
    }

    async fn an_offer_that_crosses_the_winner_joins_and_lowers_the_candidates(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let makers = [Maker::new(1, 80, 90).sizes(49_500, 1_000), maker()];

        clears(&fixture, &[], &makers, (90, 90)).await;

        assert_eq!(traded(&fixture, makers[0].address).await, (49_500, -550));
        assert_eq!(traded(&fixture, makers[1].address).await, (-49_500, 550));
    }

    async fn a_market_of_width_one_trades_with_itself(edition: Edition) {
        let fixture = Fixture::start(edition).await;

        clears(&fixture, &[], &[Maker::new(0, 100, 100)], (100, 100)).await;

        assert_eq!(traded(&fixture, EXCHANGE).await, (0, 0));
    }

    async fn a_width_of_any_admits_a_market_wider_than_a_number_can(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let clients = [Client::buy(0, 10_000), Client::buy(1, 10_000).max_width(u32::MAX - 1)];

        clears(&fixture, &clients, &[Maker::new(0, 1, 10_000)], (10_000, 10_000)).await;

        assert_trades(&fixture, &clients, &[(-10_000, 1), (0, 0)]).await;
    }

    async fn with_no_market_only_limit_orders_of_any_width_trade(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let clients = [
            Client::buy(0, 1_000).limit(100),
            Client::sell(1, 10).limit(100),
            Client::buy(2, 500),
            Client::sell(3, 5).limit(100).max_width(u32::MAX - 1),
        ];

        clears(&fixture, &clients, &[], (100, 0)).await;

        assert_trades(&fixture, &clients, &[(-1_000, 10), (1_000, -10), (0, 0), (0, 0)]).await;
    }

    /// A higher price would trade more of the buy.
    async fn the_price_stays_at_or_below_the_greatest_of_the_makers(edition: Edition) {
        let fixture = Fixture::with_params(edition, Params { minNotional: 1_000, ..PARAMS }).await;
        let clients = [Client::buy(0, 10_000)];

        clears(&fixture, &clients, &[maker().sizes(1_000, 10)], (101, 0)).await;

        assert_trades(&fixture, &clients, &[(-1_010, 10)]).await;
    }

    /// A lower price would leave less imbalance. Each sell is filled 40/67.
    async fn the_price_stays_at_or_above_the_least_and_dust_stays_behind(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let clients = [Client::sell(0, 33), Client::sell(1, 34)];
        let makers = [Maker::new(0, 1_000, 1_010).sizes(40_000, 40)];

        clears(&fixture, &clients, &makers, (1_000, 0)).await;

        assert_trades(&fixture, &clients, &[(19_701, -20), (20_298, -21)]).await;
        assert_eq!(traded(&fixture, makers[0].address).await, (-40_000, 40));
        assert_eq!(traded(&fixture, EXCHANGE).await, (1, 1));
    }

    /// 100 and 101 both trade 1,000 and leave 10. The level at 100 is the first that does not fit.
    async fn among_equal_volumes_and_imbalances_the_lowest_price_wins(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let clients = [
            Client::buy(0, 1_000).limit(110),
            Client::sell(1, 10).limit(90),
            Client::buy(2, 10).limit(100),
        ];

        clears(&fixture, &clients, &[], (100, 100)).await;

        assert_trades(&fixture, &clients, &[(-1_000, 10), (1_000, -10), (0, 0)]).await;
    }

    async fn buys_are_filled_at_market_first_and_then_by_their_limits(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let clients = [
            Client::buy(0, 1_050),
            Client::buy(1, 2_100).limit(106),
            Client::buy(2, 500).limit(104),
        ];
        let makers = [maker().sizes(49_500, 400), Maker::new(1, 105, 115)];

        clears(&fixture, &clients, &makers, (105, 105)).await;

        assert_trades(&fixture, &clients, &[(-1_050, 10), (-2_100, 20), (0, 0)]).await;
        assert_eq!(traded(&fixture, makers[1].address).await, (-38_850, 370));
    }

    async fn an_order_of_zero_does_not_make_a_book_cross(edition: Edition) {
        let fixture = Fixture::start(edition).await;

        clears(&fixture, &[Client::buy(0, 0), Client::sell(1, 0)], &[maker()], NO_TRADE).await;

        assert_eq!(traded(&fixture, EXCHANGE).await, (0, 0));
    }

    async fn the_order_of_transactions_changes_neither_price_nor_fills(edition: Edition) {
        let clients = [Client::sell(0, 33), Client::sell(1, 34)];
        let makers =
            [0, 1].map(|at| Maker::new(at, 1_000, 1_010).sizes(40_000 + u128::from(at), 40));
        let forwards = Fixture::start(edition).await;
        forwards.play_to(Phase::Idle, &clients, &makers).await;

        let backwards = Fixture::start(edition).await;
        backwards.enrol(&clients).await;
        for (client, maker) in clients.iter().zip(&makers).rev() {
            backwards.commit_market(maker).await.succeeds();
            backwards.commit(std::slice::from_ref(client)).await.succeeds();
        }
        backwards.end_commits().await;
        for (client, maker) in clients.iter().zip(&makers).rev() {
            backwards.reveal_market(maker).await.succeeds();
            backwards.reveal(client).await.succeeds();
        }
        backwards.finish().await;

        assert_eq!(traded(&forwards, clients[0].owner).await, (19_701, -20));
        for account in clients.map(|it| it.owner).into_iter().chain(makers.map(|it| it.address)) {
            assert_eq!(backwards.gains(account).await, forwards.gains(account).await);
        }
    }
);
