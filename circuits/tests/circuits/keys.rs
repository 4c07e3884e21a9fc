//! Keys from a ceremony, and files that only look like one.

use fairtradex_circuits::{Error, KeyError, MAX_ZKEY_BYTES, Prover, VerifyingKey};

use crate::support::{PROVER, Statement, VKEY, Workspace, ZKEY, section_start};

static DEVELOPMENT: &[u8] = include_bytes!("../../artifacts/development-UNSAFE.zkey");

// Offsets in the header, which is section 2.
const BETA_2: usize = 84 + 2 * 64;
const GAMMA_2: usize = BETA_2 + 128;
const DELTA_1: usize = GAMMA_2 + 128;
const DELTA_2: usize = DELTA_1 + 64;

fn refusal(bytes: &[u8]) -> KeyError {
    match Prover::from_zkey(bytes) {
        Err(Error::Key(error)) => error,
        other => panic!("not refused as a key: {other:?}"),
    }
}

/// The development key after `change` has had the bytes from the start of a section onwards.
fn changed(section: u8, change: impl FnOnce(&mut [u8])) -> Vec<u8> {
    let mut bytes = DEVELOPMENT.to_vec();
    change(&mut bytes[section_start(DEVELOPMENT, section)..]);
    bytes
}

#[test]
fn proofs_under_one_key_fail_under_another() {
    let workspace = Workspace::new();
    workspace.snarkjs(&format!("zkey contribute {ZKEY} second.zkey --entropy=test")).unwrap();
    let second = Prover::from_zkey(&workspace.read("second.zkey")).unwrap();
    assert_ne!(second.verifying_key().words(), PROVER.verifying_key().words());
    assert_eq!(second.self_test(), Ok(()));

    let statement = Statement::sample();
    for (own, other) in [(&second, &*PROVER), (&*PROVER, &second)] {
        let proof = statement.prove(own);
        assert!(own.verifying_key().verify(&proof, &statement.public));
        assert!(!other.verifying_key().verify(&proof, &statement.public));
    }
}

#[test]
fn the_keys_words_are_snarkjs_export_in_the_contracts_order() {
    let json = Workspace::new().read_json(VKEY);
    let g1 = |name: String| [0, 1].map(|i| format!("/{name}/{i}"));
    let g2 = |name| ["0/1", "0/0", "1/1", "1/0"].map(|part| format!("/vk_{name}_2/{part}"));
    let expected: Vec<_> = (g1("vk_alpha_1".into()).into_iter())
        .chain(["beta", "gamma", "delta"].into_iter().flat_map(g2))
        .chain((0..4).flat_map(|i| g1(format!("IC/{i}"))))
        .map(|pointer| json.pointer(&pointer).unwrap().as_str().unwrap())
        .collect();
    assert_eq!(VerifyingKey::development().words().map(|word| word.to_string())[..], expected);
    assert_eq!(PROVER.verifying_key(), &VerifyingKey::development());
}

#[test]
fn a_truncated_key_is_refused() {
    let ends =
        (1..=10).map(|id| section_start(DEVELOPMENT, id)).flat_map(|at| [at - 12, at - 1, at]);
    for len in ends.chain([8, DEVELOPMENT.len() / 2, DEVELOPMENT.len() - 1]) {
        assert_eq!(refusal(&DEVELOPMENT[..len]), KeyError::Truncated, "{len}");
    }
    let mut endless = DEVELOPMENT.to_vec();
    endless[16..24].fill(0xff);
    assert_eq!(refusal(&endless), KeyError::Truncated);
}

#[test]
fn an_oversized_file_or_one_of_another_kind_is_refused() {
    assert_eq!(refusal(&vec![0; MAX_ZKEY_BYTES + 1]), KeyError::TooLarge);
    assert_eq!(refusal(b""), KeyError::NotZkey);
    assert_eq!(refusal(&Workspace::new().read("membership.r1cs")), KeyError::NotZkey);
}

#[test]
fn a_real_key_of_another_circuit_is_refused() {
    let workspace = Workspace::new();
    let source = "pragma circom 2.0.0; template T() { signal input x; signal output y <== x * x; }";
    workspace.write("square.circom", format!("{source} component main = T();"));
    assert!(
        workspace.command("circom2").args(["square.circom", "--r1cs"]).status().unwrap().success()
    );
    workspace.snarkjs("powersoftau new bn128 2 new.ptau").unwrap();
    workspace.snarkjs("powersoftau prepare phase2 new.ptau final.ptau").unwrap();
    workspace.snarkjs("groth16 setup square.r1cs final.ptau square.zkey").unwrap();
    assert_eq!(refusal(&workspace.read("square.zkey")), KeyError::OtherCircuit);
}

#[test]
fn another_protocol_curve_size_or_coefficient_is_refused() {
    for (section, at) in [(1, 0), (2, 4), (2, 72), (4, 8), (4, 16)] {
        assert_eq!(refusal(&changed(section, |bytes| bytes[at] ^= 2)), KeyError::OtherCircuit);
    }
}

#[test]
fn a_key_with_no_contribution_is_refused() {
    let key = changed(2, |header| header.copy_within(GAMMA_2..DELTA_1, DELTA_2));
    assert_eq!(refusal(&key), KeyError::NoContribution);
}

#[test]
fn a_changed_point_in_any_section_is_refused() {
    let header = [84, 84 + 64, BETA_2, GAMMA_2, DELTA_1, DELTA_2].map(|at| (2, at));
    for (section, at) in header.into_iter().chain([3, 5, 6, 7, 8, 9].map(|section| (section, 128)))
    {
        assert_eq!(refusal(&changed(section, |bytes| bytes[at] ^= 1)), KeyError::Damaged);
        assert_eq!(refusal(&changed(section, |b| b[at..at + 32].fill(0xff))), KeyError::Damaged);
    }
}

#[test]
fn a_key_that_would_not_blind_its_proofs_is_refused() {
    for delta in [DELTA_1..DELTA_2, DELTA_2..DELTA_2 + 128] {
        assert_eq!(refusal(&changed(2, |header| header[delta].fill(0))), KeyError::Damaged);
    }
}

#[test]
fn a_repeated_or_unknown_section_and_trailing_bytes_are_refused() {
    for id in [0, 2, 11] {
        let mut key = DEVELOPMENT.to_vec();
        key[section_start(DEVELOPMENT, 1) - 12] = id;
        assert_eq!(refusal(&key), KeyError::Damaged);
    }
    assert_eq!(refusal(&[DEVELOPMENT, b"\n"].concat()), KeyError::Damaged);
}

#[test]
fn a_key_whose_points_do_not_belong_together_gives_no_proof() {
    let prover = Prover::from_zkey(&changed(9, |points| points.copy_within(..64, 64))).unwrap();
    assert_eq!(prover.self_test(), Err(KeyError::Damaged.into()));
}
