//! When markets cross, every market trades. [`clears`] also tries the wrong answers.

use fairtradex::version::Version;

use crate::support::*;

const USDC: u128 = 10u128.pow(6);
const ETH: u128 = 10u128.pow(18);

/// An honest maker quotes 1,539.23 / 1,540.77. One account wins with 1,540 / 1,540, and a second
/// bids 10,000 for that whole offer. Returns the wei that a market buy of 10,000 USDC gets, once the
/// contract has accepted `answer`, in cents.
async fn two_accounts_attack(edition: Edition, version: Version, answer: (u64, u64)) -> u128 {
    let notional = 100_000 * USDC;
    let params = Params {
        tickDenominator: 100 * ETH / USDC,
        clientEscrow: 10_000 * USDC,
        maxSell: 6 * ETH,
        minNotional: notional,
        makerEscrow: 2 * notional,
        ..PARAMS
    };
    let fixture = Fixture::with_setup(edition, Setup { params, version, ..Setup::default() }).await;
    let quote = |number, bid, offer: u64| {
        let offer_size = (100_000 * 100 * ETH).div_ceil(offer.into());
        Maker::new(number, bid, offer).sizes(notional, offer_size)
    };
    let makers =
        [quote(0, 153_923, 154_077), quote(1, 154_000, 154_000), quote(2, 1_000_000, 2_000_000)];
    let clients = [Client::buy(0, 10_000 * USDC)];

    let round = clears(&fixture, &clients, &makers, answer).await;

    assert_eq!(round.resolved.unwrap().winner, makers[1].address);
    let (quote, base) = traded(&fixture, clients[0].owner).await;
    assert_eq!(quote.unsigned_abs(), 10_000 * USDC);
    base.unsigned_abs()
}

async fn trades_of(fixture: &Fixture, makers: &[Maker]) -> Vec<(i128, i128)> {
    let addresses: Vec<_> = makers.iter().map(|maker| maker.address).collect();
    fixture.gains_of(&addresses).await.iter().map(|gains| (gains.quote, gains.base)).collect()
}

on_both_editions!(
    async fn two_accounts_make_a_market_buy_pay_1694_on_the_released_bytes(edition: Edition) {
        let bought = two_accounts_attack(edition, Version::V1, (169_400, 154_000)).await;

        assert_eq!(bought, 10_000 * ETH / 1_694);
    }

    async fn two_accounts_cannot_move_a_market_buy_past_the_honest_offer(edition: Edition) {
        let bought = two_accounts_attack(edition, Version::V2, (154_077, 154_077)).await;

        assert_eq!(bought, 10_000 * 100 * ETH / 154_077);
    }

    /// The third market crosses nothing. It does not matter which is revealed first.
    async fn a_bid_above_the_winner_s_offer_brings_in_every_offer(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let makers = [maker(), Maker::new(1, 102, 110).sizes(76_500, 500), Maker::new(2, 90, 102)];

        for (rounds, turn) in (1..).zip([[0, 1, 2], [1, 2, 0], [2, 0, 1]]) {
            clears(&fixture, &[], &turn.map(|at| makers[at].clone()), (102, 102)).await;

            let expected = [500, -750, 250].map(|sold| (rounds * sold * 102, -rounds * sold));
            assert_eq!(trades_of(&fixture, &makers).await, expected);
        }
    }

    async fn an_offer_below_the_winner_s_bid_brings_in_every_bid(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let makers = [
            maker().sizes(49_000, 500),
            Maker::new(1, 80, 98).sizes(49_000, 750),
            Maker::new(2, 98, 110).sizes(49_000, 500),
        ];

        clears(&fixture, &[], &makers, (98, 98)).await;

        assert_eq!(
            trades_of(&fixture, &makers).await,
            [(-49_000, 500), (73_500, -750), (-24_500, 250)]
        );
    }

    /// Only the second market's offer crosses, and the clients' buys are far more than the offers. So
    /// the price runs up to the third's offer, and the bids have no part in it.
    async fn the_candidates_reach_the_greatest_price_of_any_market(edition: Edition) {
        let fixture = Fixture::with_params(edition, Params { minNotional: 1_000, ..PARAMS }).await;
        let clients = [Client::buy(0, 10_000)];
        let makers = [maker(), Maker::new(1, 80, 98), Maker::new(2, 90, 120)]
            .map(|maker| maker.sizes(1_000, 11));

        clears(&fixture, &clients, &makers, (120, 0)).await;

        assert_eq!(traded(&fixture, clients[0].owner).await, (-3_960, 33));
        assert_eq!(trades_of(&fixture, &makers).await, [(1_320, -11); 3]);
    }

    /// The winner is exactly 1% wide, and the market that crosses it far wider.
    async fn the_tightest_market_still_decides_which_clients_take_part(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let clients = [(0, 9_999), (1, 10_000), (2, 10_001)]
            .map(|(number, ppm)| Client::buy(number, 1_010).max_width(ppm));
        let makers = [Maker::new(0, 100, 101), Maker::new(1, 102, 120).sizes(40_400, 500)];

        clears(&fixture, &clients, &makers, (101, 101)).await;

        for (client, expected) in clients.iter().zip([(0, 0), (-1_010, 10), (-1_010, 10)]) {
            assert_eq!(traded(&fixture, client.owner).await, expected);
        }
    }

    /// The last two cross each other, and neither crosses the winner.
    async fn after_a_crossed_round_the_winner_is_alone_again(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        fixture.play_to(Phase::Idle, &[], &[maker(), Maker::new(1, 102, 110)]).await;
        let makers = [Maker::new(2, 99, 101), Maker::new(3, 101, 110), Maker::new(4, 90, 99)];

        clears(&fixture, &pair(), &makers, (101, 101)).await;

        assert_eq!(trades_of(&fixture, &makers).await, [(606, -6), (0, 0), (0, 0)]);
    }

    async fn a_crossing_market_that_stays_sealed_changes_nothing(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let makers = [maker(), Maker::new(1, 101, 110), Maker::new(2, 90, 99)];
        fixture.commit_market(&Maker::new(3, 102, 110)).await.succeeds();
        fixture.play_to(Phase::Closed, &[], &makers).await;
        fixture.close_by_last_call().await;

        let (price, cutoff) = NO_TRADE;
        fixture
            .send(KEEPER, resolveCall { round: 1, price, cutoff, orders: Bytes::new() })
            .await
            .succeeds();
        fixture.finish().await;

        assert_eq!(trades_of(&fixture, &makers).await, [(0, 0); 3]);
    }
);
