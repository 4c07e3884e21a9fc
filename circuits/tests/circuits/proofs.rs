//! Proving and verifying, with snarkjs on the other side.

use ark_bn254::{Fq, Fq2, G2Affine};
use ark_ff::PrimeField;
use fairtradex_circuits::{DEPTH, Error, MODULUS, Note, Proof, Prover, PublicInputs, VerifyingKey};
use ruint::aliases::U256;
use serde_json::{Value, json};

use crate::support::{PROVER, Statement, VKEY, Workspace, ZKEY, semaphore_prover};

fn verifies(proof: &Proof, public: &PublicInputs) -> bool {
    VerifyingKey::development().verify(proof, public)
}

#[test]
fn snarkjs_verifies_our_proof_and_only_for_its_inputs() {
    let (statement, workspace) = (Statement::sample(), Workspace::new());
    workspace.write("proof.json", statement.prove(&PROVER).to_snarkjs().to_string());
    let verify = |public: PublicInputs| {
        workspace.write("public.json", public.to_snarkjs().to_string());
        workspace.snarkjs(&format!("groth16 verify {VKEY} public.json proof.json"))
    };
    assert!(verify(statement.public).unwrap().contains("OK!"));
    let other = PublicInputs { binding: U256::ONE, ..statement.public };
    assert!(verify(other).unwrap_err().contains("Invalid proof"));
}

#[test]
fn we_verify_a_proof_by_snarkjs() {
    let (statement, workspace) = (Statement::sample(), Workspace::new());
    workspace.write("input.json", statement.circom_inputs().to_string());
    let prove =
        format!("groth16 fullprove input.json membership.wasm {ZKEY} proof.json public.json");
    workspace.snarkjs(&prove).unwrap();

    let proof = Proof::from_snarkjs(&workspace.read_json("proof.json")).unwrap();
    let public = PublicInputs::from_snarkjs(&workspace.read_json("public.json")).unwrap();
    assert_eq!(public, statement.public);
    assert!(verifies(&proof, &public));
}

#[test]
fn a_processor_without_avx512_makes_valid_proofs_of_both_circuits() {
    for (prover, statement) in
        [(Prover::development(), Statement::sample()), (semaphore_prover(), Statement::semaphore())]
    {
        let prover = prover.without_avx512();
        assert!(prover.verifying_key().verify(&statement.prove(&prover), &statement.public));
    }
}

#[test]
fn two_proofs_of_one_statement_share_no_word() {
    let statement = Statement::sample();
    let (first, second) = (statement.prove(&PROVER), statement.prove(&PROVER));
    assert!(first.0.iter().all(|word| !second.0.contains(word)));
}

#[test]
fn changing_any_public_input_fails_even_by_the_modulus() {
    let statement = Statement::sample();
    let (proof, public) = (statement.prove(&PROVER), statement.public);
    assert!(verifies(&proof, &public));
    for step in [U256::ONE, MODULUS] {
        assert!(!verifies(&proof, &PublicInputs { root: public.root + step, ..public }));
        assert!(!verifies(&proof, &PublicInputs { serial: public.serial + step, ..public }));
        assert!(!verifies(&proof, &PublicInputs { binding: public.binding + step, ..public }));
    }
}

#[test]
fn a_point_off_the_curve_unreduced_at_infinity_or_outside_the_subgroup_fails() {
    let statement = Statement::sample();
    let good = statement.prove(&PROVER);
    let fails_with = |at: usize, words: &[U256]| {
        let mut proof = good;
        proof.0[at..at + words.len()].copy_from_slice(words);
        !verifies(&proof, &statement.public)
    };
    for (at, word) in good.0.into_iter().enumerate() {
        assert!(fails_with(at, &[word + U256::ONE]));
        assert!(fails_with(at, &[word + U256::from_limbs(Fq::MODULUS.0)]));
    }
    for (at, len) in [(0, 2), (2, 4), (6, 2), (0, 8)] {
        assert!(fails_with(at, &vec![U256::ZERO; len]));
    }

    let stray =
        (1..).find_map(|x| G2Affine::get_point_from_x_unchecked(Fq2::from(x), true)).unwrap();
    assert!(!stray.is_in_correct_subgroup_assuming_on_curve());
    let words = [stray.x.c1, stray.x.c0, stray.y.c1, stray.y.c0];
    assert!(fails_with(2, &words.map(|word| U256::from_limbs(word.into_bigint().0))));
}

#[test]
fn a_wrong_sibling_turn_or_note_cannot_be_proved() {
    let Statement { note, path, .. } = Statement::sample();
    for level in 0..DEPTH {
        let mut wrong = [path.clone(), path.clone(), path.clone()];
        wrong[0].siblings[level] += U256::ONE;
        wrong[1].siblings[level] += MODULUS;
        wrong[2].index ^= 1 << level;
        for path in wrong {
            assert_eq!(PROVER.prove(&note, &path, U256::ONE), Err(Error::WrongPath));
        }
    }
    let stranger = Note::from_entropy(&[1; 64], &[2; 64]);
    assert_eq!(PROVER.prove(&stranger, &path, U256::ONE), Err(Error::WrongPath));
}

#[test]
fn the_binding_may_be_any_field_element_and_nothing_else() {
    let Statement { note, path, public } = Statement::sample();
    for binding in [U256::ZERO, MODULUS - U256::ONE] {
        let proof = PROVER.prove(&note, &path, binding).unwrap();
        assert!(verifies(&proof, &PublicInputs { binding, ..public }));
    }
    assert_eq!(PROVER.prove(&note, &path, MODULUS), Err(Error::NotInField(MODULUS)));
}

#[test]
fn json_of_another_shape_is_refused() {
    let proof = Proof(std::array::from_fn(|i| U256::from(i)));
    assert_eq!(Proof::from_snarkjs(&proof.to_snarkjs()), Ok(proof));
    let too_large = json!("9".repeat(78));
    for bad in [Value::Null, json!(1), json!(""), json!("0x1"), json!("1_0"), too_large] {
        assert!(Proof::from_snarkjs(&bad).is_err());
        assert!(PublicInputs::from_snarkjs(&json!(["1", "2", bad])).is_err());
    }
    for z in ["/pi_a/2", "/pi_b/2/0", "/pi_b/2/1", "/pi_c/2"] {
        let mut json = proof.to_snarkjs();
        *json.pointer_mut(z).unwrap() = json!("2");
        assert!(Proof::from_snarkjs(&json).is_err());
    }
    assert!(PublicInputs::from_snarkjs(&json!(["1", "2", "3", "4"])).is_err());
}
