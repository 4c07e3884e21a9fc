//! Poseidon, and what a note derives with it.

use ark_bn254::Fr;
use ark_ff::PrimeField;
use fairtradex_circuits::{MODULUS, Note, poseidon};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use ruint::aliases::U256;

use crate::support::Statement;

fn word(element: Fr) -> U256 {
    U256::from_limbs(element.into_bigint().0)
}

#[test]
fn poseidon_gives_circomlibs_known_values() {
    let hash = |left: u8, right: u8| poseidon(U256::from(left), U256::from(right)).to_string();
    assert_eq!(
        hash(1, 2),
        "7853200120776062878684798364095072458815029376092732009249414926327459813530"
    );
    assert_eq!(
        hash(3, 4),
        "14763215145315200506921711489642608356394854266165572616578112107564877678998"
    );
}

#[test]
fn a_serial_is_circomlibs_hash_of_k_alone() {
    let one = std::array::from_fn(|i| u8::from(i == 63));
    assert_eq!(
        Note::from_entropy(&one, &[7; 64]).serial().to_string(),
        "18586133768512220936620570745912940619677854269274689475585506675881198879027"
    );
}

#[test]
fn poseidon_reduces_inputs_outside_the_field() {
    assert_eq!(poseidon(MODULUS, U256::MAX), poseidon(U256::ZERO, U256::MAX % MODULUS));
}

#[test]
fn a_note_reduces_all_of_its_entropy() {
    let rng = &mut StdRng::seed_from_u64(4);
    let mut entropy = [[0; 64]; 2];
    entropy.iter_mut().for_each(|bytes| rng.fill(&mut bytes[..]));
    let note = Note::from_entropy(&entropy[0], &entropy[1]);

    let [k, r] = entropy.map(|bytes| Fr::from_be_bytes_mod_order(&bytes));
    assert_eq!(note.leaf(), poseidon(word(k), word(r)));
}

#[test]
fn debug_output_shows_no_secret() {
    let Statement { note, path, .. } = Statement::sample();
    assert_eq!(format!("{note:?}"), "Note { .. }");
    assert_eq!(format!("{path:?}"), format!("MerklePath {{ root: {:?}, .. }}", path.root));
}
