//! Feeds a keeper's readers what anyone may post or serve. Nothing may panic, and whatever a reader takes
//! must be the one encoding of what it returns.
//!
//! Random bytes never get past a pairing or a MAC, so most modes start from something valid.

#![no_main]

#[path = "../../crates/protocol/src/envelope/layout.rs"]
#[expect(dead_code, reason = "one error is made only by the protocol crate")]
mod layout;

use std::sync::LazyLock;

use fairtradex_timelock::{self as timelock, Beacon, LocalNetwork, Network};
use layout::{Contents, ENVELOPE_BYTES, Label, PLAINTEXT_BYTES, Subject};

const ROUND: u64 = 1_000;
const SUBJECTS: [Subject; 2] = [Subject::Serial([7; 32]), Subject::Maker([9; 20])];

struct Valid {
    network: Network,
    signature: [u8; timelock::SIGNATURE_BYTES],
    beacon: Beacon,
    /// One for each of [`SUBJECTS`].
    envelopes: [[u8; ENVELOPE_BYTES]; 2],
    age_file: Vec<u8>,
}

static VALID: LazyLock<Valid> = LazyLock::new(|| {
    let local = LocalNetwork::default();
    let (network, signature) = (local.network().clone(), local.sign(ROUND));
    let envelopes = SUBJECTS.map(|subject| {
        let contents = Contents::read(subject, &[0; PLAINTEXT_BYTES]).unwrap();
        layout::seal(&network, ROUND, &contents).unwrap()
    });
    let age_file = timelock::to_age(&network, ROUND, layout::ciphertext(&envelopes[0])).unwrap();
    Valid {
        beacon: network.verify(ROUND, &signature).unwrap(),
        network,
        signature,
        envelopes,
        age_file,
    }
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [mode, data @ ..] = data else { return };
    let kind = usize::from(mode & 1);
    // A pairing takes a thousand times as long as a parser, so few inputs get one.
    match mode >> 1 {
        0 => altered_envelope(kind, data),
        1 => sealed_plaintext(kind, &padded(data)),
        2 => altered_signature(data),
        3..32 => _ = layout::open(&VALID.network, &VALID.beacon, &padded(data)),
        32..64 => altered_age_file(data),
        _ => {
            plaintext(kind, data);
            plaintext(kind, &padded::<PLAINTEXT_BYTES>(data));
        }
    }
});

fn plaintext(kind: usize, bytes: &[u8]) {
    if let Ok(contents) = Contents::read(SUBJECTS[kind], bytes) {
        assert_eq!(contents.write().unwrap(), bytes);
    }
}

/// Any plaintext, properly encrypted, as someone with a commit of their own could post it.
fn sealed_plaintext(kind: usize, bytes: &[u8; PLAINTEXT_BYTES]) {
    let (ciphertext, mut envelope) =
        (timelock::encrypt(&VALID.network, ROUND, bytes), VALID.envelopes[kind]);
    envelope[ENVELOPE_BYTES - ciphertext.len()..].copy_from_slice(&ciphertext);
    let opened = layout::open(&VALID.network, &VALID.beacon, &envelope);
    assert_eq!(opened, Contents::read(SUBJECTS[kind], bytes));
}

/// Only the subject and the format are not authenticated. The signature inside covers those.
fn altered_envelope(kind: usize, edits: &[u8]) {
    let original = &VALID.envelopes[kind];
    let envelope = padded(&edited(original, edits));
    if layout::open(&VALID.network, &VALID.beacon, &envelope).is_ok() {
        assert_eq!(Label::read(&envelope).unwrap().beacon_round, ROUND);
        assert_eq!(layout::ciphertext(&envelope), layout::ciphertext(original));
    }
}

fn altered_signature(edits: &[u8]) {
    let signature = edited(&VALID.signature, edits);
    assert_eq!(VALID.network.verify(ROUND, &signature).is_ok(), signature == VALID.signature);
}

fn altered_age_file(edits: &[u8]) {
    let file = edited(&VALID.age_file, edits);
    if let Ok((round, ciphertext)) = timelock::from_age(&VALID.network, &file) {
        assert_eq!(timelock::to_age(&VALID.network, round, &ciphertext).unwrap(), file);
    }
}

/// Each edit is a place and a mask for the byte there. A mask of zero cuts the bytes off at that place.
fn edited(original: &[u8], edits: &[u8]) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for &[high, low, mask] in edits.as_chunks().0 {
        let at = usize::from(u16::from_be_bytes([high, low])) % original.len();
        match bytes.get_mut(at) {
            Some(byte) if mask != 0 => *byte ^= mask,
            _ => bytes.truncate(at),
        }
    }
    bytes
}

fn padded<const N: usize>(bytes: &[u8]) -> [u8; N] {
    std::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0))
}
