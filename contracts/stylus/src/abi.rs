//! The structs, events and errors, read from the interface that both editions share.

// `sol!` generates functions that take all eight fields of an event.
#![allow(clippy::too_many_arguments)]

use alloc::vec::Vec;

use alloy_primitives::{Address, B256, Bytes, U256};
use alloy_sol_types::{SolError, SolEvent, sol};
use stylus_sdk::abi::{AbiType, ConstString};
use stylus_sdk::prelude::*;

use crate::host::VM;

#[cfg(not(feature = "export-abi"))]
sol!("../solidity/IFairTraDEX.sol");
#[cfg(feature = "export-abi")]
sol!(
    #![sol(abi)]
    "../solidity/IFairTraDEX.sol"
);

pub use IFairTraDEX::*;

/// Lets the SDK's router take and return the interface's structs. It computes selectors from these
/// lists of field types, and `main.rs` fails unless the results are the interface's.
macro_rules! routed_structs {
    ($($name:ident: $fields:ty;)*) => {$(
        impl AbiType for $name {
            type SolType = Self;
            const ABI: ConstString = <$fields as AbiType>::SELECTOR_ABI;
            const EXPORT_ABI_RET: ConstString = <(Self,) as AbiType>::ABI;
        }

        #[cfg(feature = "export-abi")]
        impl stylus_sdk::abi::export::internal::InnerTypes for $name {}
    )*};
}

routed_structs! {
    Params: (Address, Address, u128, u128, u128, u128, u128, u128, u128, u128, u128, u32, u32, u32, u32);
    State: (u64, u8, u64, u64, u64, u32, u32, u32, u32, u32, u32, u32, u32);
    Spend: ([U256; 8], U256, U256, u64);
    Commit: (Spend, B256, [B256; 2]);
    Order: (U256, bool, u128, u64, u32, B256);
    Market: (u64, u128, u64, u128, B256);
    SignedOrder: (Address, Order, U256, u128, Bytes);
    SignedMarket: (Address, Market, u128, Bytes);
}

/// The SDK's macros write `Result` with two arguments, so the error is a parameter too.
pub type Result<T = (), E = Revert> = core::result::Result<T, E>;

/// An encoded error, or by default no data.
#[derive(Default)]
pub struct Revert(Vec<u8>);

impl<E: SolError> From<E> for Revert {
    #[cold]
    #[inline(never)]
    fn from(error: E) -> Self {
        Self(error.abi_encode())
    }
}

impl From<Revert> for Vec<u8> {
    fn from(revert: Revert) -> Self {
        revert.0
    }
}

#[cfg(feature = "export-abi")]
impl stylus_sdk::abi::export::internal::InnerTypes for Revert {}

/// Reverts with `error` unless `condition` holds.
#[inline(always)]
pub fn require(condition: bool, error: impl Into<Revert>) -> Result {
    if condition { Ok(()) } else { Err(error.into()) }
}

#[inline(never)]
pub fn emit(event: impl SolEvent) {
    VM.log(event);
}
