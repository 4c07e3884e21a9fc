//! Revealing an order, with and without renewal.

use crate::support::*;

on_both_editions!(
    async fn a_buy_is_funded_from_the_escrow_and_a_sell_is_pulled_in(edition: Edition) {
        let fixture = revealing(edition).await;
        let [buyer, seller] = pair();

        let netted = fixture.reveal(&buyer).await;
        fixture.reveal(&seller).await.emits(&[&revealed(1, &seller, 4)]);

        netted.emits(&[&revealed(0, &buyer, 1_010)]);
        assert_eq!(netted.logs.iter().filter(|log| log.address == QUOTE).count(), 1);
        assert_eq!(fixture.gains(buyer.owner).await, gains(-1_010, 0, -FEES));
        assert_eq!(fixture.gains(seller.owner).await, gains(0, -4, -FEES));
    }

    async fn a_renewal_keeps_the_escrow_behind_a_note_that_can_be_spent(edition: Edition) {
        let fixture = revealing(edition).await;
        let [buyer, seller] = pair();

        let added = NoteAdded { index: 2, leaf: note(2).leaf() };
        fixture.renew(&buyer, &note(2)).await.emits(&[&revealed(0, &buyer, 1_010), &added]);
        fixture.renew(&seller, &note(3)).await.succeeds();
        assert_eq!(fixture.gains(buyer.owner).await, gains(-ESCROW - 1_010, 0, -2 * FEES));
        assert_eq!(fixture.gains(seller.owner).await, gains(-ESCROW, -4, -2 * FEES));

        fixture.reveal_market(&maker()).await.succeeds();
        fixture.finish().await;
        fixture.withdraw(&Client { note: note(2), ..buyer.clone() }).await.succeeds();
        assert_eq!(traded(&fixture, buyer.owner).await, (-1_010, 10));
    }

    async fn the_fees_are_due_with_a_new_leaf_and_only_then(edition: Edition) {
        let fixture = revealing(edition).await;
        let [buyer, _] = pair();

        let cases =
            [(0, 0, 1), (0, 0, FEES), (1, FEES, 0), (1, FEES, FEES - 1), (1, FEES, FEES + 1)];
        for [leaf, expected, sent] in cases.map(|case| <[_; 3]>::from(case).map(word)) {
            let call = revealOrderCall { order: buyer.order.clone(), newLeaf: leaf };
            fixture
                .send_value(buyer.owner, call, sent)
                .await
                .reverts(WrongValue { expected, sent });
        }
    }

    async fn a_new_leaf_is_checked_after_the_value_and_before_the_seal(edition: Edition) {
        let fixture = revealing(edition).await;
        let [buyer, seller] = pair();
        let call = |leaf| revealOrderCall { order: buyer.order.clone(), newLeaf: leaf };

        let unpaid = WrongValue { expected: word(FEES), sent: U256::ZERO };
        fixture.send(seller.owner, call(MODULUS)).await.reverts(unpaid);
        let outside = fixture.send_value(seller.owner, call(MODULUS), word(FEES)).await;
        outside.reverts(InvalidLeaf { leaf: MODULUS });
        fixture.send_value(buyer.owner, call(MODULUS - U256::ONE), word(FEES)).await.succeeds();
    }

    async fn a_reveal_must_be_what_was_sealed_and_comes_once(edition: Edition) {
        let fixture = revealing(edition).await;
        let [buyer, seller] = pair();
        let sealed = buyer.order.clone();
        let others = [
            Order { serial: seller.order.serial, ..sealed },
            Order { serial: U256::ONE, ..sealed },
            Order { isBuy: false, ..sealed },
            Order { amount: 1_011, ..sealed },
            Order { limit: u64::MAX, ..sealed },
            Order { maxWidth: 0, ..sealed },
            Order { salt: B256::ZERO, ..sealed },
        ];

        for order in others {
            fixture.reveal(&Client { order, ..buyer.clone() }).await.reverts(CommitmentMismatch {});
        }
        fixture.reveal(&buyer).await.succeeds();
        fixture.reveal(&buyer).await.reverts(CommitmentMismatch {});
    }

    async fn a_limit_must_be_a_price(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let clients = [Client::buy(0, 1).limit(MAX_PRICE), Client::buy(1, 1).limit(MAX_PRICE + 1)];
        fixture.play_to(Phase::Reveal, &clients, &[]).await;

        fixture.reveal(&clients[0]).await.emits(&[&revealed(0, &clients[0], 1)]);
        fixture.reveal(&clients[1]).await.reverts(InvalidPrice { price: MAX_PRICE + 1 });
    }

    async fn an_amount_is_clipped_to_its_cap(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let clients = [Client::buy(0, 10_001), Client::sell(1, 101), Client::buy(2, u128::MAX)];
        fixture.play_to(Phase::Reveal, &clients, &[]).await;

        fixture.reveal(&clients[0]).await.includes(revealed(0, &clients[0], 10_000));
        fixture.reveal(&clients[1]).await.includes(revealed(1, &clients[1], 100));
        fixture.renew(&clients[2], &note(3)).await.includes(revealed(2, &clients[2], 10_000));

        assert_eq!(traded(&fixture, EXCHANGE).await, (20_000 + ESCROW, 100));
    }

    /// The base token is paused, so any transfer of it would fail.
    async fn an_amount_of_zero_is_valid_and_moves_nothing(edition: Edition) {
        let fixture = Fixture::awkward(edition).await;
        let clients = [Client::buy(0, 0), Client::sell(1, 0)];
        pause(&fixture, BASE, true).await;

        fixture.play_to(Phase::Settling, &clients, &[]).await;

        let settled = |index| OrderSettled { round: 1, index, spent: 0, received: 0 };
        let finished = RoundFinished { round: 1 };
        fixture.settle_orders(2).await.emits(&[&settled(0), &settled(1), &finished]);
        assert_eq!(traded(&fixture, EXCHANGE).await, (0, 0));
    }

    async fn a_buy_of_the_whole_escrow_moves_nothing(edition: Edition) {
        let fixture = Fixture::awkward(edition).await;
        let clients = [Client::buy(0, 10_000)];
        fixture.play_to(Phase::Reveal, &clients, &[]).await;
        pause(&fixture, QUOTE, true).await;

        fixture.reveal(&clients[0]).await.includes(revealed(0, &clients[0], 10_000));
    }

    async fn a_reveal_that_cannot_be_funded_or_repaid_can_be_tried_again(edition: Edition) {
        let fixture = revealing(edition).await;
        let [buyer, seller] = pair();

        pause(&fixture, BASE, true).await;
        fixture.reveal(&seller).await.reverts(TransferFailed { token: BASE });
        fixture.renew(&seller, &note(2)).await.reverts(TransferFailed { token: BASE });
        pause(&fixture, QUOTE, true).await;
        fixture.reveal(&seller).await.reverts(TransferFailed { token: BASE });
        pause(&fixture, BASE, false).await;
        fixture.reveal(&seller).await.reverts(TransferFailed { token: QUOTE });
        fixture.reveal(&buyer).await.reverts(TransferFailed { token: QUOTE });
        fixture.renew(&buyer, &note(2)).await.reverts(TransferFailed { token: QUOTE });
        pause(&fixture, QUOTE, false).await;

        fixture.reveal(&seller).await.emits(&[&revealed(0, &seller, 4)]);
        fixture.reveal(&buyer).await.emits(&[&revealed(1, &buyer, 1_010)]);
    }
);
