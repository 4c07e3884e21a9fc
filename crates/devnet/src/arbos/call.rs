//! What a call to any system contract can do: pay gas, log, and revert.

use alloy::primitives::{Address, B256, Bytes};
use alloy::sol_types::{SolError, SolEvent};

use crate::context::peek;
use crate::frame::{COLD_ACCOUNT_GAS, Frame, log_gas};

/// Gas for ArbOS to read a slot of its own.
pub const READ_GAS: u64 = 800;
/// Gas for ArbOS to write one.
pub const WRITE_GAS: u64 = 20_000;

/// The data that a system contract reverts with.
#[derive(Default)]
pub struct Revert(pub(super) Bytes);

impl<E: SolError> From<E> for Revert {
    fn from(error: E) -> Self {
        Self(error.abi_encode().into())
    }
}

/// A call that breaks the rules of calling loses all its gas.
pub fn allow(frame: &mut Frame, allowed: bool) -> Result<(), Revert> {
    if allowed { Ok(()) } else { Err(forfeit(frame, Revert::default())) }
}

pub fn forfeit(frame: &mut Frame, revert: Revert) -> Revert {
    frame.interpreter.gas.spend_all();
    revert
}

pub fn charge(frame: &mut Frame, gas: u64) -> Result<(), Revert> {
    let paid = frame.interpreter.gas.record_regular_cost(gas);
    allow(frame, paid)
}

pub fn emit(frame: &mut Frame, event: &impl SolEvent) -> Result<(), Revert> {
    let log = event.encode_log_data();
    charge(frame, log_gas(log.topics().len() as u64, log.data.len() as u64))?;
    frame.log(log);
    Ok(())
}

/// Reads an account's code hash, at the price of a cold account.
pub fn code_hash(frame: &mut Frame, address: Address) -> Result<B256, Revert> {
    charge(frame, COLD_ACCOUNT_GAS)?;
    Ok(peek(frame.ctx, address).code_hash)
}
