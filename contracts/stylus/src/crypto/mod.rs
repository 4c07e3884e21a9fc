//! Hashes, signatures and proofs. None of them reads the storage.

pub mod field;
pub mod groth16;
pub mod hashes;
pub mod poseidon;
pub mod signatures;
