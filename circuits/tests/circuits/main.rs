//! The circuit, its keys and its prover, checked against snarkjs and naive implementations.

mod hashing;
mod keys;
mod proofs;
mod semaphore;
mod support;
mod tree;
