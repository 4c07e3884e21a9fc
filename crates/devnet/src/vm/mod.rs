//! revm with Arbitrum's rules, and with frames that run WASM or a system contract.

mod handler;
mod machine;

pub use machine::{MAX_GAS, Vm};
