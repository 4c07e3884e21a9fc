//! Spending a note on its escrow.

use crate::support::*;

/// A fixture with [`pair`] enrolled, and the buyer's withdrawal.
async fn ready(edition: Edition, expiry: u64) -> (Fixture, withdrawCall) {
    let fixture = Fixture::start(edition).await;
    let [client, _] = pair();
    fixture.enrol(&pair()).await;
    let withdrawal = fixture.withdrawal(&client.note, client.owner, RELAYER, expiry).await;
    (fixture, withdrawal)
}

on_both_editions!(
    async fn it_pays_the_recipient_and_the_relayer_that_the_proof_names(edition: Edition) {
        let fixture = Fixture::start(edition).await;
        fixture.enrol(&pair()).await;
        let serial = note(0).serial();
        let withdrawal = fixture.withdrawal(&note(0), STRANGER, RELAYER, NEVER).await;
        assert!(!fixture.read(isSpentCall { serial }).await);

        let event = NoteWithdrawn { serial, recipient: STRANGER, relayer: RELAYER };
        fixture.send(KEEPER, withdrawal).await.emits(&[&event]);

        assert!(fixture.read(isSpentCall { serial }).await);
        assert_eq!(fixture.gains(STRANGER).await, gains(ESCROW, 0, RESOLVER_FEE));
        assert_eq!(fixture.gains(RELAYER).await, gains(0, 0, RELAYER_FEE));
        assert_eq!(fixture.gains(KEEPER).await, Gains::default());
        assert_eq!(fixture.gains(EXCHANGE).await, gains(ESCROW, 0, FEES + NOTE_FEE));
    }

    async fn it_works_in_every_phase(edition: Edition) {
        for phase in [Phase::Commit, Phase::Reveal, Phase::Closed, Phase::Settling] {
            let (fixture, withdrawal) = ready(edition, NEVER).await;
            fixture.play_to(phase, &[], &[maker()]).await;
            let before = fixture.state().await;

            fixture.send(RELAYER, withdrawal).await.succeeds();

            assert_eq!(fixture.state().await, before);
        }
    }

    async fn a_withdrawn_note_is_spent_for_ever(edition: Edition) {
        let (fixture, withdrawal) = ready(edition, NEVER).await;
        let [client, _] = pair();
        fixture.send(RELAYER, withdrawal.clone()).await.succeeds();

        fixture
            .send(RELAYER, withdrawal)
            .await
            .reverts(SerialSpent { serial: client.order.serial });
        let commit = fixture.seal(&client).await;
        fixture.relay(vec![commit.clone()]).await.emits(&[&skipped(1, &commit, SkipReason::Spent)]);
    }

    async fn a_committed_note_cannot_be_withdrawn(edition: Edition) {
        let (fixture, withdrawal) = ready(edition, NEVER).await;
        let [client, _] = pair();
        let spent = SerialSpent { serial: client.order.serial };

        fixture.commit(&pair()).await.succeeds();
        fixture.send(RELAYER, withdrawal.clone()).await.reverts(spent.clone());

        fixture.end_commits().await;
        fixture.reveal(&client).await.succeeds();
        fixture.send(RELAYER, withdrawal).await.reverts(spent);
    }

    async fn a_proof_is_good_in_the_second_of_its_expiry(edition: Edition) {
        let (fixture, withdrawal) = ready(edition, GENESIS + 60).await;
        fixture.warp(GENESIS + 60).await;
        fixture.send(RELAYER, withdrawal).await.succeeds();
    }

    async fn a_proof_is_refused_the_second_after(edition: Edition) {
        let (fixture, withdrawal) = ready(edition, GENESIS + 60).await;
        fixture.warp(GENESIS + 61).await;
        fixture.send(RELAYER, withdrawal).await.reverts(ProofExpired { expiry: GENESIS + 60 });
    }

    /// Starts with everything wrong, and mends one thing at a time.
    async fn the_checks_come_in_the_stated_order(edition: Edition) {
        let (fixture, good) = ready(edition, NEVER).await;
        let [_, other] = pair();
        fixture.withdraw(&other).await.succeeds();
        let (root, serial, expiry) = (MODULUS, U256::MAX, GENESIS - 1);
        let spend = Spend { proof: [U256::ONE; 8], root, serial, expiry };
        let mut call = withdrawCall { spend, ..good.clone() };
        let send = async |call: &withdrawCall| fixture.send(RELAYER, call.clone()).await;

        for recipient in [Address::ZERO, EXCHANGE] {
            let call = withdrawCall { recipient, ..call.clone() };
            send(&call).await.reverts(InvalidRecipient { recipient });
        }
        send(&call).await.reverts(NotInField { input: MODULUS });
        call.spend.root = MODULUS - U256::ONE;
        send(&call).await.reverts(NotInField { input: U256::MAX });
        call.spend.serial = other.order.serial;
        send(&call).await.reverts(UnknownRoot { root: call.spend.root });
        call.spend.root = good.spend.root;
        send(&call).await.reverts(SerialSpent { serial: other.order.serial });
        call.spend.serial = good.spend.serial;
        send(&call).await.reverts(ProofExpired { expiry });
        call.spend.expiry = NEVER;
        send(&call).await.reverts(InvalidProof {});
        call.spend.proof = good.spend.proof;
        send(&call).await.succeeds();
    }

    async fn an_escrow_that_cannot_be_returned_leaves_the_note_unspent(edition: Edition) {
        let fixture = Fixture::awkward(edition).await;
        let [client, _] = pair();
        fixture.enrol(&pair()).await;

        block(&fixture, QUOTE, client.owner, true).await;
        fixture.withdraw(&client).await.reverts(TransferFailed { token: QUOTE });

        fixture.withdraw(&client.owned_by(STRANGER)).await.succeeds();
        assert_eq!(traded(&fixture, STRANGER).await, (ESCROW, 0));
    }
);
