//! Committing and revealing a maker's market.

use crate::support::*;

/// Commits all the makers, and ends the commits.
async fn sealed(edition: Edition, params: Params, makers: &[Maker]) -> Fixture {
    let fixture = Fixture::with_params(edition, params).await;
    fixture.play_to(Phase::Reveal, &[], makers).await;
    fixture
}

fn shown(index: u32, maker: &Maker, bid_size: u128, offer_size: u128) -> MarketRevealed {
    let Market { bid, offer, salt, .. } = maker.market;
    MarketRevealed {
        round: 1,
        index,
        maker: maker.address,
        bid,
        bidSize: bid_size,
        offer,
        offerSize: offer_size,
        salt,
    }
}

fn wrong_size(maker: &Maker) -> InvalidMarketSize {
    InvalidMarketSize { bidSize: maker.market.bidSize, offerSize: maker.market.offerSize }
}

on_both_editions!(
    async fn a_commit_takes_the_escrow_and_the_resolver_fee(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let [first, second] = two_makers();
        let event = |maker: &Maker| MarketCommitted {
            round: 1,
            maker: maker.address,
            marketHash: DOMAIN.market_hash(1, maker.address, &maker.market),
        };

        let opened = RoundOpened { round: 1, commitEnd: COMMIT_END };
        fixture.commit_market(&first).await.emits(&[&opened, &event(&first)]);
        fixture.warp(COMMIT_END - 1).await;
        fixture.commit_market(&second).await.emits(&[&event(&second)]);

        assert_eq!(fixture.gains(first.address).await, gains(-MAKER_ESCROW, 0, -RESOLVER_FEE));
        assert_eq!(fixture.gains(EXCHANGE).await, gains(2 * MAKER_ESCROW, 0, 2 * RESOLVER_FEE));
    }

    async fn a_commit_needs_the_exact_fee_a_hash_and_a_new_maker(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let maker = maker();
        fixture.commit_market(&maker).await.succeeds();
        let empty = commitMarketCall { round: 1, marketHash: B256::ZERO };
        let expected = word(RESOLVER_FEE);

        for sent in [0, RESOLVER_FEE - 1, RESOLVER_FEE + 1].map(word) {
            let outcome = fixture.send_value(maker.address, empty.clone(), sent).await;
            outcome.reverts(WrongValue { expected, sent });
        }
        fixture.send_value(maker.address, empty, expected).await.reverts(EmptyCommitment {});
        fixture.commit_market(&maker).await.reverts(AlreadyCommitted { maker: maker.address });
    }

    async fn a_commit_without_the_escrow_is_refused(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        fixture.steer("anvil_setBalance", (KEEPER, word(RESOLVER_FEE))).await;
        let commit = commitMarketCall { round: 1, marketHash: B256::repeat_byte(1) };

        let outcome = fixture.send_value(KEEPER, commit, word(RESOLVER_FEE)).await;

        outcome.reverts(TransferFailed { token: QUOTE });
    }

    async fn a_reveal_funds_both_sides_and_returns_the_rest_of_the_escrow(edition: Edition) {
        let [first, last] = two_makers();
        let fixture = sealed(edition, PARAMS, &two_makers()).await;

        fixture.reveal_market(&first).await.emits(&[&shown(0, &first, 49_500, 500)]);
        let closed = RoundClosed { round: 1, ordersForfeited: 0, marketsForfeited: 0 };
        fixture.reveal_market(&last).await.emits(&[&shown(1, &last, 49_500, 500), &closed]);

        assert_eq!(fixture.gains(first.address).await, gains(-49_500, -500, -RESOLVER_FEE));
        assert_eq!(traded(&fixture, EXCHANGE).await, (99_000, 1_000));
    }

    async fn a_reveal_must_be_what_its_maker_sealed_and_comes_once(edition: Edition) {
        let [maker, rival] = two_makers();
        let fixture = sealed(edition, PARAMS, &two_makers()).await;
        let sealed = maker.market.clone();
        let others = [
            Market { bid: 0, ..sealed },
            Market { bidSize: 49_501, ..sealed },
            Market { offer: 100, ..sealed },
            Market { offerSize: 501, ..sealed },
            Market { salt: B256::ZERO, ..sealed },
        ];

        for market in others {
            let outcome = fixture.reveal_market(&Maker { market, ..maker }).await;
            outcome.reverts(CommitmentMismatch {});
        }
        for address in [rival.address, STRANGER] {
            let outcome = fixture.reveal_market(&Maker { address, ..maker.clone() }).await;
            outcome.reverts(CommitmentMismatch {});
        }
        fixture.reveal_market(&maker).await.succeeds();
        fixture.reveal_market(&maker).await.reverts(CommitmentMismatch {});
    }

    async fn a_forfeited_market_cannot_be_revealed_in_a_later_round(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let [cheat, honest] = two_makers();
        fixture.fund(cheat.address).await;
        let hash = DOMAIN.market_hash(2, cheat.address, &cheat.market);
        let early = commitMarketCall { round: 1, marketHash: hash };
        fixture.send_value(cheat.address, early, word(RESOLVER_FEE)).await.succeeds();
        fixture.finish().await;

        fixture.play_to(Phase::Reveal, &[], &[honest]).await;

        fixture.reveal_market(&cheat).await.reverts(CommitmentMismatch {});
    }

    async fn a_maker_commits_again_next_round_whether_it_revealed_or_not(edition: Edition) {
        let fixture = sealed(edition, PARAMS, &two_makers()).await;
        fixture.reveal_market(&maker()).await.succeeds();
        fixture.finish().await;

        fixture.play_to(Phase::Idle, &[], &two_makers()).await;

        assert_eq!(traded(&fixture, EXCHANGE).await, (MAKER_ESCROW, 0));
    }

    async fn prices_must_be_in_range_and_not_crossed(edition: Edition) {
        let over = MAX_PRICE + 1;
        let quotes = [(0, over), (over, over + 1), (99, 0), (99, over), (102, 101)];
        let makers: Vec<_> =
            (0..).zip(quotes).map(|(at, (bid, offer))| Maker::new(at, bid, offer)).collect();
        let widest = Maker::new(5, 1, MAX_PRICE);
        let fixture =
            sealed(edition, PARAMS, &[&makers[..], std::slice::from_ref(&widest)].concat()).await;

        for (maker, price) in makers.iter().zip([0, over, 0, over]) {
            fixture.reveal_market(maker).await.reverts(InvalidPrice { price });
        }
        fixture.reveal_market(&makers[4]).await.reverts(CrossedMarket { bid: 102, offer: 101 });
        fixture.reveal_market(&widest).await.emits(&[&shown(0, &widest, 49_500, 1)]);
    }

    /// At 3/7 of a quote atom a tick, 700 ticks make a base atom worth 300, and 40,000 is 133⅓ of them.
    async fn each_side_must_be_worth_the_notional(edition: Edition) {
        let params = Params { tickNumerator: 3, tickDenominator: 7, ..PARAMS };
        let makers = [
            Maker::new(0, 690, 700).sizes(39_999, u128::MAX),
            Maker::new(1, 690, 700).sizes(u128::MAX, 133),
            Maker::new(2, 690, 700).sizes(40_000, 134),
        ];
        let fixture = sealed(edition, params, &makers).await;

        fixture.reveal_market(&makers[0]).await.reverts(wrong_size(&makers[0]));
        fixture.reveal_market(&makers[1]).await.reverts(wrong_size(&makers[1]));
        fixture.reveal_market(&makers[2]).await.emits(&[&shown(0, &makers[2], 40_000, 134)]);
    }

    async fn an_offer_worth_exactly_the_notional_is_enough(edition: Edition) {
        let makers = [400, 399].map(|size| Maker::new(size, 99, 100).sizes(40_000, size.into()));
        let fixture = sealed(edition, PARAMS, &makers).await;

        fixture.reveal_market(&makers[0]).await.succeeds();
        fixture.reveal_market(&makers[1]).await.reverts(wrong_size(&makers[1]));
    }

    async fn each_side_is_clipped_to_the_worth_of_the_escrow(edition: Edition) {
        let makers = [
            Maker::new(0, 99, 101).sizes(u128::MAX, u128::MAX),
            Maker::new(1, 99, 100).sizes(100_001, 1_001),
        ];
        let fixture = sealed(edition, PARAMS, &makers).await;

        fixture.reveal_market(&makers[0]).await.includes(shown(0, &makers[0], 100_000, 991));
        fixture.reveal_market(&makers[1]).await.includes(shown(1, &makers[1], 100_000, 1_000));

        assert_eq!(traded(&fixture, makers[0].address).await, (-100_000, -991));
    }

    async fn a_clipped_offer_must_fit_112_bits(edition: Edition) {
        let params = Params { tickDenominator: 2, makerEscrow: MAX_AMOUNT, ..PARAMS };
        let makers = [
            Maker::new(0, 1, 1).sizes(40_000, MAX_AMOUNT + 1),
            Maker::new(1, 1, 1).sizes(40_000, MAX_AMOUNT),
        ];
        let fixture = sealed(edition, params, &makers).await;

        fixture.reveal_market(&makers[0]).await.reverts(wrong_size(&makers[0]));
        fixture.reveal_market(&makers[1]).await.emits(&[&shown(0, &makers[1], 40_000, MAX_AMOUNT)]);
    }

    async fn a_reveal_that_cannot_be_funded_can_be_tried_again(edition: Edition) {
        let fixture = Fixture::awkward(edition).await;
        fixture.play_to(Phase::Reveal, &[], &[maker()]).await;

        for token in [BASE, QUOTE] {
            block(&fixture, token, maker().address, true).await;
            fixture.reveal_market(&maker()).await.reverts(TransferFailed { token });
            block(&fixture, token, maker().address, false).await;
        }

        fixture.reveal_market(&maker()).await.succeeds();
    }
);
