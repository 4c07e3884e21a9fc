//! Boneh and Franklin's identity-based encryption of one key, with the hashes that tlock chose.
//!
//! The `tlock` crate has the same scheme, but it panics on a bad ciphertext and drops a key's trailing zeros.

use ark_bls12_381::{Bls12_381, Fr, G2Affine};
use ark_ec::pairing::{Pairing, PairingOutput};
use ark_ec::{AffineRepr, CurveGroup};
use ark_serialize::CanonicalDeserialize;
use rand::Rng;
use rand::rngs::OsRng;
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

use crate::network::{Beacon, Network, PUBLIC_KEY_BYTES, identity_of, read_point, to_bytes};

const KEY_BYTES: usize = 16;
/// The point U, then V and W.
pub const WRAPPED_BYTES: usize = PUBLIC_KEY_BYTES + 2 * KEY_BYTES;
/// An element of the pairing's target group: twelve of the base field.
const TARGET_BYTES: usize = 12 * 48;

/// An age file's key.
pub type Key = Zeroizing<[u8; KEY_BYTES]>;

pub fn random_key() -> Key {
    Zeroizing::new(OsRng.r#gen())
}

/// Encrypts `key` so that the beacon of `round` decrypts it.
pub fn wrap(network: &Network, round: u64, key: &Key) -> Vec<u8> {
    let sigma = random_key();
    let r = h3(&sigma, key);
    let u: [u8; PUBLIC_KEY_BYTES] = to_bytes(&(G2Affine::generator() * r).into_affine());
    let shared = Bls12_381::pairing(identity_of(round) * r, network.key);
    [&u[..], &xor(&sigma[..], &h2(&shared))[..], &xor(&key[..], &h4(&sigma))[..]].concat()
}

/// The key that [`wrap`] encrypted, or none if these bytes are anything else.
pub fn unwrap(beacon: &Beacon, wrapped: &[u8; WRAPPED_BYTES]) -> Option<Key> {
    let (u, rest) = wrapped.split_at(PUBLIC_KEY_BYTES);
    let (v, w) = rest.split_at(KEY_BYTES);
    let u: G2Affine = read_point(u)?;
    let sigma = xor(v, &h2(&Bls12_381::pairing(beacon.signature, u)));
    let key = xor(w, &h4(&sigma));
    (G2Affine::generator() * h3(&sigma, &key) == u).then_some(key)
}

/// tlock writes the element with its most significant byte first, and arkworks with its least.
fn h2(shared: &PairingOutput<Bls12_381>) -> [u8; 32] {
    let mut bytes = Zeroizing::new(to_bytes::<TARGET_BYTES>(shared));
    bytes.reverse();
    Sha256::new().chain_update("IBE-H2").chain_update(&bytes[..]).finalize().into()
}

/// Draws 255 bits until they are below the group's order, which nine in ten draws are.
fn h3(sigma: &Key, key: &Key) -> Fr {
    let seed = Sha256::new().chain_update("IBE-H3").chain_update(&sigma[..]);
    let seed = seed.chain_update(&key[..]).finalize();
    let draw = |count: u16| {
        let hash = Sha256::new().chain_update(count.to_le_bytes()).chain_update(seed);
        let mut bytes: [u8; 32] = hash.finalize().into();
        bytes[0] >>= 1;
        bytes.reverse();
        Fr::deserialize_compressed(&bytes[..]).ok()
    };
    (1..u16::MAX).find_map(draw).expect("one of 65,534 draws is below the order")
}

fn h4(sigma: &Key) -> [u8; 32] {
    Sha256::new().chain_update("IBE-H4").chain_update(&sigma[..]).finalize().into()
}

fn xor(bytes: &[u8], mask: &[u8; 32]) -> Key {
    Zeroizing::new(std::array::from_fn(|at| bytes[at] ^ mask[at]))
}
