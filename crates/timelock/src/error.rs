//! Why a network, a beacon or a ciphertext was refused.

/// A check that failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The bytes are not a point of G2, or are its zero, under which every ciphertext is open.
    #[error("the public key is not a compressed point of BLS12-381's G2")]
    InvalidPublicKey,
    /// Rounds would have no times.
    #[error("the period must be at least one second")]
    ZeroPeriod,
    /// The signature is malformed, is another round's, or is another network's.
    #[error("the signature is not the network's for that round")]
    InvalidSignature,
    /// The ciphertext was altered, or made for another round or network.
    #[error("the beacon does not decrypt the ciphertext")]
    InvalidCiphertext,
    /// The file is not what [`to_age`](crate::to_age) writes for this network.
    #[error("it is not a binary age file with one tlock recipient of this network")]
    InvalidAgeFile,
}
