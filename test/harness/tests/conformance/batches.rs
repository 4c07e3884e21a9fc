//! Entries in a batch do not affect each other, and its submitter cannot hold it up.

use RevealSkipReason::{BadSignature, NoSuchCommit, Unfunded};

use crate::support::*;

/// A full round, with an entry for each order that asks for a renewal. The first gets it. The second
/// is a wei short, and its owner is blocked. The third can pay neither its buy nor its whole fee, and
/// the fourth is an unfunded sell.
async fn mixed(edition: Edition) -> (Fixture, [SignedOrder; 4]) {
    let (fixture, clients) = (Fixture::awkward(edition).await, quartet());
    fixture.play_to(Phase::Reveal, &clients, &[maker()]).await;
    for (client, balance) in clients.iter().zip([RENEWAL, RENEWAL - 1, 5, RENEWAL]) {
        fixture.prepay(client.owner, balance).await.succeeds();
    }
    block(&fixture, QUOTE, clients[1].owner, true).await;
    allow(&fixture, QUOTE, clients[2].owner, 0).await;
    allow(&fixture, BASE, clients[3].owner, 6).await;
    (fixture, std::array::from_fn(|at| clients[at].signed(leaf(at as u64), FEE)))
}

fn permutations() -> impl Iterator<Item = [usize; 4]> {
    let digits = (0..256).map(|number| [0, 2, 4, 6].map(|bit| (number >> bit) & 3));
    digits.filter(|turn| (0..4).all(|at| turn.contains(&at)))
}

on_both_editions!(
    async fn bad_entries_are_skipped_among_good_ones(edition: Edition) {
        let (fixture, [renews, blocked, poor, unfunded]) = mixed(edition).await;
        let clients = quartet();
        let greedy = SignedOrder { fee: FEE + 1, ..blocked.clone() };
        let unknown = Client::buy(9, 1).signed(NO_LEAF, FEE);
        let batch = [&unknown, &renews, &greedy, &unfunded, &blocked, &renews, &poor];

        fixture.submit_orders(&batch.map(Clone::clone)).await.emits(&[
            &order_skipped(&unknown, NoSuchCommit),
            &revealed(0, &clients[0], 1_010),
            &NoteAdded { index: 4, leaf: leaf(0) },
            &charged(renews.owner, RENEWAL),
            &order_skipped(&greedy, BadSignature),
            &order_skipped(&unfunded, Unfunded),
            &revealed(1, &clients[1], 4),
            &charged(blocked.owner, FEE),
            &Credited { owner: blocked.owner, token: QUOTE, amount: word(ESCROW) },
            &order_skipped(&renews, NoSuchCommit),
            &revealed(2, &clients[2], 2_020),
            &charged(poor.owner, 5),
        ]);

        assert_eq!(fixture.gains(SUBMITTER).await.native, 2 * FEE as i128 + 5);
        fixture.reveal_market(&maker()).await.succeeds();
        fixture.finish().await;
        assert_eq!(traded(&fixture, poor.owner).await, (-2_020, 20));
    }

    /// Each of the 24 orders is cut into batches in one of the 8 ways, by turns.
    async fn any_order_or_split_of_a_batch_gives_each_owner_the_same(edition: Edition) {
        let (fixture, entries) = mixed(edition).await;
        let expected = [
            (gains(-ESCROW - 1_010, 0, -FEES), word(0), word(0)),
            (gains(-ESCROW, -4, -FEES), word(FEES - 1), word(ESCROW)),
            (gains(-2_020, 0, -FEES), word(0), word(0)),
            (gains(-ESCROW, 0, -FEES), U256::from(RENEWAL), word(0)),
        ];
        assert_eq!(permutations().count(), 24);

        for (cuts, turn) in permutations().enumerate() {
            fixture
                .rehearse(async {
                    let mut batch = Vec::new();
                    for (place, at) in turn.into_iter().enumerate() {
                        batch.push(entries[at].clone());
                        if place == 3 || (cuts >> place) & 1 == 1 {
                            fixture.submit_orders(&std::mem::take(&mut batch)).await.succeeds();
                        }
                    }

                    for (entry, expected) in entries.iter().zip(expected) {
                        assert_eq!(
                            position(&fixture, entry.owner).await,
                            expected,
                            "in the order {turn:?}"
                        );
                    }
                    let state = fixture.state().await;
                    assert_eq!((state.ordersRevealed, state.leafCount), (3, 5));
                    assert_eq!(fixture.gains(SUBMITTER).await.native, 2 * FEE as i128 + 5);
                })
                .await;
        }
    }

    /// The balance is a wei short of two renewals, and the allowance covers one sell.
    async fn one_owner_s_entries_draw_on_its_balance_in_turn(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let owner = pair()[0].owner;
        let clients = quartet().map(|client| client.owned_by(owner));
        fixture.play_to(Phase::Reveal, &clients, &[]).await;
        fixture.prepay(owner, 2 * RENEWAL - 1).await.succeeds();
        allow(&fixture, BASE, owner, 10).await;
        let entries: [_; 4] = std::array::from_fn(|at| clients[at].signed(leaf(at as u64), FEE));

        fixture.submit_orders(&entries).await.emits(&[
            &revealed(0, &clients[0], 1_010),
            &NoteAdded { index: 4, leaf: leaf(0) },
            &charged(owner, RENEWAL),
            &revealed(1, &clients[1], 4),
            &charged(owner, FEE),
            &revealed(2, &clients[2], 2_020),
            &charged(owner, FEE),
            &order_skipped(&entries[3], Unfunded),
        ]);
        assert_eq!(fixture.prepaid(owner).await, U256::from(RENEWAL - 1 - 2 * FEE));
    }

    async fn the_leaves_of_a_batch_make_the_same_root_as_registrations(edition: Edition) {
        let (fixture, clients) = (Fixture::start(edition).await, quartet());
        fixture.play_to(Phase::Reveal, &clients, &[]).await;
        for client in &clients {
            fixture.prepay(client.owner, RENEWAL).await.succeeds();
        }
        let renewed = [4, 5, 6, 7].map(|number| Client::buy(number, 0));
        let registered = fixture.rehearse(async {
            for client in &renewed {
                let call = registerCall { leaf: client.note.leaf() };
                fixture.send_value(clients[0].owner, call, word(FEES)).await.succeeds();
            }
            fixture.checkpoint().await.succeeds()
        });
        let registered = registered.await;

        let entries: [_; 4] =
            std::array::from_fn(|at| clients[at].signed(renewed[at].note.leaf(), FEE));
        fixture.submit_orders(&entries[..1]).await.succeeds();
        fixture.submit_orders(&entries[1..]).await.succeeds();

        assert_eq!(fixture.checkpoint().await.succeeds(), registered);
    }

    async fn an_empty_batch_does_nothing(edition: Edition) {
        let fixture = revealing(edition).await;

        fixture.submit_orders(&[]).await.emits(&[]);
        fixture.submit_markets(&[]).await.emits(&[]);
    }

    /// It is paid once for each batch, and after the close.
    async fn a_submitter_that_refuses_its_fee_is_credited(edition: Edition) {
        let fixture = revealing(edition).await;
        let [buyer, seller] = pair();
        for owner in [buyer.owner, seller.owner, maker().address] {
            fixture.prepay(owner, FEE).await.succeeds();
        }
        let orders =
            revealOrdersCall { round: 1, reveals: pair().map(|it| it.signed(NO_LEAF, FEE)).into() };
        let markets = revealMarketsCall { round: 1, reveals: vec![maker().signed(1, FEE)] };

        for mode in [AwkwardRecipient::Mode::Revert, AwkwardRecipient::Mode::BurnGas] {
            let owner = recipient(&fixture, mode).await;
            let credited = |fees| Credited { owner, token: NATIVE, amount: U256::from(fees * FEE) };
            fixture
                .rehearse(async {
                    let outcome = fixture.transact(KEEPER, through(owner, markets.clone())).await;
                    outcome.emits(&[
                        &market_revealed(0, &maker()),
                        &charged(maker().address, FEE),
                        &credited(1),
                    ]);
                    fixture.transact(KEEPER, through(owner, orders.clone())).await.emits(&[
                        &revealed(0, &buyer, 1_010),
                        &charged(buyer.owner, FEE),
                        &revealed(1, &seller, 4),
                        &charged(seller.owner, FEE),
                        &ALL_REVEALED,
                        &credited(2),
                    ]);

                    let claim = through(owner, claimCall { token: NATIVE, recipient: STRANGER });
                    fixture.transact(KEEPER, claim).await.succeeds();
                    assert_eq!(fixture.gains(STRANGER).await.native, 3 * FEE as i128);
                })
                .await;
        }
    }

    async fn a_submitter_that_re_enters_is_refused_and_still_paid(edition: Edition) {
        let fixture = revealing(edition).await;
        let [buyer, _] = pair();
        fixture.prepay(buyer.owner, FEE).await.succeeds();
        let submitter = recipient(&fixture, AwkwardRecipient::Mode::Accept).await;
        let data = prepayCall { owner: submitter }.abi_encode().into();
        switch(&fixture, submitter, AwkwardRecipient::setReentryCall { target: EXCHANGE, data })
            .await;

        let batch = revealOrdersCall { round: 1, reveals: vec![buyer.signed(NO_LEAF, FEE)] };
        fixture.transact(KEEPER, through(submitter, batch)).await.succeeds();

        let result = fixture.read_from(submitter, AwkwardRecipient::reentryResultCall {}).await;
        assert_eq!(result, Reentered::SELECTOR);
        assert_eq!(fixture.gains(submitter).await.native, FEE as i128);
    }
);
