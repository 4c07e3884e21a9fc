//! The FairTraDEX exchange as an Arbitrum Stylus program. Start at `exchange/mod.rs`.

// Only the WASM build has an entry point, from which the rest is reached.
#![cfg_attr(not(target_arch = "wasm32"), allow(dead_code))]

extern crate alloc;

mod exchange;
