//! Semaphore's notes, key and proofs, with Semaphore's own packages on the other side.

use std::process::Command;
use std::{array, fs};

use fairtradex_circuits::{
    Circuit, DEPTH, Error, KeyError, MODULUS, Note, Proof, Prover, PublicInputs, SEMAPHORE_KEY,
    SemaphoreInputs, poseidon,
};
use ruint::aliases::U256;
use ruint::uint;
use serde_json::json;

use crate::support::{
    PROVER, SECRET, Statement, Workspace, entropy, section_start, semaphore_file, semaphore_prover,
};

/// The order of Baby Jubjub's base point.
const ORDER: U256 =
    uint!(2736030358979909402780800718157159386076813972158567259200215660948447373041_U256);

/// Prints the secret scalar, the commitment and the nullifier for scope 0 of some identities, and of
/// the least and the greatest secrets.
const IDENTITIES: &str = r#"
    const { Identity } = require("@semaphore-protocol/identity");
    const { Base8, mulPointEscalar, subOrder } = require("@zk-kit/baby-jubjub");
    const { poseidon2 } = require("poseidon-lite/poseidon2");
    const made = Array.from({ length: 8 }, (_, i) => new Identity(`identity ${i}`));
    const edges = [0n, 1n, 8n, subOrder - 1n].map((secretScalar) => ({
        secretScalar,
        commitment: Identity.generateCommitment(mulPointEscalar(Base8, secretScalar)),
    }));
    const row = (it) => [it.secretScalar, it.commitment, poseidon2([0n, it.secretScalar])].map(String);
    console.log(JSON.stringify([...made, ...edges].map(row)));
"#;

fn honest_inputs() -> SemaphoreInputs {
    let Statement { path, public, .. } = Statement::semaphore();
    SemaphoreInputs {
        secret: SECRET,
        length: U256::from(DEPTH),
        siblings: path.siblings,
        is_right: array::from_fn(|level| U256::from(path.index >> level & 1)),
        message: public.binding,
        scope: U256::ZERO,
    }
}

/// A folder that also has Semaphore's witness program, proving key and verifying key.
fn workspace() -> Workspace {
    let workspace = Workspace::new();
    for extension in ["wasm", "zkey", "json"] {
        let file = fs::read(semaphore_file(&format!("semaphore-26.{extension}"))).unwrap();
        workspace.write(&format!("semaphore.{extension}"), file);
    }
    workspace
}

fn refusal(zkey: &[u8]) -> KeyError {
    match Prover::from_zkey(zkey) {
        Err(Error::Key(error)) => error,
        other => panic!("not refused as a key: {other:?}"),
    }
}

#[test]
fn leaves_and_serials_equal_those_of_semaphores_packages() {
    let mut node = Command::new("node");
    let output = node.current_dir(env!("CARGO_MANIFEST_DIR")).args(["-e", IDENTITIES]).output();
    let output = output.expect("the tests need Node");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let rows: Vec<[String; 3]> = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(rows.len(), 12);
    for row in rows {
        let [secret, commitment, nullifier] = row.map(|text| text.parse::<U256>().unwrap());
        for number in [secret, secret + ORDER] {
            let note = Note::semaphore(&entropy(number));
            assert_eq!((note.leaf(), note.serial()), (commitment, nullifier), "{number}");
        }
    }
}

#[test]
fn snarkjs_verifies_our_proofs_for_their_own_scope_and_we_only_for_scope_0() {
    let (statement, prover, workspace) = (Statement::semaphore(), semaphore_prover(), workspace());
    let snarkjs_verifies = |proof: &Proof, public: &PublicInputs, scope: u8| {
        let values = [public.root, public.serial, public.binding, U256::from(scope)];
        workspace.write("proof.json", proof.to_snarkjs().to_string());
        workspace.write("public.json", json!(values.map(|it| it.to_string())).to_string());
        workspace.snarkjs("groth16 verify semaphore.json public.json proof.json").is_ok()
    };
    assert!(snarkjs_verifies(&statement.prove(&prover), &statement.public, 0));

    let (proof, public) =
        prover.attempt_semaphore(&SemaphoreInputs { scope: U256::ONE, ..honest_inputs() }).unwrap();
    assert_ne!(public.serial, statement.public.serial);
    assert!(snarkjs_verifies(&proof, &public, 1));
    assert!(!snarkjs_verifies(&proof, &public, 0));
    assert!(!prover.verifying_key().verify(&proof, &public));
}

#[test]
fn we_verify_a_proof_by_snarkjs() {
    let (statement, workspace) = (Statement::semaphore(), workspace());
    workspace.write("input.json", statement.circom_inputs().to_string());
    let prove = "groth16 fullprove input.json semaphore.wasm semaphore.zkey proof.json public.json";
    workspace.snarkjs(prove).unwrap();
    let proof = Proof::from_snarkjs(&workspace.read_json("proof.json")).unwrap();
    assert!(semaphore_prover().verifying_key().verify(&proof, &statement.public));
}

#[test]
fn a_secret_plus_the_order_has_the_same_leaf_and_another_serial_but_no_proof() {
    let (prover, honest) = (semaphore_prover(), Statement::semaphore().public);
    let attempt = |secret| {
        let (proof, public) =
            prover.attempt_semaphore(&SemaphoreInputs { secret, ..honest_inputs() }).unwrap();
        assert_eq!(public.root, honest.root);
        (public.serial == honest.serial, prover.verifying_key().verify(&proof, &public))
    };
    assert_eq!(attempt(SECRET), (true, true));
    // Up to the last multiple that is in the field, where the comparison with the order wraps around.
    for times in 1..=7 {
        assert_eq!(attempt(SECRET + ORDER * U256::from(times)), (false, false), "{times}");
    }
}

/// Earlier releases of Semaphore did not hold a path's turns to 0 or 1. With any other turn, the two
/// children can be any pair whose sum is right, so a stranger's node can stand in for a member's.
#[test]
fn a_turn_that_is_not_binary_leads_a_stranger_to_the_root_but_gives_no_proof_at_any_level() {
    let (prover, Statement { note, path, .. }) = (semaphore_prover(), Statement::semaphore());
    let minus = |a: U256, b: U256| a.add_mod(MODULUS - b, MODULUS);
    let (mut member, mut stranger) = (note.leaf(), Note::semaphore(&entropy(U256::ONE)).leaf());
    for (level, &sibling) in path.siblings.iter().enumerate() {
        let ordered =
            |node| if path.index >> level & 1 == 1 { (sibling, node) } else { (node, sibling) };
        let (left, right) = ordered(member);
        let mut inputs = SemaphoreInputs { secret: U256::ONE, ..honest_inputs() };
        inputs.siblings[level] = minus(left.add_mod(right, MODULUS), stranger);
        let span = minus(inputs.siblings[level], stranger).inv_mod(MODULUS).unwrap();
        inputs.is_right[level] = minus(left, stranger).mul_mod(span, MODULUS);

        let (proof, public) = prover.attempt_semaphore(&inputs).unwrap();
        assert_eq!(public.root, path.root);
        assert!(!prover.verifying_key().verify(&proof, &public), "level {level}");
        (member, stranger) =
            (poseidon(left, right), poseidon(ordered(stranger).0, ordered(stranger).1));
    }
}

/// A path may stop at a node whose children are a public key. This shows that an empty subtree is never
/// the second half of one for free: 0 is not the y of a key, and no empty node is a point at all.
#[test]
fn no_node_of_the_empty_tree_is_the_hash_of_a_point() {
    let on_curve = |x: U256, y: U256| {
        let (times, plus) =
            (|a: U256, b| a.mul_mod(b, MODULUS), |a: U256, b| a.add_mod(b, MODULUS));
        let (xx, yy) = (times(x, x), times(y, y));
        plus(times(U256::from(168_700), xx), yy)
            == plus(U256::ONE, times(U256::from(168_696), times(xx, yy)))
    };
    assert!(on_curve(U256::ZERO, U256::ONE));
    let mut empty = U256::ZERO;
    for _ in 0..DEPTH {
        assert!(!on_curve(empty, empty));
        empty = poseidon(empty, empty);
    }
}

#[test]
fn a_note_is_proved_only_with_a_key_of_its_own_circuit_and_on_its_own_path() {
    let (prover, own, other) = (semaphore_prover(), Statement::semaphore(), Statement::sample());
    assert_eq!(prover.verifying_key().circuit(), Circuit::Semaphore);
    assert!(!prover.verifying_key().descends_from_development());
    assert_eq!(prover.self_test(), Ok(()));
    assert_eq!(prover.prove(&other.note, &other.path, U256::ONE), Err(Error::OtherKindOfNote));
    assert_eq!(PROVER.prove(&own.note, &own.path, U256::ONE), Err(Error::OtherKindOfNote));
    assert_eq!(PROVER.attempt_semaphore(&honest_inputs()), Err(Error::OtherKindOfNote));
    assert_eq!(prover.prove(&own.note, &other.path, U256::ONE), Err(Error::WrongPath));
    assert_eq!(prover.prove(&own.note, &own.path, MODULUS), Err(Error::NotInField(MODULUS)));
}

#[test]
fn semaphores_key_of_every_other_depth_is_refused_with_the_reason() {
    for depth in (1..=32).filter(|&depth| depth != 26) {
        let error = refusal(&fs::read(semaphore_file(&format!("semaphore-{depth}.zkey"))).unwrap());
        assert_eq!(error, KeyError::SemaphoreDepth(depth));
        assert!(error.to_string().contains("one deposit be spent twice"));
    }
}

#[test]
fn a_change_anywhere_in_semaphores_key_is_refused() {
    let zkey = fs::read(semaphore_file(SEMAPHORE_KEY.name)).unwrap();
    assert!(SEMAPHORE_KEY.matches(&zkey));
    for section in 1..=10 {
        let mut changed = zkey.clone();
        let start = section_start(&zkey, section);
        changed[start..][..if section == 1 { 4 } else { 76 }].fill(0xff);
        assert_eq!(refusal(&changed), KeyError::NotSemaphoresKey, "section {section}");
    }
    assert_eq!(refusal(&zkey[..zkey.len() - 1]), KeyError::Truncated);
}
