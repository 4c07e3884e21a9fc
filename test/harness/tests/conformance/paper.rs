//! One test for each place where the paper's pseudo-code would lose or lock money.

use fairtradex_circuits::Note;

use crate::support::*;

on_both_editions!(
    async fn a_note_commits_only_once(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let [client, _] = pair();
        fixture.play_to(Phase::Commit, &pair(), &[]).await;
        let is_skipped = async |round| {
            let again = fixture.seal(&client).await;
            fixture.relay(vec![again.clone()]).await.emits(&[&skipped(
                round,
                &again,
                SkipReason::Spent,
            )]);
        };

        is_skipped(1).await;
        fixture.end_commits().await;
        fixture.reveal(&client).await.succeeds();
        fixture.finish().await;
        is_skipped(2).await;
    }

    /// The copycat's leaf is the paper's: a hash of the serial and a secret of its own.
    async fn whoever_sees_a_serial_cannot_spend_it(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let [victim, copycat] = pair();
        let serial = victim.order.serial;
        let mut k = [0; 64];
        k[32..].copy_from_slice(&serial.to_be_bytes::<32>());
        let copycat = Client { note: Note::from_entropy(&k, &[1; 64]), ..copycat };
        fixture.enrol(&[victim.clone(), copycat.clone()]).await;

        let own = fixture.withdrawal(&copycat.note, copycat.owner, RELAYER, NEVER).await;
        let forged = withdrawCall { spend: Spend { serial, ..own.spend }, ..own };
        fixture.send(RELAYER, forged).await.reverts(InvalidProof {});
        fixture.send(RELAYER, own).await.succeeds();

        fixture.withdraw(&victim).await.succeeds();
        assert_eq!(traded(&fixture, victim.owner).await, (0, 0));
    }

    async fn a_right_guess_at_an_order_or_market_matches_nothing_without_the_salt(
        edition: Edition,
    ) {
        let fixture = Fixture::start(edition).await;
        let ([mut client, _], mut maker) = (pair(), maker());
        fixture.play_to(Phase::Reveal, &pair(), std::slice::from_ref(&maker)).await;
        let round = fixture.round().await;

        (client.order.salt, maker.market.salt) = (B256::ZERO, B256::ZERO);

        let guess = DOMAIN.order_hash(1, client.owner, &client.order);
        assert_ne!(round.order_commits[0].orderHash, guess);
        fixture.reveal(&client).await.reverts(CommitmentMismatch {});
        let guess = DOMAIN.market_hash(1, maker.address, &maker.market);
        assert_ne!(round.market_commits[0].marketHash, guess);
        fixture.reveal_market(&maker).await.reverts(CommitmentMismatch {});
    }

    async fn a_copied_reveal_steals_nothing(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let [client, _] = pair();
        fixture.play_to(Phase::Reveal, &pair(), &[]).await;
        fixture.fund(STRANGER).await;
        let copy = client.clone().owned_by(STRANGER);

        fixture.reveal(&copy).await.reverts(CommitmentMismatch {});
        fixture.renew(&copy, &note(9)).await.reverts(CommitmentMismatch {});

        fixture.reveal(&client).await.emits(&[&revealed(0, &client, 1_010)]);
        assert_eq!(traded(&fixture, client.owner).await, (-1_010, 0));
    }

    /// The market is exactly 1% wide.
    async fn a_maximum_width_equal_to_the_market_s_takes_part(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let clients = [(0, 9_999), (1, 10_000), (2, 10_001)]
            .map(|(number, ppm)| Client::buy(number, 1_010).max_width(ppm));

        clears(&fixture, &clients, &[Maker::new(0, 100, 101)], (101, 101)).await;

        for (client, expected) in clients.iter().zip([(0, 0), (-1_010, 10), (-1_010, 10)]) {
            assert_eq!(traded(&fixture, client.owner).await, expected);
        }
    }

    async fn sells_renewals_and_bounties_are_all_funded(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let [buyer, seller] = pair();
        fixture.play_to(Phase::Reveal, &pair(), &[maker()]).await;

        fixture.renew(&buyer, &note(2)).await.succeeds();
        fixture.reveal(&seller).await.succeeds();
        assert_eq!(traded(&fixture, EXCHANGE).await, (MAKER_ESCROW + ESCROW + 1_010, 4));
        fixture.reveal_market(&maker()).await.succeeds();
        fixture.finish().await;

        assert_eq!(fixture.gains(KEEPER).await.native, 3 * RESOLVER_FEE);
        assert_eq!(fixture.gains(EXCHANGE).await, gains(ESCROW, 0, FEES + 2 * NOTE_FEE));
    }

    async fn a_sell_s_cap_does_not_depend_on_its_limit(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let clients = [Client::sell(0, u128::MAX), Client::sell(1, u128::MAX).limit(1)];

        fixture.play_to(Phase::Closed, &clients, &[]).await;

        for client in clients {
            assert_eq!(traded(&fixture, client.owner).await, (0, -100));
        }
    }

    async fn a_round_in_which_all_reveal_chooses_a_market_and_repays_the_makers(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let [tight, wide] = two_makers();

        let round = clears(&fixture, &pair(), &two_makers(), (101, 101)).await;

        assert_eq!(round.resolved.unwrap().winner, tight.address);
        assert_eq!(traded(&fixture, tight.address).await, (606, -6));
        assert_eq!(traded(&fixture, wide.address).await, (0, 0));
    }

    async fn a_book_that_does_not_cross_is_resolved_and_refunded(edition: Edition) {
        // The imbalance is least where only the buy accepts, and then where only the sell does.
        for (sold, makers) in [(11, Vec::new()), (9, vec![Maker::new(0, 98, 101)])] {
            let fixture = Fixture::start(edition).await;
            let clients = [Client::buy(0, 1_000).limit(99), Client::sell(1, sold).limit(100)];

            clears(&fixture, &clients, &makers, NO_TRADE).await;

            assert_eq!(fixture.state().await.round, 2);
            for account in [clients[0].owner, clients[1].owner, EXCHANGE] {
                assert_eq!(traded(&fixture, account).await, (0, 0));
            }
        }
    }

    /// In base, every price up to 100 trades as much; and the signed imbalance is least at 110.
    async fn the_verifier_accepts_one_price_only(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let clients = [Client::buy(0, 1_000).limit(110), Client::sell(1, 10).limit(90)];
        fixture.play_to(Phase::Closed, &clients, &[]).await;
        let right = resolveCall { price: 100, cutoff: 0, ..fixture.resolution().await };

        for price in (88..=112).filter(|price| *price != 100) {
            let wrong = resolveCall { price, ..right.clone() };
            fixture.send(KEEPER, wrong).await.reverts(WrongPrice { price });
        }

        fixture.send(KEEPER, right).await.succeeds();
    }

    /// The bid takes 40 base: 10 at market, and half of the 60 at 990.
    async fn pro_rata_reaches_any_level_and_sellers_get_amount_times_price(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let clients = [
            Client::sell(0, 50).limit(1_000),
            Client::sell(1, 40).limit(990),
            Client::sell(2, 20).limit(990),
            Client::sell(3, 10),
        ];

        clears(&fixture, &clients, &[Maker::new(0, 1_000, 1_010).sizes(40_000, 40)], (1_000, 990))
            .await;

        for (client, sold) in clients.iter().zip([0, 20, 10, 10]) {
            assert_eq!(traded(&fixture, client.owner).await, (1_000 * sold, -sold));
        }
    }

    async fn the_tie_break_does_not_follow_the_order_of_reveals(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let mut winners = std::collections::BTreeSet::new();

        for order in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
            fixture.play_to(Phase::Settling, &[], &order.map(|at| Maker::new(at, 99, 101))).await;
            winners.insert(fixture.round().await.resolved.unwrap().winner);
            fixture.finish().await;
        }

        assert_eq!(winners.len(), 1);
    }

    async fn a_resolver_needs_no_deposit_and_a_wrong_answer_changes_nothing(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        fixture.play_to(Phase::Closed, &pair(), &[maker()]).await;
        let (right, before) = (fixture.resolution().await, fixture.state().await);

        let wrong = resolveCall { price: 100, ..right.clone() };
        fixture.send(STRANGER, wrong).await.reverts(WrongPrice { price: 100 });
        assert_eq!(fixture.state().await, before);

        fixture.send(STRANGER, right).await.succeeds();
        assert_eq!(fixture.gains(STRANGER).await, gains(0, 0, 1_506));
    }
);
