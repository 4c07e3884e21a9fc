//! The structs, events and errors, read from the interface that both editions share.

// `sol!` generates functions that take all eight fields of an event.
#![allow(clippy::too_many_arguments)]

use alloc::boxed::Box;
use alloc::vec::Vec;

use alloy_sol_types::{SolError, SolEvent, TopicList, sol};
use stylus_sdk::prelude::*;

use super::codec::Encode;
use super::host::VM;

#[cfg(not(feature = "export-abi"))]
sol!("../solidity/IFairTraDEX.sol");
#[cfg(feature = "export-abi")]
sol!(
    #![sol(abi)]
    "../solidity/IFairTraDEX.sol"
);

pub use IFairTraDEX::*;

pub type Result<T = ()> = core::result::Result<T, Revert>;

/// An encoded error, or by default no data. Boxed, a `Result` is one pointer, which keeps the code
/// of every `?` small.
#[derive(Default)]
#[allow(clippy::box_collection)]
pub struct Revert(Box<Vec<u8>>);

impl<E: SolError + Encode> From<E> for Revert {
    fn from(error: E) -> Self {
        let mut revert = Self::start(E::SELECTOR);
        error.encode(&mut revert.0);
        revert
    }
}

impl Revert {
    #[inline(never)]
    fn start(selector: [u8; 4]) -> Self {
        Self(Box::new(selector.to_vec()))
    }

    pub fn into_data(self) -> Vec<u8> {
        *self.0
    }
}

/// Reverts with `error` unless `condition` holds.
pub fn require(condition: bool, error: impl Into<Revert>) -> Result {
    if condition { Ok(()) } else { Err(error.into()) }
}

/// The host takes the topics and then the data, and every event's indexed fields come first.
pub fn emit<E: SolEvent + Encode>(event: E) {
    let mut log = E::SIGNATURE_HASH.to_vec();
    event.encode(&mut log);
    VM.emit_log(&log, E::TopicList::COUNT);
}
