//! Who may post how many envelopes.

use crate::support::*;

async fn left(bed: &Bed, poster: Address) -> u64 {
    bed.read(envelopesLeftCall { poster }).await.to()
}

fn too_many(allowed: i128, given: i128) -> TooManyEnvelopes {
    TooManyEnvelopes { allowed: word(allowed), given: word(given) }
}

on_both_editions!(
    async fn a_relayer_posts_one_envelope_for_each_order_that_named_it(edition: Edition) {
        let (bed, clients) = (Bed::start(edition).await, quartet());
        bed.enrol(&clients).await;
        let posted =
            |count| EnvelopesPosted { round: 1, poster: RELAYER, envelopes: envelopes(count) };

        bed.commit(&clients[..3]).await.succeeds();
        bed.post_envelopes(RELAYER, 4).await.reverts(too_many(3, 4));
        bed.post_envelopes(RELAYER, 2).await.emits(&[&posted(2)]);
        bed.commit(&clients[3..]).await.succeeds();
        assert_eq!(left(&bed, RELAYER).await, 2);

        bed.end_commits().await;
        bed.reveal(&clients[0]).await.succeeds();
        bed.post_envelopes(RELAYER, 3).await.reverts(too_many(2, 3));
        for _ in 0..2 {
            bed.post_envelopes(RELAYER, 1).await.emits(&[&posted(1)]);
        }
        bed.post_envelopes(RELAYER, 1).await.reverts(too_many(0, 1));
    }

    async fn a_skipped_commit_a_withdrawal_and_a_mere_sender_earn_no_envelope(edition: Edition) {
        let bed = Bed::start(edition).await;
        let [buyer, seller] = pair();
        bed.enrol(&pair()).await;
        let commits = vec![bed.seal(&buyer).await; 2];

        bed.send(STRANGER, commitOrdersCall { round: 1, relayer: RELAYER, commits })
            .await
            .succeeds();
        bed.withdraw(&seller).await.succeeds();

        assert_eq!(left(&bed, RELAYER).await, 1);
        for poster in [STRANGER, buyer.owner] {
            bed.post_envelopes(poster, 1).await.reverts(too_many(0, 1));
        }
    }

    async fn a_maker_posts_one_envelope_whether_or_not_it_has_revealed(edition: Edition) {
        let bed = Bed::start(edition).await;
        let makers = [0, 1, 2, 3].map(|number| Maker::new(number, 99, 101));
        bed.play_to(Phase::Commit, &[], &makers).await;
        let posts_once = async |maker: &Maker| {
            bed.post_envelopes(maker.address, 2).await.reverts(too_many(1, 2));
            bed.post_envelopes(maker.address, 1).await.succeeds();
            bed.post_envelopes(maker.address, 1).await.reverts(too_many(0, 1));
        };

        posts_once(&makers[0]).await;
        bed.end_commits().await;
        bed.reveal_market(&makers[0]).await.succeeds();
        bed.reveal_market(&makers[1]).await.succeeds();
        bed.submit_markets(&[makers[2].signed(1, 0)]).await.succeeds();
        assert_eq!(left(&bed, makers[0].address).await, 0);
        for maker in &makers[1..] {
            posts_once(maker).await;
        }
        bed.reveal_market(&makers[3]).await.includes(ALL_REVEALED);
    }

    async fn a_relayer_that_also_makes_a_market_has_both_allowances(edition: Edition) {
        let bed = Bed::start(edition).await;
        let maker = maker().at(RELAYER);
        bed.enrol(&pair()).await;

        bed.commit(&pair()[..1]).await.succeeds();
        bed.commit_market(&maker).await.succeeds();
        bed.commit(&pair()[1..]).await.succeeds();

        assert_eq!(left(&bed, RELAYER).await, 3);
        bed.post_envelopes(RELAYER, 3).await.succeeds();
        bed.end_commits().await;
        bed.reveal_market(&maker).await.emits(&[&market_revealed(0, &maker)]);
        assert_eq!(left(&bed, RELAYER).await, 0);
    }

    async fn an_allowance_does_not_reach_the_next_round(edition: Edition) {
        let bed = Bed::start(edition).await;
        let [unused, used] = two_makers();
        bed.play_to(Phase::Commit, &pair(), &two_makers()).await;
        bed.post_envelopes(used.address, 1).await.succeeds();
        bed.finish().await;
        assert_eq!((left(&bed, RELAYER).await, left(&bed, unused.address).await), (0, 0));

        bed.commit_market(&used).await.succeeds();
        for poster in [RELAYER, unused.address] {
            bed.post_envelopes(poster, 1).await.reverts(too_many(0, 1));
        }
        bed.play_to(Phase::Commit, &[Client::buy(2, 0)], std::slice::from_ref(&unused)).await;
        for poster in [RELAYER, unused.address, used.address] {
            assert_eq!(left(&bed, poster).await, 1);
        }
    }

    /// The caller has no allowance, and the length is checked first.
    async fn envelopes_are_a_multiple_of_416_bytes(edition: Edition) {
        let bed = Bed::start(edition).await;
        bed.play_to(Phase::Commit, &[], &[maker()]).await;

        for length in [0, 1, 32, 415, 417, 448, 831] {
            let call = postEnvelopesCall { round: 1, envelopes: vec![7; length].into() };
            bed.send(STRANGER, call)
                .await
                .reverts(InvalidEnvelopeLength { length: U256::from(length) });
        }
        let call = postEnvelopesCall { round: 1, envelopes: vec![0; 416].into() };
        bed.send(maker().address, call).await.succeeds();
    }
);
