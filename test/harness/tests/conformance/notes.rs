//! Registering, checkpoints, and the full tree.

use fairtradex_auction::{self as auction, Limit, MaxWidth, Side};
use fairtradex_circuits::{DEPTH, MerklePath, Tree, poseidon};
use fairtradex_harness::proofs;

use crate::support::*;

async fn register(fixture: &Fixture, leaf: U256, value: i128) -> Outcome {
    fixture.fund(STRANGER).await;
    fixture.send_value(STRANGER, registerCall { leaf }, word(value)).await
}

on_both_editions!(
    async fn registering_takes_the_escrow_and_the_three_fees(edition: Edition) {
        let fixture = Fixture::start(edition).await;

        for (index, client) in (0..).zip(pair()) {
            fixture
                .register(&client)
                .await
                .emits(&[&NoteAdded { index, leaf: client.note.leaf() }]);
            assert_eq!(fixture.gains(client.owner).await, gains(-ESCROW, 0, -FEES));
        }

        assert_eq!(fixture.gains(EXCHANGE).await, gains(2 * ESCROW, 0, 2 * FEES));
        assert_eq!(fixture.state().await, State { leafCount: 2, ..idle(1) });
    }

    async fn the_fees_must_be_exact(edition: Edition) {
        let fixture = Fixture::start(edition).await;

        for sent in [0, FEES - 1, FEES + 1] {
            let error = WrongValue { expected: word(FEES), sent: word(sent) };
            register(&fixture, U256::ZERO, sent).await.reverts(error);
        }
    }

    async fn a_leaf_must_be_in_the_field_and_not_zero(edition: Edition) {
        let fixture = Fixture::start(edition).await;

        for leaf in [U256::ZERO, MODULUS, U256::MAX] {
            register(&fixture, leaf, FEES).await.reverts(InvalidLeaf { leaf });
        }
        for leaf in [U256::ONE, MODULUS - U256::ONE] {
            register(&fixture, leaf, FEES).await.succeeds();
        }
    }

    async fn registering_without_the_escrow_is_refused(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        fixture.steer("anvil_setBalance", (KEEPER, word(FEES))).await;

        let outcome =
            fixture.send_value(KEEPER, registerCall { leaf: U256::ONE }, word(FEES)).await;

        outcome.reverts(TransferFailed { token: QUOTE });
    }

    async fn a_checkpoint_gives_the_root_of_every_size_of_tree(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let mut tree = Tree::default();

        for count in 1..=17 {
            let leaf = MODULUS - U256::from(count);
            register(&fixture, leaf, FEES).await.succeeds();
            tree.extend(&[leaf]).unwrap();
            let root = tree.root_at(tree.len()).unwrap();

            assert!(!fixture.read(isKnownRootCall { root }).await);
            fixture.checkpoint().await.emits(&[&Checkpointed { root, leafCount: count }]);
        }

        for root in (1..=17).map(|count| tree.root_at(count).unwrap()) {
            assert!(fixture.read(isKnownRootCall { root }).await);
        }
        assert_eq!(
            fixture.state().await,
            State { leafCount: 17, checkpointedLeaves: 17, ..idle(1) }
        );
    }

    async fn a_checkpoint_needs_a_new_leaf(edition: Edition) {
        let fixture = Fixture::start(edition).await;

        fixture.checkpoint().await.reverts(NothingToCheckpoint {});
        fixture.enrol(&pair()).await;
        fixture.checkpoint().await.reverts(NothingToCheckpoint {});
    }

    async fn an_old_root_stays_valid(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let [client, _] = pair();
        fixture.enrol(&pair()).await;
        let withdrawal = fixture.withdrawal(&client.note, client.owner, RELAYER, NEVER).await;

        fixture.enrol(&[Client::buy(2, 0)]).await;
        fixture.play_to(Phase::Idle, &[], &[maker()]).await;

        fixture.send(RELAYER, withdrawal).await.succeeds();
    }

    /// The frontier below the last leaf was never written, so each of its siblings is zero.
    async fn a_full_tree_refuses_leaves_and_its_last_note_can_be_spent(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let [last, late] = pair();
        let (index, leaf) = (CAPACITY - 1, last.note.leaf());
        set_leaf_count(&fixture, index).await;

        fixture.register(&last).await.emits(&[&NoteAdded { index, leaf }]);
        fixture.register(&late).await.reverts(TreeFull {});
        register(&fixture, U256::ZERO, FEES).await.reverts(InvalidLeaf { leaf: U256::ZERO });

        let root = (0..DEPTH).fold(leaf, |node, _| poseidon(U256::ZERO, node));
        fixture.checkpoint().await.emits(&[&Checkpointed { root, leafCount: CAPACITY }]);
        let path = MerklePath { root, index: index as usize, siblings: [U256::ZERO; DEPTH] };
        let binding = DOMAIN.withdrawal_binding(last.owner, RELAYER, NEVER);
        let spend = proofs::spend(&last.note, path, binding, NEVER).await;
        let withdrawal = withdrawCall { spend, recipient: last.owner, relayer: RELAYER };
        fixture.send(RELAYER, withdrawal).await.succeeds();
        assert_eq!(fixture.gains(last.owner).await, gains(0, 0, RESOLVER_FEE - FEES));
    }

    async fn a_full_tree_returns_the_escrow_and_fees_of_a_renewal(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let [buyer, seller] = pair();
        fixture.play_to(Phase::Reveal, &pair(), &[]).await;
        set_leaf_count(&fixture, CAPACITY - 1).await;

        let last_leaf = NoteAdded { index: CAPACITY - 1, leaf: note(2).leaf() };
        fixture.renew(&seller, &note(2)).await.emits(&[&revealed(0, &seller, 4), &last_leaf]);
        let closed = RoundClosed { round: 1, ordersForfeited: 0, marketsForfeited: 0 };
        fixture.renew(&buyer, &note(3)).await.emits(&[&revealed(1, &buyer, 1_010), &closed]);

        assert_eq!(fixture.gains(seller.owner).await, gains(-ESCROW, -4, -2 * FEES));
        assert_eq!(fixture.gains(buyer.owner).await, gains(-1_010, 0, -FEES));

        // The logs no longer add up to the leaf count, so the client library cannot end this round.
        let pack = |side, amount, owner: Address| {
            let order =
                auction::Order { side, amount, limit: Limit::Market, max_width: MaxWidth::ANY };
            order.pack(owner.into())
        };
        let orders = [pack(Side::Sell, 4, seller.owner), pack(Side::Buy, 1_010, buyer.owner)];
        let orders = Bytes::from(orders.concat());
        let resolution = resolveCall { round: 1, price: 0, cutoff: 0, orders: orders.clone() };
        fixture.send(KEEPER, resolution).await.succeeds();
        let settlement = settleOrdersCall { round: 1, previous: B256::ZERO, orders };
        fixture.send(KEEPER, settlement).await.includes(RoundFinished { round: 1 });
        assert_eq!(traded(&fixture, EXCHANGE).await, (ESCROW, 0));
    }
);
