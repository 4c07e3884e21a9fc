//! The FairTraDEX exchange as an Arbitrum Stylus program.
//!
//! `IFairTraDEX.sol` gives each function's reverts and events in order. Each module below uses only
//! those that are listed after it.
//!
//! | module | job |
//! |---|---|
//! | `router`, `argument` | the public functions |
//! | `operations` | what each function does: checks, then state, then events, then transfers |
//! | `state` | the storage |
//! | `tokens` | moving tokens and the native coin, and what is assumed of them |
//! | `instance`, `deposit_code` | what is fixed at deployment |
//! | `crypto` | hashes, signatures and proofs |
//! | `guard`, `gas`, `abi`, `host` | re-entry, gas allowances, the interface's types, the host's calls |
//!
//! Arithmetic is checked: an overflow traps, which reverts the call.

// Only the WASM build has an entry point, from which the rest is reached.
#![cfg_attr(not(target_arch = "wasm32"), allow(dead_code))]

extern crate alloc;

mod abi;
mod argument;
mod crypto;
mod deposit_code;
mod gas;
mod guard;
mod host;
mod instance;
mod operations;
mod router;
mod state;
mod tokens;
