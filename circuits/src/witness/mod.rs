//! Computing a circuit's wires from its inputs.
//!
//! circom makes a WASM program for this, which takes longer to compile than many proofs. The code here
//! computes the same values directly, in the order in which circom numbers them. The tests compare the two.

pub mod membership;
pub mod semaphore;
#[cfg(test)]
mod solver;
#[cfg(test)]
mod tests;
