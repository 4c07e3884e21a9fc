//! What this crate refuses, and why.

use ruint::aliases::U256;

use crate::limits::{DEPTH, MAX_ZKEY_BYTES};

/// Why a tree, a proof or a key could not be made or read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A leaf, a root or a binding is at or above [`MODULUS`](crate::MODULUS).
    #[error("{0} is not below the modulus of BN254's scalar field")]
    NotInField(U256),
    /// The leaves do not fit.
    #[error("the tree holds at most 2^{DEPTH} leaves")]
    TreeFull,
    /// The bytes are not what [`Tree::to_bytes`](crate::Tree::to_bytes) wrote.
    #[error("the saved tree is damaged or from another version: delete it and sync again")]
    DamagedTree,
    /// The path belongs to another leaf or another tree.
    #[error("the Merkle path does not lead from this note to its root: sync the tree again")]
    WrongPath,
    /// The note is for one circuit and the proving key for the other.
    #[error("the note is of another kind than this proving key spends: use the exchange's own key")]
    OtherKindOfNote,
    /// The JSON does not have the shape that snarkjs writes.
    #[error("expected {0}, as snarkjs writes it")]
    NotSnarkjsJson(&'static str),
    /// The proving key is unusable.
    #[error(transparent)]
    Key(#[from] KeyError),
}

/// Why a proving key is unusable.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum KeyError {
    /// The file is longer than [`MAX_ZKEY_BYTES`].
    #[error("the proving key is over the limit of {MAX_ZKEY_BYTES} bytes: is it the right file?")]
    TooLarge,
    /// The file is of another kind.
    #[error("the proving key is not a zkey: give the .zkey file that the ceremony ended with")]
    NotZkey,
    /// The file ends early.
    #[error("the proving key is truncated: copy or download it again")]
    Truncated,
    /// The key is for other constraints, another curve or another proof system.
    #[error(
        "the proving key is not a Groth16 key for this circuit: give semaphore-26.zkey, or make one \
         from circuits/artifacts/membership.r1cs, as in docs/ceremony.md"
    )]
    OtherCircuit,
    /// The key is Semaphore's for a tree of this depth, which is not [`DEPTH`].
    #[error(
        "the proving key is Semaphore's for depth {0}, and the tree has depth {DEPTH}. A deeper key \
         lets one deposit be spent twice, and a shallower one reaches no note: give semaphore-26.zkey"
    )]
    SemaphoreDepth(u32),
    /// The key has Semaphore's public values, but is not [`SEMAPHORE_KEY`](crate::SEMAPHORE_KEY).
    #[error(
        "the proving key looks like Semaphore's, but its hash is not the pinned one. It is damaged, or \
         from another ceremony or release, and earlier releases let anyone forge a path: give \
         semaphore-26.zkey of release 4.13.0"
    )]
    NotSemaphoresKey,
    /// The key is the unsecured output of `snarkjs groth16 setup`.
    #[error(
        "the proving key has no contribution, so anyone could forge proofs: \
         run `snarkjs zkey contribute`, as in docs/ceremony.md"
    )]
    NoContribution,
    /// The key's parts are invalid or do not belong together.
    #[error("the proving key is damaged: get it again, and check it with `snarkjs zkey verify`")]
    Damaged,
}
