//! What a signed order pays, renews and emits, and why one is skipped.

use RevealSkipReason::{BadSignature, NoSuchCommit, OutOfBounds, Unfunded};

use crate::support::*;

/// Submits the client's order with a prepaid `balance`, and asserts whether it renews and what its
/// submitter earns. The fixture is left as it was.
async fn reveals(
    fixture: &Fixture,
    client: &Client,
    entry: SignedOrder,
    balance: u128,
    due: (bool, u128),
) {
    let (renews, earned) = due;
    fixture.fund(KEEPER).await;
    fixture
        .rehearse(async {
            fixture.prepay(client.owner, balance).await.succeeds();
            let (index, held) =
                (fixture.state().await.leafCount, fixture.gains(EXCHANGE).await.native);
            let outcome = fixture.submit_orders(std::slice::from_ref(&entry)).await;

            let charge = earned + if renews { FEES as u128 } else { 0 };
            let mut events = vec![Event::OrderRevealed(revealed(0, client, client.order.amount))];
            events.extend(
                renews.then_some(Event::NoteAdded(NoteAdded { index, leaf: entry.newLeaf })),
            );
            events
                .extend((charge > 0).then(|| Event::PrepaidCharged(charged(client.owner, charge))));
            assert_eq!(outcome.succeeds(), events, "with a balance of {balance}");

            let (amount, escrow) = (client.order.amount as i128, if renews { ESCROW } else { 0 });
            let (quote, base) = if client.order.isBuy { (amount, 0) } else { (0, amount) };
            let paid = gains(-escrow - quote, -base, -FEES);
            assert_eq!(
                position(fixture, client.owner).await,
                (paid, U256::from(balance - charge), word(0))
            );
            assert_eq!(fixture.gains(SUBMITTER).await, gains(0, 0, earned as i128));
            assert_eq!(fixture.gains(EXCHANGE).await.native, held - earned as i128);
        })
        .await;
}

on_both_editions!(
    async fn a_round_trades_with_no_transaction_from_an_owner(edition: Edition) {
        let fixture = revealing(edition).await;
        let [buyer, seller] = pair();
        for owner in [buyer.owner, seller.owner, maker().address] {
            fixture.prepay(owner, RENEWAL).await.succeeds();
        }

        fixture.submit_markets(&[maker().signed(1, FEE)]).await.succeeds();
        let entries = [buyer.signed(note(2).leaf(), FEE), seller.signed(NO_LEAF, FEE + 1)];
        fixture.submit_orders(&entries).await.emits(&[
            &revealed(0, &buyer, 1_010),
            &NoteAdded { index: 2, leaf: note(2).leaf() },
            &charged(buyer.owner, RENEWAL),
            &revealed(1, &seller, 4),
            &charged(seller.owner, FEE + 1),
            &ALL_REVEALED,
        ]);
        fixture.finish().await;
        fixture.withdraw(&Client { note: note(2), ..buyer.clone() }).await.succeeds();

        assert_eq!(traded(&fixture, buyer.owner).await, (-1_010, 10));
        assert_eq!(traded(&fixture, seller.owner).await, (404, -4));
        assert_eq!(traded(&fixture, maker().address).await, (606, -6));
        assert_eq!(fixture.gains(SUBMITTER).await.native, 3 * FEE as i128 + 1);
        assert_eq!(fixture.gains(EXCHANGE).await, gains(0, 0, 3 * NOTE_FEE + 2 * FEES - 1));
    }

    async fn an_entry_pulls_then_logs_then_refunds(edition: Edition) {
        let fixture = revealing(edition).await;
        let [buyer, seller] = pair();
        fixture.prepay(seller.owner, FEE).await.succeeds();

        let entries = [seller.signed(NO_LEAF, FEE), buyer.signed(NO_LEAF, 0)];
        let outcome = fixture.submit_orders(&entries).await;

        let sources: Vec<_> = outcome.logs.iter().map(|log| log.address).collect();
        assert_eq!(sources, [BASE, EXCHANGE, EXCHANGE, QUOTE, EXCHANGE, QUOTE]);
    }

    async fn a_short_balance_costs_the_renewal_then_the_fee_and_never_the_reveal(edition: Edition) {
        let fixture = revealing(edition).await;
        let cases = [
            (RENEWAL + 1, (true, FEE)),
            (RENEWAL, (true, FEE)),
            (RENEWAL - 1, (false, FEE)),
            (FEES as u128, (false, FEE)),
            (FEE, (false, FEE)),
            (FEE - 1, (false, FEE - 1)),
            (1, (false, 1)),
            (0, (false, 0)),
        ];

        for client in pair() {
            for (balance, due) in cases {
                reveals(&fixture, &client, client.signed(leaf(0), FEE), balance, due).await;
            }
        }
    }

    async fn a_fee_may_be_zero_or_as_large_as_its_type(edition: Edition) {
        let fixture = revealing(edition).await;
        let ([buyer, _], fees) = (pair(), FEES as u128);

        reveals(&fixture, &buyer, buyer.signed(leaf(0), 0), fees, (true, 0)).await;
        reveals(&fixture, &buyer, buyer.signed(leaf(0), 0), fees - 1, (false, 0)).await;
        reveals(&fixture, &buyer, buyer.signed(leaf(0), u128::MAX), RENEWAL, (false, RENEWAL))
            .await;
    }

    async fn a_leaf_that_is_zero_or_outside_the_field_costs_only_the_renewal(edition: Edition) {
        let fixture = revealing(edition).await;
        let leaves =
            [(NO_LEAF, false), (MODULUS, false), (U256::MAX, false), (MODULUS - U256::ONE, true)];

        for client in pair() {
            for (leaf, renews) in leaves {
                reveals(&fixture, &client, client.signed(leaf, FEE), RENEWAL, (renews, FEE)).await;
            }
        }
    }

    async fn a_buy_that_cannot_be_pulled_in_is_paid_from_its_escrow(edition: Edition) {
        let fixture = revealing(edition).await;
        let [buyer, _] = pair();

        for (allowance, renews) in [(1_010, true), (1_009, false), (0, false)] {
            allow(&fixture, QUOTE, buyer.owner, allowance).await;
            reveals(&fixture, &buyer, buyer.signed(leaf(0), FEE), RENEWAL, (renews, FEE)).await;
        }
    }

    async fn a_full_tree_costs_only_the_renewal(edition: Edition) {
        let fixture = revealing(edition).await;
        let [buyer, seller] = pair();
        set_leaf_count(&fixture, CAPACITY).await;
        for client in pair() {
            reveals(&fixture, &client, client.signed(leaf(0), FEE), RENEWAL, (false, FEE)).await;
            fixture.prepay(client.owner, RENEWAL).await.succeeds();
        }

        set_leaf_count(&fixture, CAPACITY - 1).await;
        fixture
            .submit_orders(&[seller.signed(leaf(0), FEE), buyer.signed(leaf(1), FEE)])
            .await
            .emits(&[
                &revealed(0, &seller, 4),
                &NoteAdded { index: CAPACITY - 1, leaf: leaf(0) },
                &charged(seller.owner, RENEWAL),
                &revealed(1, &buyer, 1_010),
                &charged(buyer.owner, FEE),
            ]);
        assert_eq!(traded(&fixture, buyer.owner).await, (-1_010, 0));
    }

    /// The owner signs the amount that it sealed, and not the clipped one.
    async fn a_signed_amount_is_clipped_to_its_cap(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let clients = [Client::buy(0, 10_001), Client::sell(1, 101), Client::buy(2, u128::MAX)];
        fixture.play_to(Phase::Reveal, &clients, &[]).await;
        fixture.prepay(clients[2].owner, FEES as u128).await.succeeds();

        fixture.submit_orders(&clients.each_ref().map(|it| it.signed(leaf(0), 0))).await.emits(&[
            &revealed(0, &clients[0], 10_000),
            &revealed(1, &clients[1], 100),
            &revealed(2, &clients[2], 10_000),
            &NoteAdded { index: 3, leaf: leaf(0) },
            &charged(clients[2].owner, FEES as u128),
            &ALL_REVEALED,
        ]);
        assert_eq!(traded(&fixture, EXCHANGE).await, (20_000 + ESCROW, 100));
    }

    /// Both tokens are paused, so any transfer would fail.
    async fn a_signed_amount_of_zero_renews_and_moves_nothing(edition: Edition) {
        let fixture = Fixture::awkward(edition).await;
        let clients = [Client::buy(0, 0), Client::sell(1, 0)];
        fixture.play_to(Phase::Reveal, &clients, &[]).await;
        for token in [QUOTE, BASE] {
            pause(&fixture, token, true).await;
        }

        for client in &clients {
            reveals(&fixture, client, client.signed(leaf(0), FEE), RENEWAL, (true, FEE)).await;
        }
    }

    /// Each entry is signed as it stands, so only the seal is wrong.
    async fn a_signed_order_must_be_what_was_sealed(edition: Edition) {
        let fixture = revealing(edition).await;
        let [buyer, seller] = pair();
        let sealed = buyer.order.clone();
        let others = [
            Order { serial: seller.order.serial, ..sealed },
            Order { serial: U256::ZERO, ..sealed },
            Order { serial: sealed.serial + MODULUS, ..sealed },
            Order { isBuy: false, ..sealed },
            Order { amount: 1_011, ..sealed },
            Order { limit: 1, ..sealed },
            Order { maxWidth: 0, ..sealed },
            Order { salt: B256::ZERO, ..sealed },
        ];
        let others = others.map(|order| Client { order, ..buyer.clone() });

        for client in others.iter().chain([&buyer.clone().owned_by(seller.owner)]) {
            order_is_skipped(&fixture, &client.signed(NO_LEAF, FEE), NoSuchCommit).await;
        }
    }

    async fn an_order_is_revealed_once_by_either_function(edition: Edition) {
        let fixture = revealing(edition).await;
        let [buyer, seller] = pair();

        fixture.reveal(&buyer).await.succeeds();
        order_is_skipped(&fixture, &buyer.signed(NO_LEAF, FEE), NoSuchCommit).await;

        fixture
            .submit_orders(&[seller.signed(NO_LEAF, FEE)])
            .await
            .emits(&[&revealed(1, &seller, 4)]);
        fixture.reveal(&seller).await.reverts(CommitmentMismatch {});
        order_is_skipped(&fixture, &seller.signed(NO_LEAF, FEE), NoSuchCommit).await;
    }

    async fn a_forfeited_order_cannot_be_revealed_in_a_later_round(edition: Edition) {
        let fixture = revealing(edition).await;
        let entry = pair()[0].signed(NO_LEAF, FEE);
        fixture.finish().await;
        fixture.play_to(Phase::Reveal, &[], &[maker()]).await;

        let skipped = OrderRevealSkipped { round: 2, ..order_skipped(&entry, NoSuchCommit) };
        fixture.submit_orders(&[entry]).await.emits(&[&skipped]);
    }

    /// Mends one fault at a time.
    async fn the_first_reason_to_skip_an_order_is_named(edition: Edition) {
        let fixture = Fixture::awkward(edition).await;
        let clients =
            [MAX_PRICE + 1, MAX_PRICE].map(|limit| Client::sell(limit & 1, 4).limit(limit));
        let [beyond, within] = &clients;
        fixture.play_to(Phase::Reveal, &clients, &[]).await;
        pause(&fixture, BASE, true).await;
        let mut unsealed = beyond.unsigned(NO_LEAF, FEE);
        unsealed.order.salt = B256::ZERO;

        order_is_skipped(&fixture, &unsealed, NoSuchCommit).await;
        order_is_skipped(&fixture, &beyond.unsigned(NO_LEAF, FEE), BadSignature).await;
        order_is_skipped(&fixture, &beyond.signed(NO_LEAF, FEE), OutOfBounds).await;
        order_is_skipped(&fixture, &within.signed(NO_LEAF, FEE), Unfunded).await;
        pause(&fixture, BASE, false).await;
        fixture
            .submit_orders(&[within.signed(NO_LEAF, FEE)])
            .await
            .emits(&[&revealed(0, within, 4)]);
    }

    async fn an_unfunded_sell_is_not_charged_and_can_be_tried_again(edition: Edition) {
        let fixture = revealing(edition).await;
        let [_, seller] = pair();
        fixture.prepay(seller.owner, RENEWAL).await.succeeds();
        allow(&fixture, BASE, seller.owner, 3).await;

        for leaf in [NO_LEAF, leaf(0)] {
            order_is_skipped(&fixture, &seller.signed(leaf, FEE), Unfunded).await;
        }
        assert_eq!(fixture.gains(SUBMITTER).await, Gains::default());

        allow(&fixture, BASE, seller.owner, 4).await;
        let outcome = fixture.submit_orders(&[seller.signed(leaf(0), FEE)]).await;
        outcome.includes(charged(seller.owner, RENEWAL));
    }

    async fn signed_reveals_count_until_the_close(edition: Edition) {
        let fixture = revealing(edition).await;
        let [buyer, _] = pair();
        fixture.warp(REVEAL_END).await;
        fixture.post_last_call().await.succeeds();
        fixture.warp(REVEAL_END + 1_000).await;

        fixture
            .submit_orders(&[buyer.signed(NO_LEAF, 0)])
            .await
            .emits(&[&revealed(0, &buyer, 1_010)]);
        fixture
            .submit_markets(&[maker().signed(1, 0)])
            .await
            .emits(&[&market_revealed(0, &maker())]);
    }
);
