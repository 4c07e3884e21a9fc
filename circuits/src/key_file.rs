//! Published proving keys that are known by their hash.

use ruint::uint;
use sha2::{Digest, Sha256};

/// A published file, which may be taken from anyone because its hash is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KeyFile {
    /// Its name where it is published.
    pub name: &'static str,
    /// Its length in bytes.
    pub len: usize,
    /// Its SHA-256 hash.
    pub sha256: [u8; 32],
}

/// Semaphore's key of depth 26, from release 4.13.0 of its artifacts. Proving needs no other file.
pub const SEMAPHORE_KEY: KeyFile = KeyFile {
    name: "semaphore-26.zkey",
    len: 4_595_368,
    sha256: uint!(0x8c358355090cd238acdd0b519004d84012f8b98a3c017c1926d93be9a0e8d401_U256)
        .to_be_bytes(),
};

impl KeyFile {
    /// Whether `bytes` are this file.
    pub fn matches(&self, bytes: &[u8]) -> bool {
        bytes.len() == self.len && Sha256::digest(bytes)[..] == self.sha256
    }
}
