//! Proofs that are malformed, altered, or used for something that they do not authorise.

use ark_bn254::{Fq, Fq2, Fr, G1Affine, G2Affine};
use ark_ec::{AffineRepr, CurveGroup};
use ark_ff::{BigInt, Field, PrimeField};
use fairtradex::abi::IERC20;
use fairtradex::encoding::Domain;
use fairtradex_harness::contracts::{Blueprint, created};

use crate::commits::sealed_pair;
use crate::support::*;

type Words = [U256; 8];

const BASE_MODULUS: U256 = U256::from_limbs(Fq::MODULUS.0);

fn points(words: Words) -> (G1Affine, G2Affine, G1Affine) {
    let [ax, ay, bx1, bx0, by1, by0, cx, cy] = words.map(|word| Fq::new(BigInt(word.into_limbs())));
    let b = G2Affine::new(Fq2::new(bx0, bx1), Fq2::new(by0, by1));
    (G1Affine::new(ax, ay), b, G1Affine::new(cx, cy))
}

fn words(a: G1Affine, b: G2Affine, c: G1Affine) -> Words {
    [a.x, a.y, b.x.c1, b.x.c0, b.y.c1, b.y.c0, c.x, c.y]
        .map(|x| U256::from_limbs(x.into_bigint().0))
}

fn with_proof(commit: &Commit, proof: Words) -> Commit {
    Commit { spend: Spend { proof, ..commit.spend }, ..*commit }
}

async fn buyer_s_withdrawal(fixture: &Fixture) -> withdrawCall {
    let [buyer, _] = pair();
    fixture.withdrawal(&buyer.note, buyer.owner, RELAYER, NEVER).await
}

/// Each proof that `spoil` makes of a good one is refused: in a withdrawal, alone in a batch, and
/// in either place of a batch of two, since the first has a weight of 1.
async fn refuses(edition: Edition, spoil: impl Fn(Words) -> Vec<Words>) {
    let (fixture, [commit, other]) = sealed_pair(edition).await;
    let withdrawal = buyer_s_withdrawal(&fixture).await;

    for proof in spoil(withdrawal.spend.proof) {
        let spoilt = withdrawCall { spend: Spend { proof, ..withdrawal.spend }, ..withdrawal };
        fixture.send(RELAYER, spoilt).await.reverts(InvalidProof {});
    }
    for proof in spoil(commit.spend.proof) {
        let bad = || with_proof(&commit, proof);
        for batch in [vec![bad()], vec![bad(), other.clone()], vec![other.clone(), bad()]] {
            fixture.relay(batch).await.reverts(InvalidProof {});
        }
    }
    fixture.relay(vec![commit, other]).await.succeeds();
}

/// A copy of `proof` for each coordinate, with `amount` added to that one.
fn add_to_each(proof: Words, amount: U256) -> Vec<Words> {
    let add = |at| std::array::from_fn(|i| if i == at { proof[i] + amount } else { proof[i] });
    (0..8).map(add).collect()
}

on_both_editions!(
    async fn a_serial_or_root_plus_the_modulus_is_refused(edition: Edition) {
        let (fixture, [commit, _]) = sealed_pair(edition).await;
        let withdrawal = buyer_s_withdrawal(&fixture).await;
        fixture.relay(vec![commit.clone()]).await.succeeds();
        let (serial, root) = (commit.spend.serial + MODULUS, commit.spend.root + MODULUS);

        let again = Commit { spend: Spend { serial, ..commit.spend }, ..commit };
        fixture.relay(vec![again]).await.reverts(NotInField { input: serial });
        let again = withdrawCall { spend: Spend { serial, ..withdrawal.spend }, ..withdrawal };
        fixture.send(RELAYER, again).await.reverts(NotInField { input: serial });
        let again = Commit { spend: Spend { root, ..commit.spend }, ..commit };
        fixture.relay(vec![again]).await.reverts(NotInField { input: root });
    }

    /// Anyone can turn a Groth16 proof into another of the same statement.
    async fn a_re_randomised_proof_authorises_the_same_thing_once(edition: Edition) {
        let (fixture, _) = sealed_pair(edition).await;
        let original = buyer_s_withdrawal(&fixture).await;
        let ((a, b, c), r) = (points(original.spend.proof), Fr::from(7));
        let proof = words((a * r).into_affine(), (b * r.inverse().unwrap()).into_affine(), c);
        let copy = withdrawCall { spend: Spend { proof, ..original.spend }, ..original };

        let theft = withdrawCall { recipient: STRANGER, ..copy.clone() };
        fixture.send(STRANGER, theft).await.reverts(InvalidProof {});
        fixture.send(STRANGER, copy).await.succeeds();

        assert_eq!(traded(&fixture, original.recipient).await, (0, 0));
        let spent = SerialSpent { serial: original.spend.serial };
        fixture.send(RELAYER, original).await.reverts(spent);
    }

    async fn points_off_the_curve_are_refused(edition: Edition) {
        refuses(edition, |proof| add_to_each(proof, U256::ONE)).await;
    }

    async fn coordinates_plus_the_modulus_are_refused(edition: Edition) {
        refuses(edition, |proof| add_to_each(proof, BASE_MODULUS)).await;
    }

    async fn points_at_infinity_are_refused(edition: Edition) {
        refuses(edition, |proof| {
            let erase = |range: std::ops::Range<usize>| {
                std::array::from_fn(|at| if range.contains(&at) { U256::ZERO } else { proof[at] })
            };
            [0..2, 2..6, 6..8, 0..8].map(erase).to_vec()
        })
        .await;
    }

    async fn a_point_outside_the_subgroup_is_refused(edition: Edition) {
        let on_curve = |x: u64| G2Affine::get_point_from_x_unchecked(Fq2::from(x), true);
        // Multiplying by the subgroup's order leaves only the part that lies outside it.
        let stray = (1..).find_map(on_curve).unwrap().mul_bigint(Fr::MODULUS);
        refuses(edition, |proof| {
            let (a, b, c) = points(proof);
            let b = (stray + b).into_affine();
            assert!(b.is_on_curve() && !b.is_in_correct_subgroup_assuming_on_curve());
            vec![words(a, b, c)]
        })
        .await;
    }

    /// The errors cancel if the second proof's weight is `ratio` times the first's.
    async fn two_bad_proofs_built_to_cancel_in_a_batch_are_refused(edition: Edition) {
        let (fixture, [first, second]) = sealed_pair(edition).await;
        let shift = |commit: &Commit, by: i64| {
            let (a, b, c) = points(commit.spend.proof);
            with_proof(
                commit,
                words(a, b, (G1Affine::generator() * Fr::from(by) + c).into_affine()),
            )
        };

        for ratio in 0..=2 {
            let batch = vec![shift(&first, ratio), shift(&second, -1)];
            fixture.relay(batch).await.reverts(InvalidProof {});
        }
        let swapped =
            vec![with_proof(&first, second.spend.proof), with_proof(&second, first.spend.proof)];
        fixture.relay(swapped).await.reverts(InvalidProof {});
    }

    async fn a_commit_cannot_be_replayed_in_another_round(edition: Edition) {
        let (fixture, [commit, _]) = sealed_pair(edition).await;
        fixture.play_to(Phase::Idle, &[], &[maker()]).await;

        let as_made =
            commitOrdersCall { round: 1, relayer: RELAYER, commits: vec![commit.clone()] };
        fixture.send(RELAYER, as_made).await.reverts(WrongRound { current: 2, named: 1 });
        fixture.relay(vec![commit]).await.reverts(InvalidProof {});
    }

    async fn a_proof_cannot_be_replayed_on_another_exchange(edition: Edition) {
        let (fixture, commits) = sealed_pair(edition).await;
        let twin = created(&fixture.create_exchange(&Blueprint::new(PARAMS)).await);
        for Client { owner, note, .. } in pair() {
            let approve = IERC20::approveCall { spender: twin, amount: U256::MAX };
            fixture.transact(owner, Call::new(QUOTE, approve)).await.succeeds();
            let register = Call::new(twin, registerCall { leaf: note.leaf() });
            fixture.transact(owner, register.with_value(word(FEES))).await.succeeds();
        }
        fixture.transact(KEEPER, Call::new(twin, checkpointCall {})).await.succeeds();

        let batch = commitOrdersCall { round: 1, relayer: RELAYER, commits: commits.to_vec() };
        for call in [Call::new(twin, batch), Call::new(twin, buyer_s_withdrawal(&fixture).await)] {
            fixture.transact(RELAYER, call).await.reverts(InvalidProof {});
        }
    }

    async fn a_proof_cannot_be_replayed_on_another_chain(edition: Edition) {
        let (fixture, [commit, _]) = sealed_pair(edition).await;
        let elsewhere = Domain { chain_id: DOMAIN.chain_id + 1, ..DOMAIN };

        let binding = elsewhere.commit_binding(1, commit.orderHash, MEMO, RELAYER, NEVER);
        let spend = fixture.spend(&note(0), binding, NEVER).await;
        fixture.relay(vec![Commit { spend, ..commit }]).await.reverts(InvalidProof {});

        let binding = elsewhere.withdrawal_binding(STRANGER, RELAYER, NEVER);
        let spend = fixture.spend(&note(0), binding, NEVER).await;
        let withdrawal = withdrawCall { spend, recipient: STRANGER, relayer: RELAYER };
        fixture.send(RELAYER, withdrawal).await.reverts(InvalidProof {});
    }

    async fn a_commit_with_a_changed_relayer_memo_order_or_expiry_is_refused(edition: Edition) {
        let (fixture, [commit, other]) = sealed_pair(edition).await;
        let changed = [
            Commit { memo: [B256::ZERO, MEMO[1]], ..commit.clone() },
            Commit { memo: [MEMO[0], B256::ZERO], ..commit.clone() },
            Commit { orderHash: other.orderHash, ..commit.clone() },
            Commit { spend: Spend { expiry: NEVER - 1, ..commit.spend }, ..commit },
        ];

        for commit in changed {
            fixture.relay(vec![commit]).await.reverts(InvalidProof {});
        }
        let diverted = commitOrdersCall { round: 1, relayer: STRANGER, commits: vec![commit] };
        fixture.send(STRANGER, diverted).await.reverts(InvalidProof {});
    }

    async fn a_withdrawal_with_a_changed_recipient_relayer_or_expiry_is_refused(edition: Edition) {
        let (fixture, _) = sealed_pair(edition).await;
        let good = buyer_s_withdrawal(&fixture).await;
        let changed = [
            withdrawCall { recipient: STRANGER, ..good.clone() },
            withdrawCall { relayer: STRANGER, ..good.clone() },
            withdrawCall { spend: Spend { expiry: NEVER - 1, ..good.spend }, ..good },
        ];

        for withdrawal in changed {
            fixture.send(STRANGER, withdrawal).await.reverts(InvalidProof {});
        }
    }

    async fn a_proof_holds_only_for_its_own_root_and_serial(edition: Edition) {
        let (fixture, [commit, other]) = sealed_pair(edition).await;
        fixture.enrol(&[Client::buy(2, 0)]).await;
        let root = fixture.view().await.ledger.checkpoint().unwrap().root;

        let serial = other.spend.serial;
        for spend in [Spend { root, ..commit.spend }, Spend { serial, ..commit.spend }] {
            fixture.relay(vec![Commit { spend, ..commit }]).await.reverts(InvalidProof {});
        }
    }

    async fn a_withdrawal_proof_is_no_commit_and_a_commit_proof_no_withdrawal(edition: Edition) {
        let (fixture, [commit, _]) = sealed_pair(edition).await;
        let withdrawal = buyer_s_withdrawal(&fixture).await;

        let as_commit = Commit { spend: withdrawal.spend.clone(), ..commit };
        fixture.relay(vec![as_commit]).await.reverts(InvalidProof {});
        let as_withdrawal = withdrawCall { spend: commit.spend, ..withdrawal };
        fixture.send(RELAYER, as_withdrawal).await.reverts(InvalidProof {});
    }
);
