//! Calls whose failure is survived, and the gas that each is allowed.

use stylus_sdk::prelude::*;

use crate::abi::{InsufficientGas, Result, require};
use crate::host::VM;

pub const TOKEN_PAYMENT: u64 = 200_000;
pub const NATIVE_PAYMENT: u64 = 50_000;
pub const PULL: u64 = 300_000;
pub const SIGNATURE: u64 = 200_000;

/// More than making any call costs: 2,600 for a cold account, 9,000 to carry value, 25,000 for a new
/// account, and the program's own ink.
const CALL_COST: u64 = 40_000;

/// Makes a call with `allowance` as its gas, and says whether it succeeded. `call` must not allocate
/// before it calls, because a new page of memory can cost more than `CALL_COST`.
///
/// # Errors
/// `InsufficientGas` if it failed and may not have had the whole allowance. Otherwise the sender of
/// the transaction could make any such call fail by choosing the transaction's gas.
#[inline(always)]
pub fn attempt(allowance: u64, call: impl FnOnce(u64) -> bool) -> Result<bool> {
    // Pending writes are paid for first, so that the gas that is measured is there for the call.
    VM.flush_cache(false);
    let gas_left = VM.evm_gas_left();
    let succeeded = call(allowance);
    // A call is given at most 63/64 of what is left.
    require(succeeded || gas_left >= CALL_COST + allowance * 64 / 63, InsufficientGas {})?;
    Ok(succeeded)
}
