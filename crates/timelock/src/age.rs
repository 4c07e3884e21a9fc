//! An age file (`age-encryption.org/v1`) with one tlock recipient and one chunk.
//!
//! A ciphertext holds only what varies in such a file: the wrapped key, the header's MAC, the payload's
//! nonce, the encrypted message and its tag.

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD as BASE64;
use chacha20poly1305::aead::Aead;
use chacha20poly1305::{ChaCha20Poly1305, KeyInit};
use hkdf::Hkdf;
use hmac::{Hmac, Mac};
use rand::Rng;
use rand::rngs::OsRng;
use sha2::Sha256;
use zeroize::Zeroizing;

use crate::error::Error;
use crate::ibe::{self, Key, WRAPPED_BYTES};
use crate::network::{Beacon, Network};

const MAC_BYTES: usize = 32;
const NONCE_BYTES: usize = 16;
const TAG_BYTES: usize = 16;
/// How much longer a ciphertext is than its message.
pub const OVERHEAD_BYTES: usize = WRAPPED_BYTES + MAC_BYTES + NONCE_BYTES + TAG_BYTES;
/// The size of one of age's chunks.
pub const MAX_MESSAGE_BYTES: usize = 64 << 10;

/// The cipher's nonce for a first chunk that is also the last.
const ONLY_CHUNK: [u8; 12] = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1];
const COLUMNS: usize = 64;

/// The parts of a ciphertext.
struct Parts<'a> {
    wrapped: &'a [u8; WRAPPED_BYTES],
    mac: &'a [u8; MAC_BYTES],
    nonce: &'a [u8; NONCE_BYTES],
    chunk: &'a [u8],
}

/// Encrypts `message` so that the beacon of `round` decrypts it. The result is [`OVERHEAD_BYTES`] longer.
/// A message of more than [`MAX_MESSAGE_BYTES`] does not compile.
pub fn encrypt<const N: usize>(network: &Network, round: u64, message: &[u8; N]) -> Vec<u8> {
    const { assert!(N <= MAX_MESSAGE_BYTES) };
    let (key, nonce) = (ibe::random_key(), OsRng.r#gen::<[u8; NONCE_BYTES]>());
    let wrapped = ibe::wrap(network, round, &key);
    let mac = header_mac(&key, &header(network, round, &wrapped)).finalize().into_bytes();
    let chunk = cipher(&key, &nonce).encrypt(&ONLY_CHUNK.into(), &message[..]);
    [&wrapped[..], &mac[..], &nonce[..], &chunk.expect("one chunk is within the cipher's limit")]
        .concat()
}

/// The message that was encrypted to `beacon`'s round.
///
/// # Errors
/// [`Error::InvalidCiphertext`] for any other bytes.
pub fn decrypt(network: &Network, beacon: &Beacon, ciphertext: &[u8]) -> Result<Vec<u8>, Error> {
    let open = || {
        let Parts { wrapped, mac, nonce, chunk } = Parts::of(ciphertext)?;
        let key = ibe::unwrap(beacon, wrapped)?;
        header_mac(&key, &header(network, beacon.round(), wrapped)).verify_slice(mac).ok()?;
        cipher(&key, nonce).decrypt(&ONLY_CHUNK.into(), chunk).ok()
    };
    open().ok_or(Error::InvalidCiphertext)
}

/// The binary age file of a ciphertext for `round`, as `tle` and tlock-js read it.
///
/// # Errors
/// [`Error::InvalidCiphertext`] if no message gives a ciphertext of that length.
pub fn to_age(network: &Network, round: u64, ciphertext: &[u8]) -> Result<Vec<u8>, Error> {
    let Parts { wrapped, mac, nonce, chunk } =
        Parts::of(ciphertext).ok_or(Error::InvalidCiphertext)?;
    let text = format!("{} {}\n", header(network, round, wrapped), BASE64.encode(mac));
    Ok([text.as_bytes(), nonce, chunk].concat())
}

/// The round and the ciphertext in a binary age file.
///
/// # Errors
/// [`Error::InvalidAgeFile`] unless [`to_age`] gives the same file back.
pub fn from_age(network: &Network, file: &[u8]) -> Result<(u64, Vec<u8>), Error> {
    let read = || {
        // The version, the recipient, three lines of the wrapped key, the MAC, and the payload.
        let lines: Vec<_> = file.splitn(7, |&byte| byte == b'\n').collect();
        let [_, recipient, key @ .., mac, payload] = &lines[..] else { return None };
        let round = str::from_utf8(recipient).ok()?.split(' ').nth(2)?.parse().ok()?;
        let wrapped = BASE64.decode(key.concat()).ok()?;
        let mac = BASE64.decode(mac.strip_prefix(b"--- ")?).ok()?;
        let ciphertext = [&wrapped[..], &mac[..], payload].concat();
        (to_age(network, round, &ciphertext).ok()? == file).then_some((round, ciphertext))
    };
    read().ok_or(Error::InvalidAgeFile)
}

impl<'a> Parts<'a> {
    fn of(ciphertext: &'a [u8]) -> Option<Self> {
        let (wrapped, rest) = ciphertext.split_first_chunk()?;
        let (mac, rest) = rest.split_first_chunk()?;
        let (nonce, chunk) = rest.split_first_chunk()?;
        let message_bytes = chunk.len().checked_sub(TAG_BYTES)?;
        (message_bytes <= MAX_MESSAGE_BYTES).then_some(Self { wrapped, mac, nonce, chunk })
    }
}

/// The file's text as far as its MAC covers it.
fn header(network: &Network, round: u64, wrapped: &[u8]) -> String {
    let hash: String = network.hash().iter().map(|byte| format!("{byte:02x}")).collect();
    let mut text = format!("age-encryption.org/v1\n-> tlock {round} {hash}\n");
    // Four characters stand for three bytes.
    for line in wrapped.chunks(COLUMNS / 4 * 3) {
        text += &BASE64.encode(line);
        text.push('\n');
    }
    text + "---"
}

fn header_mac(key: &Key, header: &str) -> Hmac<Sha256> {
    let mac = <Hmac<Sha256> as Mac>::new_from_slice(&derive(key, &[], "header")[..]);
    mac.expect("HMAC takes a key of any length").chain_update(header)
}

fn cipher(key: &Key, nonce: &[u8; NONCE_BYTES]) -> ChaCha20Poly1305 {
    ChaCha20Poly1305::new((&*derive(key, nonce, "payload")).into())
}

fn derive(key: &Key, salt: &[u8], purpose: &str) -> Zeroizing<[u8; 32]> {
    let mut derived = Zeroizing::new([0; 32]);
    Hkdf::<Sha256>::new(Some(salt), &key[..])
        .expand(purpose.as_bytes(), &mut derived[..])
        .expect("32 bytes are within HKDF's limit");
    derived
}
