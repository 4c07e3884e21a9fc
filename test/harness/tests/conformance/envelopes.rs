//! Who may post how many envelopes.

use crate::support::*;

async fn left(fixture: &Fixture, poster: Address) -> u64 {
    fixture.read(envelopesLeftCall { poster }).await.to()
}

fn too_many(allowed: i128, given: i128) -> TooManyEnvelopes {
    TooManyEnvelopes { allowed: word(allowed), given: word(given) }
}

on_both_editions!(
    async fn a_relayer_posts_one_envelope_for_each_order_that_named_it(edition: Edition) {
        let (fixture, clients) = (Fixture::start(edition).await, quartet());
        fixture.enrol(&clients).await;
        let posted =
            |count| EnvelopesPosted { round: 1, poster: RELAYER, envelopes: envelopes(count) };

        fixture.commit(&clients[..3]).await.succeeds();
        fixture.post_envelopes(RELAYER, 4).await.reverts(too_many(3, 4));
        fixture.post_envelopes(RELAYER, 2).await.emits(&[&posted(2)]);
        fixture.commit(&clients[3..]).await.succeeds();
        assert_eq!(left(&fixture, RELAYER).await, 2);

        fixture.end_commits().await;
        fixture.reveal(&clients[0]).await.succeeds();
        fixture.post_envelopes(RELAYER, 3).await.reverts(too_many(2, 3));
        for _ in 0..2 {
            fixture.post_envelopes(RELAYER, 1).await.emits(&[&posted(1)]);
        }
        fixture.post_envelopes(RELAYER, 1).await.reverts(too_many(0, 1));
    }

    async fn a_skipped_commit_a_withdrawal_and_a_mere_sender_earn_no_envelope(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let [buyer, seller] = pair();
        fixture.enrol(&pair()).await;
        let commits = vec![fixture.seal(&buyer).await; 2];

        fixture
            .send(STRANGER, commitOrdersCall { round: 1, relayer: RELAYER, commits })
            .await
            .succeeds();
        fixture.withdraw(&seller).await.succeeds();

        assert_eq!(left(&fixture, RELAYER).await, 1);
        for poster in [STRANGER, buyer.owner] {
            fixture.post_envelopes(poster, 1).await.reverts(too_many(0, 1));
        }
    }

    async fn a_maker_posts_one_envelope_whether_or_not_it_has_revealed(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let makers = [0, 1, 2, 3].map(|number| Maker::new(number, 99, 101));
        fixture.play_to(Phase::Commit, &[], &makers).await;
        let posts_once = async |maker: &Maker| {
            fixture.post_envelopes(maker.address, 2).await.reverts(too_many(1, 2));
            fixture.post_envelopes(maker.address, 1).await.succeeds();
            fixture.post_envelopes(maker.address, 1).await.reverts(too_many(0, 1));
        };

        posts_once(&makers[0]).await;
        fixture.end_commits().await;
        fixture.reveal_market(&makers[0]).await.succeeds();
        fixture.reveal_market(&makers[1]).await.succeeds();
        fixture.submit_markets(&[makers[2].signed(1, 0)]).await.succeeds();
        assert_eq!(left(&fixture, makers[0].address).await, 0);
        for maker in &makers[1..] {
            posts_once(maker).await;
        }
        fixture.reveal_market(&makers[3]).await.includes(ALL_REVEALED);
    }

    async fn a_relayer_that_also_makes_a_market_has_both_allowances(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let maker = maker().at(RELAYER);
        fixture.enrol(&pair()).await;

        fixture.commit(&pair()[..1]).await.succeeds();
        fixture.commit_market(&maker).await.succeeds();
        fixture.commit(&pair()[1..]).await.succeeds();

        assert_eq!(left(&fixture, RELAYER).await, 3);
        fixture.post_envelopes(RELAYER, 3).await.succeeds();
        fixture.end_commits().await;
        fixture.reveal_market(&maker).await.emits(&[&market_revealed(0, &maker)]);
        assert_eq!(left(&fixture, RELAYER).await, 0);
    }

    async fn an_allowance_does_not_reach_the_next_round(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let [unused, used] = two_makers();
        fixture.play_to(Phase::Commit, &pair(), &two_makers()).await;
        fixture.post_envelopes(used.address, 1).await.succeeds();
        fixture.finish().await;
        assert_eq!((left(&fixture, RELAYER).await, left(&fixture, unused.address).await), (0, 0));

        fixture.commit_market(&used).await.succeeds();
        for poster in [RELAYER, unused.address] {
            fixture.post_envelopes(poster, 1).await.reverts(too_many(0, 1));
        }
        fixture.play_to(Phase::Commit, &[Client::buy(2, 0)], std::slice::from_ref(&unused)).await;
        for poster in [RELAYER, unused.address, used.address] {
            assert_eq!(left(&fixture, poster).await, 1);
        }
    }

    /// The caller has no allowance, and the length is checked first.
    async fn envelopes_are_a_multiple_of_416_bytes(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        fixture.play_to(Phase::Commit, &[], &[maker()]).await;

        for length in [0, 1, 32, 415, 417, 448, 831] {
            let call = postEnvelopesCall { round: 1, envelopes: vec![7; length].into() };
            fixture
                .send(STRANGER, call)
                .await
                .reverts(InvalidEnvelopeLength { length: U256::from(length) });
        }
        let call = postEnvelopesCall { round: 1, envelopes: vec![0; 416].into() };
        fixture.send(maker().address, call).await.succeeds();
    }
);
