//! What `resolve` checks and does, whatever the book.

use crate::support::*;

/// The length of a packed order.
pub const PACKED: usize = 45;

on_both_editions!(
    async fn the_orders_must_be_the_revealed_ones_in_their_order(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        fixture.play_to(Phase::Closed, &pair(), &[maker()]).await;
        let right = fixture.resolution().await;
        let (first, second) = right.orders.split_at(PACKED);
        let mut altered = right.orders.to_vec();
        altered[0] ^= 1;

        let books = [
            Vec::new(),
            first.to_vec(),
            second.to_vec(),
            [second, first].concat(),
            [first, second, second].concat(),
            [first, second, &[0]].concat(),
            // Padded to a word, a book that is short of its last byte must not pass for the whole.
            right.orders[..2 * PACKED - 1].to_vec(),
            altered,
        ];
        for orders in books {
            let wrong = resolveCall { orders: orders.into(), price: 1, ..right };
            fixture.send(KEEPER, wrong).await.reverts(BookMismatch {});
        }

        let resolved = RoundResolved { round: 1, price: 101, cutoff: 101, winner: maker().address };
        fixture.send(KEEPER, right).await.emits(&[&resolved]);
    }

    /// The order's last byte is zero, as is the padding that follows it in the calldata.
    async fn a_book_cut_short_of_a_zero_byte_is_refused(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        fixture
            .play_to(Phase::Closed, &[Client::buy(0, 1_010).max_width(1 << 16)], &[maker()])
            .await;

        let short = fixture.resolution().await.orders.slice(..PACKED - 1);
        let without_it = resolveCall { round: 1, price: 0, cutoff: 0, orders: short };
        fixture.send(KEEPER, without_it).await.reverts(BookMismatch {});
    }

    async fn a_price_or_cutoff_beyond_48_bits_is_not_taken_for_its_low_bits(edition: Edition) {
        let fixture = Fixture::start(edition).await;

        for (clients, low) in [(&pair()[..], 101), (&[], 0)] {
            fixture.play_to(Phase::Closed, clients, &[maker()]).await;
            let right = fixture.resolution().await;
            for high in [(1 << 48) + low, u64::MAX] {
                let wrong = resolveCall { price: high, cutoff: high, ..right.clone() };
                fixture.send(KEEPER, wrong).await.reverts(WrongPrice { price: high });
                let wrong = resolveCall { cutoff: high, ..right.clone() };
                fixture.send(KEEPER, wrong).await.reverts(WrongCutoff { cutoff: high });
            }
            fixture.finish().await;
        }
    }

    async fn a_round_with_nothing_revealed_ends_when_it_is_resolved(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        fixture.play_to(Phase::Reveal, &pair(), &[maker()]).await;
        fixture.close_by_last_call().await;

        let resolved = RoundResolved { round: 1, price: 0, cutoff: 0, winner: Address::ZERO };
        fixture.resolve().await.emits(&[&resolved, &RoundFinished { round: 1 }]);

        assert_eq!(fixture.state().await, State { leafCount: 2, checkpointedLeaves: 2, ..idle(2) });
    }

    async fn resolving_checkpoints_a_tree_that_has_grown(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        fixture.play_to(Phase::Reveal, &[], &[maker()]).await;
        fixture.close_by_last_call().await;
        fixture.register(&Client::buy(0, 0)).await.succeeds();
        let mut tree = fairtradex_circuits::Tree::default();
        tree.extend(&[note(0).leaf()]).unwrap();

        fixture.resolve().await.emits(&[
            &RoundResolved { round: 1, price: 0, cutoff: 0, winner: Address::ZERO },
            &Checkpointed { root: tree.root_at(1).unwrap(), leafCount: 1 },
            &RoundFinished { round: 1 },
        ]);

        fixture.checkpoint().await.reverts(NothingToCheckpoint {});
    }
);
