//! What `resolve` checks and does, whatever the book.

use crate::support::*;

/// The length of a packed order.
pub const PACKED: usize = 45;

on_both_editions!(
    async fn the_orders_must_be_the_revealed_ones_in_their_order(edition: Edition) {
        let bed = Bed::start(edition).await;
        bed.play_to(Phase::Closed, &pair(), &[maker()]).await;
        let right = bed.resolution().await;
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
            bed.send(KEEPER, wrong).await.reverts(BookMismatch {});
        }

        let resolved = RoundResolved { round: 1, price: 101, cutoff: 101, winner: maker().address };
        bed.send(KEEPER, right).await.emits(&[&resolved]);
    }

    /// The order's last byte is zero, as is the padding that follows it in the calldata.
    async fn a_book_cut_short_of_a_zero_byte_is_refused(edition: Edition) {
        let bed = Bed::start(edition).await;
        bed.play_to(Phase::Closed, &[Client::buy(0, 1_010).max_width(1 << 16)], &[maker()]).await;

        let short = bed.resolution().await.orders.slice(..PACKED - 1);
        let without_it = resolveCall { round: 1, price: 0, cutoff: 0, orders: short };
        bed.send(KEEPER, without_it).await.reverts(BookMismatch {});
    }

    async fn a_price_or_cutoff_beyond_48_bits_is_not_taken_for_its_low_bits(edition: Edition) {
        let bed = Bed::start(edition).await;

        for (clients, low) in [(&pair()[..], 101), (&[], 0)] {
            bed.play_to(Phase::Closed, clients, &[maker()]).await;
            let right = bed.resolution().await;
            for high in [(1 << 48) + low, u64::MAX] {
                let wrong = resolveCall { price: high, cutoff: high, ..right.clone() };
                bed.send(KEEPER, wrong).await.reverts(WrongPrice { price: high });
                let wrong = resolveCall { cutoff: high, ..right.clone() };
                bed.send(KEEPER, wrong).await.reverts(WrongCutoff { cutoff: high });
            }
            bed.finish().await;
        }
    }

    async fn a_round_with_nothing_revealed_ends_when_it_is_resolved(edition: Edition) {
        let bed = Bed::start(edition).await;
        bed.play_to(Phase::Reveal, &pair(), &[maker()]).await;
        bed.close_by_last_call().await;

        let resolved = RoundResolved { round: 1, price: 0, cutoff: 0, winner: Address::ZERO };
        bed.resolve().await.emits(&[&resolved, &RoundFinished { round: 1 }]);

        assert_eq!(bed.state().await, State { leafCount: 2, checkpointedLeaves: 2, ..idle(2) });
    }

    async fn resolving_checkpoints_a_tree_that_has_grown(edition: Edition) {
        let bed = Bed::start(edition).await;
        bed.play_to(Phase::Reveal, &[], &[maker()]).await;
        bed.close_by_last_call().await;
        bed.register(&Client::buy(0, 0)).await.succeeds();
        let mut tree = fairtradex_circuits::Tree::default();
        tree.extend(&[note(0).leaf()]).unwrap();

        bed.resolve().await.emits(&[
            &RoundResolved { round: 1, price: 0, cutoff: 0, winner: Address::ZERO },
            &Checkpointed { root: tree.root_at(1).unwrap(), leafCount: 1 },
            &RoundFinished { round: 1 },
        ]);

        bed.checkpoint().await.reverts(NothingToCheckpoint {});
    }
);
