//! Checking that an exchange runs code that this release knows.
//!
//! Any contract can answer `params()` and `keyHash()` as a real exchange would. [`inspect`] looks at the
//! code itself, piece by piece, and at the transaction that created it.
//! [`Exchange::check_code`](crate::exchange::Exchange::check_code) does so before money first goes in.

mod builds;
mod creation;
mod gate;
mod inspection;
mod solidity;
mod stylus;
mod verdict;

pub use creation::{Creation, find_creation};
pub(crate) use gate::CodeGate;
pub use gate::CodePolicy;
pub use inspection::inspect;
pub use stylus::{creation_code, is_known_program};
pub use verdict::{Piece, UNCHECKED, Verdict};
