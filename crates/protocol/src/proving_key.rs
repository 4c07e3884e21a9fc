//! What an exchange's key hash says about its proving key.

use std::fmt;
use std::sync::LazyLock;

use alloy::primitives::{B256, b256, keccak256};
use alloy::sol_types::SolValue;
use fairtradex_circuits::{Circuit, KeyFile, SEMAPHORE_KEY, VerifyingKey};

/// How the contract names a verifying key.
pub fn key_hash(key: &VerifyingKey) -> B256 {
    keccak256(key.words().abi_encode())
}

/// Where a key came from, as far as its hash tells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyOrigin {
    /// The key that is built in. It is unsafe for real money.
    Development,
    /// The key of depth 26 from Semaphore's public ceremony.
    Semaphore,
    /// Any other, such as one from a deployer's own ceremony.
    Unknown,
}

impl KeyOrigin {
    /// The [`key_hash`] of Semaphore's key, with its scope fixed at 0.
    pub const SEMAPHORE_HASH: B256 =
        b256!("0x1681a17d0947d7139cbb32df69eec9a865e003bf982ac8a9860a6a66536dcc2a");

    /// The origin of the key with this [`key_hash`].
    pub fn of(hash: B256) -> Self {
        static DEVELOPMENT_HASH: LazyLock<B256> =
            LazyLock::new(|| key_hash(&VerifyingKey::development()));
        if hash == Self::SEMAPHORE_HASH {
            Self::Semaphore
        } else if hash == *DEVELOPMENT_HASH {
            Self::Development
        } else {
            Self::Unknown
        }
    }

    /// The circuit that its notes must be for. The prover loads only one key of Semaphore's, so any
    /// other key that it can use is for this project's circuit.
    pub fn circuit(self) -> Circuit {
        match self {
            Self::Semaphore => Circuit::Semaphore,
            Self::Development | Self::Unknown => Circuit::Membership,
        }
    }

    /// The published file that holds the key. The development key needs none, and an unknown key's
    /// must come from its deployer.
    pub fn file(self) -> Option<&'static KeyFile> {
        (self == Self::Semaphore).then_some(&SEMAPHORE_KEY)
    }
}

impl fmt::Display for KeyOrigin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Development => "the development key: unsafe for real money",
            Self::Semaphore => "Semaphore's key of depth 26, from its public ceremony",
            Self::Unknown => "a key of unknown origin: ask the deployer for its ceremony's record",
        })
    }
}
