//! An exchange with Semaphore's key. Its circuit lets the prover choose a path's length and a scope, and
//! none of those choices may give more spends than deposits. Every proof here is real.

use std::array;

use alloy::primitives::uint;
use fairtradex::deployment::KeyOrigin;
use fairtradex_circuits::{DEPTH, Note, SemaphoreInputs, Tree, poseidon};
use fairtradex_harness::Proofs;
use fairtradex_harness::proofs::semaphore_prover;

use crate::support::*;

/// The order of Baby Jubjub's base point.
const ORDER: U256 =
    uint!(2736030358979909402780800718157159386076813972158567259200215660948447373041_U256);
/// That point, which is the public key of the secret 1.
const KEY_OF_1: [U256; 2] = uint!([
    5299619240641551281634865583518297030282874472190772894086521144482721001553_U256,
    16950150798460657717958625567821834550301663161624707787222815936182638968203_U256,
]);

fn identity(secret: u8) -> Note {
    Note::semaphore(&array::from_fn(|at| if at == 63 { secret } else { 0 }))
}

/// An exchange that has taken one deposit for each of these leaves, and its tree.
async fn deposited(edition: Edition, leaves: &[U256]) -> (Fixture, Tree) {
    let setup = Setup { proofs: Proofs::Semaphore, ..Setup::default() };
    let fixture = Fixture::with_setup(edition, setup).await;
    for &leaf in leaves {
        deposit(&fixture, leaf).await.succeeds();
    }
    fixture.checkpoint().await.succeeds();
    let mut tree = Tree::default();
    tree.extend(leaves).unwrap();
    (fixture, tree)
}

async fn deposit(fixture: &Fixture, leaf: U256) -> Outcome {
    let owner = Client::buy(0, 1).owner;
    fixture.fund(owner).await;
    fixture.send_value(owner, registerCall { leaf }, fixture.params().note_fees()).await
}

/// The steps from the leaf at `index` to the root: each sibling, and whether the path comes from the right.
fn steps(tree: &Tree, index: usize) -> Vec<(U256, bool)> {
    let siblings = tree.path_at(index, tree.len()).unwrap().siblings;
    (0..DEPTH).map(|level| (siblings[level], index >> level & 1 == 1)).collect()
}

/// The inputs that take `secret` along `steps`. The circuit has room for the first 26 of them.
fn inputs(secret: u8, steps: &[(U256, bool)]) -> SemaphoreInputs {
    let step = |level| steps.get(level).copied().unwrap_or_default();
    SemaphoreInputs {
        secret: U256::from(secret),
        length: U256::from(steps.len()),
        siblings: array::from_fn(|level| step(level).0),
        is_right: array::from_fn(|level| U256::from(step(level).1)),
        message: DOMAIN.withdrawal_binding(STRANGER, RELAYER, NEVER),
        scope: U256::ZERO,
    }
}

/// A spend from any inputs, and whether its proof is valid.
fn attempt(inputs: &SemaphoreInputs) -> (Spend, bool) {
    let (proof, public) = semaphore_prover().attempt_semaphore(inputs).unwrap();
    let spend = Spend { proof: proof.0, root: public.root, serial: public.serial, expiry: NEVER };
    (spend, semaphore_prover().verifying_key().verify(&proof, &public))
}

/// A spend whose proof is valid, so that only the exchange's own rules can refuse it.
#[track_caller]
fn valid(inputs: &SemaphoreInputs) -> Spend {
    let (spend, is_valid) = attempt(inputs);
    assert!(is_valid);
    spend
}

async fn withdraw(fixture: &Fixture, spend: &Spend) -> Outcome {
    let call = withdrawCall { spend: spend.clone(), recipient: STRANGER, relayer: RELAYER };
    fixture.send(RELAYER, call).await
}

async fn assert_escrows_paid(fixture: &Fixture, count: i128) {
    assert_eq!(fixture.gains(STRANGER).await.quote, count * ESCROW);
}

on_both_editions!(
    async fn a_note_is_withdrawn_or_committed_once(edition: Edition) {
        let [first, second] = [identity(2), identity(3)];
        let (fixture, _) = deposited(edition, &[first.leaf(), second.leaf()]).await;
        assert_eq!(KeyOrigin::of(fixture.read(keyHashCall {}).await), KeyOrigin::Semaphore);

        let withdrawal = fixture.withdrawal(&first, STRANGER, RELAYER, NEVER).await;
        let diverted = withdrawCall { recipient: KEEPER, ..withdrawal.clone() };
        fixture.send(RELAYER, diverted).await.reverts(InvalidProof {});
        fixture.send(RELAYER, withdrawal).await.succeeds();

        let seal =
            async |note| fixture.seal_hash(note, B256::repeat_byte(7), 1, RELAYER, NEVER).await;
        let (spent, fresh) = (seal(&first).await, seal(&second).await);
        let outcome = fixture.relay(vec![spent.clone(), fresh]).await;
        outcome.includes(skipped(1, &spent, SkipReason::Spent));
        assert_eq!(fixture.state().await.orderCommits, 1);

        let withdrawal = fixture.withdrawal(&second, STRANGER, RELAYER, NEVER).await;
        fixture.send(RELAYER, withdrawal).await.reverts(SerialSpent { serial: second.serial() });
        assert_escrows_paid(&fixture, 1).await;
    }

    async fn a_path_that_stops_short_proves_a_node_that_is_no_root(edition: Edition) {
        let (fixture, tree) = deposited(edition, &[identity(2).leaf()]).await;
        let steps = steps(&tree, 0);
        for length in [0, 1, 13, DEPTH - 1] {
            let spend = valid(&inputs(2, &steps[..length]));
            assert_eq!(spend.serial, identity(2).serial());
            withdraw(&fixture, &spend).await.reverts(UnknownRoot { root: spend.root });
        }
        withdraw(&fixture, &valid(&inputs(2, &steps))).await.succeeds();
    }

    async fn a_path_that_is_too_long_proves_the_root_0_which_is_never_known(edition: Edition) {
        let setup = Setup { proofs: Proofs::Semaphore, ..Setup::default() };
        let fixture = Fixture::with_setup(edition, setup).await;
        let spends = [U256::from(DEPTH + 1), MODULUS - U256::ONE]
            .map(|length| valid(&SemaphoreInputs { length, ..inputs(2, &[]) }));
        let all_are_refused = async || {
            for spend in &spends {
                withdraw(&fixture, spend).await.reverts(UnknownRoot { root: U256::ZERO });
            }
        };

        // On a new exchange, after asking for the empty tree's root, and before and after a checkpoint.
        all_are_refused().await;
        let _whether_or_not_it_may = fixture.checkpoint().await;
        all_are_refused().await;
        deposit(&fixture, identity(3).leaf()).await.succeeds();
        all_are_refused().await;
        fixture.checkpoint().await.succeeds();
        all_are_refused().await;

        let (order_hash, memo) = (B256::repeat_byte(7), MEMO);
        let message = DOMAIN.commit_binding(1, order_hash, memo, RELAYER, NEVER);
        let spend =
            valid(&SemaphoreInputs { length: U256::from(DEPTH + 1), message, ..inputs(2, &[]) });
        let commit = Commit { spend, orderHash: order_hash, memo };
        fixture.relay(vec![commit]).await.reverts(UnknownRoot { root: U256::ZERO });
    }

    async fn a_leaf_that_is_the_hash_of_two_identities_spends_for_neither(edition: Edition) {
        let (left, right) = (identity(2).leaf(), identity(3).leaf());
        let (fixture, tree) = deposited(edition, &[poseidon(left, right)]).await;
        for (secret, first_step) in [(2, (right, false)), (3, (left, true))] {
            let steps = [&[first_step][..], &steps(&tree, 0)].concat();
            // The whole way has 27 steps. After 26 of them, the path is one level below the root.
            let (whole, most) =
                (valid(&inputs(secret, &steps)), valid(&inputs(secret, &steps[..DEPTH])));
            assert_eq!(poseidon(most.root, steps[DEPTH].0), tree.root_at(1).unwrap());
            withdraw(&fixture, &whole).await.reverts(UnknownRoot { root: U256::ZERO });
            withdraw(&fixture, &most).await.reverts(UnknownRoot { root: most.root });
        }
        assert_escrows_paid(&fixture, 0).await;
    }

    async fn a_leaf_that_copies_a_leaf_a_node_or_a_root_adds_no_spend(edition: Edition) {
        let (leaf, neighbour) = (identity(2).leaf(), identity(3).leaf());
        let (fixture, mut tree) = deposited(edition, &[leaf, neighbour]).await;
        let (old_steps, old_root) = (steps(&tree, 0), tree.root_at(2).unwrap());
        let copies = [leaf, poseidon(leaf, neighbour), old_root];
        for copy in copies {
            deposit(&fixture, copy).await.succeeds();
        }
        fixture.checkpoint().await.succeeds();
        tree.extend(&copies).unwrap();

        withdraw(&fixture, &valid(&inputs(2, &old_steps))).await.succeeds();
        for index in [0, 2] {
            let again = valid(&inputs(2, &steps(&tree, index)));
            withdraw(&fixture, &again).await.reverts(SerialSpent { serial: identity(2).serial() });
        }
        for (below, index) in [(1, 3), (DEPTH, 4)] {
            let through_copy = [&old_steps[..below], &steps(&tree, index)].concat();
            let spend = valid(&inputs(2, &through_copy));
            withdraw(&fixture, &spend).await.reverts(UnknownRoot { root: U256::ZERO });
        }
        assert_escrows_paid(&fixture, 1).await;
    }

    async fn an_inner_node_made_of_a_public_key_costs_two_deposits_and_spends_once(
        edition: Edition,
    ) {
        let (fixture, mut tree) = deposited(edition, &KEY_OF_1).await;
        assert_eq!(poseidon(KEY_OF_1[0], KEY_OF_1[1]), identity(1).leaf());
        withdraw(&fixture, &valid(&inputs(1, &steps(&tree, 0)[1..]))).await.succeeds();

        // The same identity as an ordinary leaf has the same serial.
        deposit(&fixture, identity(1).leaf()).await.succeeds();
        fixture.checkpoint().await.succeeds();
        tree.extend(&[identity(1).leaf()]).unwrap();
        for steps in [&steps(&tree, 0)[1..], &steps(&tree, 2)] {
            let again = valid(&inputs(1, steps));
            withdraw(&fixture, &again).await.reverts(SerialSpent { serial: identity(1).serial() });
        }
        assert_escrows_paid(&fixture, 1).await;
    }

    async fn the_key_0_1_cannot_be_made_of_an_empty_leaf(edition: Edition) {
        assert_eq!(poseidon(U256::ZERO, U256::ONE), identity(0).leaf());
        let (fixture, tree) = deposited(edition, &[U256::ONE]).await;
        deposit(&fixture, U256::ZERO).await.reverts(InvalidLeaf { leaf: U256::ZERO });

        // Empty leaves are only ever on the right, so the tree has (1, 0) and not (0, 1).
        let spend = valid(&inputs(0, &steps(&tree, 0)[1..]));
        withdraw(&fixture, &spend).await.reverts(UnknownRoot { root: spend.root });
    }

    async fn another_scope_or_a_congruent_secret_gives_a_new_serial_but_no_spend(edition: Edition) {
        let (fixture, tree) = deposited(edition, &[identity(2).leaf(), identity(3).leaf()]).await;
        let honest = inputs(2, &steps(&tree, 0));
        withdraw(&fixture, &valid(&honest)).await.succeeds();

        let scopes = [U256::ONE, MODULUS - U256::ONE]
            .map(|scope| SemaphoreInputs { scope, ..honest.clone() });
        let secrets = [ORDER, ORDER * U256::from(2)]
            .map(|multiple| SemaphoreInputs { secret: honest.secret + multiple, ..honest.clone() });
        for inputs in scopes.iter().chain(&secrets) {
            let (spend, _) = attempt(inputs);
            assert_eq!(Some(spend.root), tree.root_at(2));
            assert!(!fixture.read(isSpentCall { serial: spend.serial }).await);
            withdraw(&fixture, &spend).await.reverts(InvalidProof {});
        }

        // The serial plus the field's modulus is the same input to the proof.
        let serial = identity(2).serial() + MODULUS;
        let alias = Spend { serial, ..valid(&honest) };
        withdraw(&fixture, &alias).await.reverts(NotInField { input: serial });
        assert_escrows_paid(&fixture, 1).await;
    }
);
