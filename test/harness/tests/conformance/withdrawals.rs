//! Spending a note on its escrow.

use crate::support::*;

/// A bed with [`pair`] enrolled, and the buyer's withdrawal.
async fn ready(edition: Edition, expiry: u64) -> (Bed, withdrawCall) {
    let bed = Bed::start(edition).await;
    let [client, _] = pair();
    bed.enrol(&pair()).await;
    let withdrawal = bed.withdrawal(&client.note, client.owner, RELAYER, expiry).await;
    (bed, withdrawal)
}

on_both_editions!(
    async fn it_pays_the_recipient_and_the_relayer_that_the_proof_names(edition: Edition) {
        let bed = Bed::start(edition).await;
        bed.enrol(&pair()).await;
        let serial = note(0).serial();
        let withdrawal = bed.withdrawal(&note(0), STRANGER, RELAYER, NEVER).await;
        assert!(!bed.read(isSpentCall { serial }).await);

        let event = NoteWithdrawn { serial, recipient: STRANGER, relayer: RELAYER };
        bed.send(KEEPER, withdrawal).await.emits(&[&event]);

        assert!(bed.read(isSpentCall { serial }).await);
        assert_eq!(bed.gains(STRANGER).await, gains(ESCROW, 0, RESOLVER_FEE));
        assert_eq!(bed.gains(RELAYER).await, gains(0, 0, RELAYER_FEE));
        assert_eq!(bed.gains(KEEPER).await, Gains::default());
        assert_eq!(bed.gains(EXCHANGE).await, gains(ESCROW, 0, FEES + NOTE_FEE));
    }

    async fn it_works_in_every_phase(edition: Edition) {
        for phase in [Phase::Commit, Phase::Reveal, Phase::Closed, Phase::Settling] {
            let (bed, withdrawal) = ready(edition, NEVER).await;
            bed.play_to(phase, &[], &[maker()]).await;
            let before = bed.state().await;

            bed.send(RELAYER, withdrawal).await.succeeds();

            assert_eq!(bed.state().await, before);
        }
    }

    async fn a_withdrawn_note_is_spent_for_ever(edition: Edition) {
        let (bed, withdrawal) = ready(edition, NEVER).await;
        let [client, _] = pair();
        bed.send(RELAYER, withdrawal.clone()).await.succeeds();

        bed.send(RELAYER, withdrawal).await.reverts(SerialSpent { serial: client.order.serial });
        let commit = bed.seal(&client).await;
        bed.relay(vec![commit.clone()]).await.emits(&[&skipped(1, &commit, SkipReason::Spent)]);
    }

    async fn a_committed_note_cannot_be_withdrawn(edition: Edition) {
        let (bed, withdrawal) = ready(edition, NEVER).await;
        let [client, _] = pair();
        let spent = SerialSpent { serial: client.order.serial };

        bed.commit(&pair()).await.succeeds();
        bed.send(RELAYER, withdrawal.clone()).await.reverts(spent.clone());

        bed.end_commits().await;
        bed.reveal(&client).await.succeeds();
        bed.send(RELAYER, withdrawal).await.reverts(spent);
    }

    async fn a_proof_is_good_in_the_second_of_its_expiry(edition: Edition) {
        let (bed, withdrawal) = ready(edition, GENESIS + 60).await;
        bed.warp(GENESIS + 60).await;
        bed.send(RELAYER, withdrawal).await.succeeds();
    }

    async fn a_proof_is_refused_the_second_after(edition: Edition) {
        let (bed, withdrawal) = ready(edition, GENESIS + 60).await;
        bed.warp(GENESIS + 61).await;
        bed.send(RELAYER, withdrawal).await.reverts(ProofExpired { expiry: GENESIS + 60 });
    }

    /// Starts with everything wrong, and mends one thing at a time.
    async fn the_checks_come_in_the_stated_order(edition: Edition) {
        let (bed, good) = ready(edition, NEVER).await;
        let [_, other] = pair();
        bed.withdraw(&other).await.succeeds();
        let (root, serial, expiry) = (MODULUS, U256::MAX, GENESIS - 1);
        let spend = Spend { proof: [U256::ONE; 8], root, serial, expiry };
        let mut call = withdrawCall { spend, ..good.clone() };
        let send = async |call: &withdrawCall| bed.send(RELAYER, call.clone()).await;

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
        let bed = Bed::awkward(edition).await;
        let [client, _] = pair();
        bed.enrol(&pair()).await;

        block(&bed, QUOTE, client.owner, true).await;
        bed.withdraw(&client).await.reverts(TransferFailed { token: QUOTE });

        bed.withdraw(&client.owned_by(STRANGER)).await.succeeds();
        assert_eq!(traded(&bed, STRANGER).await, (ESCROW, 0));
    }
);
