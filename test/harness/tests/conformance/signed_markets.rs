//! What a signed market pays and emits, and why one is skipped.

use RevealSkipReason::{BadSignature, NoSuchCommit, OutOfBounds, Unfunded};
use fairtradex::encoding::{rank, seed};

use crate::support::*;

on_both_editions!(
    async fn a_signed_market_pulls_then_logs_then_refunds(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let [first, second] = two_makers();
        fixture.play_to(Phase::Reveal, &[], &two_makers()).await;
        fixture.prepay(second.address, RENEWAL).await.succeeds();

        let outcome = fixture.submit_markets(&[second.signed(1, FEE), first.signed(1, 0)]).await;

        outcome.emits(&[
            &market_revealed(0, &second),
            &charged(second.address, FEE),
            &market_revealed(1, &first),
            &ALL_REVEALED,
        ]);
        let sources: Vec<_> = outcome.logs.iter().map(|log| log.address).collect();
        assert_eq!(sources, [BASE, EXCHANGE, EXCHANGE, QUOTE, BASE, EXCHANGE, QUOTE, EXCHANGE]);
        let paid = gains(-49_500, -500, -RESOLVER_FEE);
        assert_eq!(position(&fixture, second.address).await, (paid, word(FEES), word(0)));
        assert_eq!(fixture.gains(SUBMITTER).await, gains(0, 0, FEE as i128));
    }

    async fn a_maker_s_short_balance_costs_the_fee_and_never_the_reveal(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let maker = maker();

        for (round, (fee, balance)) in (1..).zip([(FEE, FEE), (FEE, FEE - 1), (u128::MAX, 1)]) {
            fixture.play_to(Phase::Reveal, &[], std::slice::from_ref(&maker)).await;
            fixture.prepay(maker.address, balance).await.succeeds();

            let outcome = fixture.submit_markets(&[maker.signed(round, fee)]).await;

            outcome.includes(charged(maker.address, balance));
            assert_eq!(fixture.prepaid(maker.address).await, U256::ZERO);
            fixture.finish().await;
        }
        assert_eq!(fixture.gains(SUBMITTER).await.native, 2 * FEE as i128);
    }

    /// The maker signs the sizes that it sealed. Its bid takes the whole escrow, so no quote moves.
    async fn signed_sizes_are_clipped(edition: Edition) {
        let fixture = Fixture::awkward(edition).await;
        let greedy = maker().sizes(u128::MAX, u128::MAX);
        fixture.play_to(Phase::Reveal, &[], std::slice::from_ref(&greedy)).await;
        pause(&fixture, QUOTE, true).await;

        let clipped = market_revealed(0, &maker().sizes(100_000, 991));
        fixture.submit_markets(&[greedy.signed(1, 0)]).await.emits(&[&clipped, &ALL_REVEALED]);
    }

    /// Each entry is signed as it stands, so only the seal is wrong.
    async fn a_signed_market_must_be_what_was_sealed_and_comes_once(edition: Edition) {
        let fixture = revealing(edition).await;
        let Maker { address, market: sealed } = maker();
        let others = [
            Market { bid: 98, ..sealed },
            Market { bidSize: 49_501, ..sealed },
            Market { offer: 102, ..sealed },
            Market { offerSize: 501, ..sealed },
            Market { salt: B256::ZERO, ..sealed },
        ];
        let others = others.map(|market| Maker { address, market });
        for other in others.iter().chain([&maker().at(pair()[0].owner)]) {
            market_is_skipped(&fixture, &other.signed(1, FEE), NoSuchCommit).await;
        }

        let entry = maker().signed(1, FEE);
        let again = market_skipped(&entry, NoSuchCommit);
        let twice = fixture.submit_markets(&[entry.clone(), entry.clone()]).await;
        twice.emits(&[&market_revealed(0, &maker()), &again]);
        market_is_skipped(&fixture, &entry, NoSuchCommit).await;
        fixture.reveal_market(&maker()).await.reverts(CommitmentMismatch {});
    }

    async fn a_market_that_its_maker_revealed_or_forfeited_is_skipped(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let [revealed, forfeited] = two_makers();
        fixture.play_to(Phase::Reveal, &[], &two_makers()).await;
        fixture.reveal_market(&revealed).await.succeeds();
        market_is_skipped(&fixture, &revealed.signed(1, FEE), NoSuchCommit).await;
        fixture.finish().await;
        fixture.play_to(Phase::Reveal, &[], &[revealed]).await;

        for round in [1, 2] {
            let entry = forfeited.signed(round, FEE);
            let skipped = MarketRevealSkipped { round: 2, ..market_skipped(&entry, NoSuchCommit) };
            fixture.submit_markets(&[entry]).await.emits(&[&skipped]);
        }
    }

    /// The base token is paused, so that a later reason would apply as well.
    async fn a_market_out_of_bounds_is_skipped_after_its_signature_is_checked(edition: Edition) {
        let fixture = Fixture::awkward(edition).await;
        let refused = [
            Maker::new(1, 0, 101),
            Maker::new(2, 99, 0),
            Maker::new(3, 99, MAX_PRICE + 1),
            Maker::new(4, 102, 101),
            Maker::new(5, 99, 100).sizes(39_999, 400),
            Maker::new(6, 99, 100).sizes(40_000, 399),
        ];
        let least = Maker::new(0, 100, 100).sizes(40_000, 400);
        fixture.commit_market(&least).await.succeeds();
        fixture.play_to(Phase::Reveal, &[], &refused).await;
        pause(&fixture, BASE, true).await;

        for maker in &refused {
            market_is_skipped(&fixture, &maker.unsigned(FEE), BadSignature).await;
            market_is_skipped(&fixture, &maker.signed(1, FEE), OutOfBounds).await;
        }
        market_is_skipped(&fixture, &least.signed(1, FEE), Unfunded).await;
        pause(&fixture, BASE, false).await;
        fixture.submit_markets(&[least.signed(1, FEE)]).await.emits(&[&market_revealed(0, &least)]);
    }

    /// At this tick an offer of the least notional is 2^112 base atoms.
    async fn an_offer_too_large_to_store_is_skipped(edition: Edition) {
        let params = Params { tickDenominator: 1 << 97, minNotional: 1 << 15, ..PARAMS };
        let fixture = Fixture::with_params(edition, params).await;
        let maker = Maker::new(0, 1, 1).sizes(49_500, MAX_AMOUNT + 1);
        fixture.play_to(Phase::Reveal, &[], std::slice::from_ref(&maker)).await;

        market_is_skipped(&fixture, &maker.signed(1, FEE), OutOfBounds).await;
    }

    /// A skipped market must not become the winner, nor add its salt to the seed.
    async fn an_unfunded_market_leaves_no_trace_in_the_round(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let (unfunded, tied) =
            (Maker::new(9, 110, 110), [0, 1, 2, 3].map(|at| Maker::new(at, 99, 101)));
        fixture.commit_market(&unfunded).await.succeeds();
        fixture.play_to(Phase::Reveal, &pair(), &tied).await;
        fixture.prepay(unfunded.address, FEE).await.succeeds();
        allow(&fixture, BASE, unfunded.address, 499).await;

        let entries = [&unfunded].into_iter().chain(&tied).map(|maker| maker.signed(1, FEE));
        let entries = Vec::from_iter(entries);
        fixture.submit_markets(&entries).await.includes(market_skipped(&entries[0], Unfunded));
        fixture.submit_orders(&pair().map(|client| client.signed(NO_LEAF, 0))).await.succeeds();
        fixture.finish().await;

        let seed = seed(tied.iter().map(|maker| (maker.address, maker.market.salt)));
        let winner = tied.iter().map(|maker| maker.address).max_by_key(|&maker| rank(seed, maker));
        assert_eq!(traded(&fixture, winner.unwrap()).await, (606, -6));
        assert_eq!(
            fixture.gains(EXCHANGE).await,
            gains(MAKER_ESCROW, 0, 2 * NOTE_FEE + FEE as i128)
        );
    }
);
