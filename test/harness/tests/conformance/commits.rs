//! Clients' sealed orders, alone and in batches.

use crate::support::*;

/// A fixture with [`pair`] enrolled, and their commits.
pub async fn sealed_pair(edition: Edition) -> (Fixture, [Commit; 2]) {
    let fixture = Fixture::start(edition).await;
    let [buyer, seller] = pair();
    fixture.enrol(&pair()).await;
    let commits = [fixture.seal(&buyer).await, fixture.seal(&seller).await];
    (fixture, commits)
}

const OPENED: RoundOpened = RoundOpened { round: 1, commitEnd: COMMIT_END };

on_both_editions!(
    async fn the_first_commit_opens_the_round_and_later_ones_do_not_extend_it(edition: Edition) {
        let (fixture, [first, second]) = sealed_pair(edition).await;

        fixture.relay(vec![first.clone()]).await.emits(&[&OPENED, &committed(1, &first)]);
        fixture.warp(COMMIT_END - 1).await;
        fixture.relay(vec![second.clone()]).await.emits(&[&committed(1, &second)]);

        assert_eq!(fixture.state().await.commitEnd, COMMIT_END);
        assert!(fixture.read(isSpentCall { serial: second.spend.serial }).await);
    }

    async fn a_commit_is_refused_once_the_window_ends(edition: Edition) {
        let (fixture, [first, second]) = sealed_pair(edition).await;
        fixture.relay(vec![first]).await.succeeds();

        fixture.warp(COMMIT_END).await;

        fixture.relay(vec![second]).await.reverts(WrongPhase { current: Phase::Reveal });
    }

    async fn a_batch_pays_the_named_relayer_for_each_commit(edition: Edition) {
        let (fixture, commits) = sealed_pair(edition).await;
        let batch = commitOrdersCall { round: 1, relayer: RELAYER, commits: commits.to_vec() };

        let outcome = fixture.send(STRANGER, batch).await;

        outcome.emits(&[&OPENED, &committed(1, &commits[0]), &committed(1, &commits[1])]);
        assert_eq!(fixture.gains(RELAYER).await, gains(0, 0, 2 * RELAYER_FEE));
        assert_eq!(fixture.gains(STRANGER).await, Gains::default());
        assert_eq!(fixture.gains(EXCHANGE).await, gains(2 * ESCROW, 0, 2 * (FEES - RELAYER_FEE)));
    }

    async fn a_batch_with_nothing_to_take_does_not_open_the_round(edition: Edition) {
        let (fixture, [mut expired, _]) = sealed_pair(edition).await;
        expired.spend.expiry = GENESIS - 1;

        fixture.relay(Vec::new()).await.emits(&[]);
        fixture.relay(vec![expired.clone()]).await.emits(&[&skipped(
            1,
            &expired,
            SkipReason::Expired,
        )]);

        assert_eq!(fixture.state().await.phase, Phase::Idle);
        assert_eq!(fixture.gains(RELAYER).await, Gains::default());
        assert!(!fixture.read(isSpentCall { serial: expired.spend.serial }).await);
    }

    async fn stale_entries_are_skipped_unread_and_unpaid(edition: Edition) {
        let (fixture, [good, mut expired]) = sealed_pair(edition).await;
        expired.spend = Spend { proof: [U256::MAX; 8], expiry: GENESIS - 1, ..expired.spend };
        let spent = Commit { spend: Spend { serial: good.spend.serial, ..expired.spend }, ..good };

        fixture.relay(vec![expired.clone(), good.clone(), spent.clone()]).await.emits(&[
            &skipped(1, &expired, SkipReason::Expired),
            &OPENED,
            &committed(1, &good),
            &skipped(1, &spent, SkipReason::Spent),
        ]);

        assert_eq!(fixture.state().await.orderCommits, 1);
        assert_eq!(fixture.gains(RELAYER).await.native, RELAYER_FEE);
    }

    async fn a_commit_is_good_in_the_second_of_its_expiry_and_not_after(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let [buyer, seller] = pair();
        fixture.enrol(&pair()).await;
        let in_time = fixture.seal_for(&buyer, RELAYER, GENESIS + 60).await;
        let late = fixture.seal_for(&seller, RELAYER, GENESIS + 60).await;

        fixture.warp(GENESIS + 60).await;
        fixture.relay(vec![in_time.clone()]).await.includes(committed(1, &in_time));
        fixture.warp(GENESIS + 61).await;
        fixture.relay(vec![late.clone()]).await.emits(&[&skipped(1, &late, SkipReason::Expired)]);
    }

    async fn a_round_takes_one_order_even_if_the_escrow_exceeds_the_notional(edition: Edition) {
        let fixture = Fixture::with_params(edition, Params { minNotional: 1, ..PARAMS }).await;
        let [buyer, seller] = pair();
        fixture.enrol(&pair()).await;
        let (first, second) = (fixture.seal(&buyer).await, fixture.seal(&seller).await);
        let expired = Commit { spend: Spend { expiry: 0, ..second.spend }, ..second };

        fixture.relay(vec![first.clone(), first.clone(), expired, second.clone()]).await.emits(&[
            &OPENED,
            &committed(1, &first),
            &skipped(1, &first, SkipReason::Spent),
            &skipped(1, &second, SkipReason::Expired),
            &skipped(1, &second, SkipReason::RoundFull),
        ]);
    }

    /// Even an entry that would be skipped.
    async fn a_malformed_entry_fails_its_batch(edition: Edition) {
        let (fixture, [good, mut bad]) = sealed_pair(edition).await;
        bad.spend = Spend { root: MODULUS, serial: U256::MAX, expiry: 0, ..bad.spend };

        fixture.relay(vec![good.clone(), bad.clone()]).await.reverts(NotInField { input: MODULUS });
        bad.spend.root = U256::ONE;
        fixture
            .relay(vec![good.clone(), bad.clone()])
            .await
            .reverts(NotInField { input: U256::MAX });
        bad.spend.serial = U256::ONE;
        fixture.relay(vec![good, bad]).await.reverts(UnknownRoot { root: U256::ONE });
    }

    async fn a_root_counts_only_once_it_is_checkpointed(edition: Edition) {
        let (_, [commit, _]) = sealed_pair(edition).await;
        let fixture = Fixture::start(edition).await;
        for client in pair() {
            fixture.register(&client).await.succeeds();
        }

        fixture.relay(vec![commit.clone()]).await.reverts(UnknownRoot { root: commit.spend.root });
        fixture.checkpoint().await.succeeds();
        fixture.relay(vec![commit.clone()]).await.includes(committed(1, &commit));
    }

    async fn a_zero_order_hash_still_spends_the_note(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        let [client, _] = pair();
        fixture.enrol(&pair()).await;
        let commit = fixture.seal_hash(&client.note, B256::ZERO, 1, RELAYER, NEVER).await;

        fixture.relay(vec![commit.clone(), commit.clone()]).await.emits(&[
            &OPENED,
            &committed(1, &commit),
            &skipped(1, &commit, SkipReason::Spent),
        ]);

        fixture.withdraw(&client).await.reverts(SerialSpent { serial: client.order.serial });
        fixture.finish().await;
        assert_eq!(traded(&fixture, client.owner).await, (-ESCROW, 0));
    }
);
