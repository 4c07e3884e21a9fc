//! What every program that speaks to a FairTraDEX exchange must agree on: the ABI, the hashes, amounts,
//! the keys that a mnemonic derives, the exchange's history, and the relayers' messages.
//!
//! Nothing here reads a file, a socket or a clock. `fairtradex-sdk` does that.

pub mod abi;
pub mod api;
pub mod encoding;
pub mod envelope;
pub mod keys;
pub mod ledger;
pub mod note_index;
pub mod phrase;
pub mod proving_key;
pub mod revert;
pub mod text;
pub mod units;
pub mod version;
