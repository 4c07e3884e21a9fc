//! The exchange's storage and entry point.
//!
//! `router.rs` maps each function to its operation, and `IFairTraDEX.sol` gives its reverts and
//! events in order. An operation makes its checks, changes the state, emits its events and then
//! transfers. What is assumed of tokens is listed in `payments.rs`.

pub mod abi;
mod book;
mod close;
mod codec;
mod commit;
mod fees;
mod groth16;
mod guard;
mod hashes;
mod host;
mod instance;
mod layouts;
mod notes;
mod packing;
mod payments;
mod poseidon;
mod resolve;
mod reveal;
pub mod router;
mod settle;
mod status;
mod tree;

use alloc::vec::Vec;

use alloy_primitives::U256;
use stylus_sdk::ArbResult;
use stylus_sdk::host::VM;
use stylus_sdk::prelude::*;
use stylus_sdk::storage::{StorageB256, StorageMap, StorageU256};

/// Slots that belong to a round are overwritten by the next and never cleared: refilling a cleared
/// slot costs four times as much. The status says which of them hold something.
#[storage]
pub struct Exchange {
    /// The packed status.
    status: StorageU256,
    /// The time and the block of the round's last call.
    last_call: StorageU256,
    /// The book hash of the round's unpaid orders.
    book_hash: StorageB256,
    /// The round's tie-break seed.
    seed: StorageB256,
    /// The round's packed clearing.
    clearing: StorageU256,
    /// The volume that the round's cutoff level shares.
    value_left: StorageU256,
    /// By index, each of the round's revealed markets: its maker and prices, and its sizes.
    market_prices: StorageMap<U256, StorageU256>,
    market_sizes: StorageMap<U256, StorageU256>,
    /// By round and maker, the hash of a market that is still sealed.
    sealed_markets: StorageMap<U256, StorageU256>,
    /// By level, the root of the last complete subtree that is a left child.
    frontier: StorageMap<U256, StorageU256>,
    /// Non-zero for each checkpointed root.
    roots: StorageMap<U256, StorageU256>,
    /// Non-zero for each spent serial: the seal of its order until that is revealed.
    serials: StorageMap<U256, StorageU256>,
    /// By owner and token, what could not be paid.
    credits: StorageMap<U256, StorageU256>,
}

#[cfg_attr(target_arch = "wasm32", entrypoint)]
fn run(calldata: Vec<u8>, vm: VM) -> ArbResult {
    // SAFETY: this is the only view of the storage, and it starts at the first slot.
    let mut exchange = unsafe { Exchange::new(U256::ZERO, 0, vm) };
    router::route(&mut exchange, &calldata).map_err(abi::Revert::into_data)
}
