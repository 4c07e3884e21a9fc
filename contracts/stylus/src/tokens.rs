//! Moving tokens and the native coin.
//!
//! A token may return `true` or nothing, and may refuse, burn gas or call back. It must not rebase,
//! and a transfer must take no more than its amount from the sender. It should be EVM code: what a Stylus
//! program pays for memory depends on its callers, who can thus push it over any allowance of gas.

use alloc::vec::Vec;

use alloy_primitives::{Address, U256};
use alloy_sol_types::{SolCall, sol};
use stylus_sdk::prelude::*;

use crate::abi::{InvalidRecipient, Result, ShortDeposit, TransferFailed, WrongValue, require};
use crate::host::{self, ALL_GAS, ONE, VM};
use crate::{gas, instance};

sol! {
    function transfer(address to, uint256 amount) external returns (bool);
}

/// The token address that stands for the native coin.
pub const NATIVE: Address = Address::ZERO;

pub fn require_value(expected: U256) -> Result {
    let sent = VM.msg_value();
    require(sent == expected, WrongValue { expected, sent })
}

pub fn check_recipient(recipient: Address) -> Result {
    let is_valid = !recipient.is_zero() && recipient != VM.contract_address();
    require(is_valid, InvalidRecipient { recipient })
}

/// Takes a deposit from `owner`, and reverts unless all of it arrives.
pub fn pull(token: Address, owner: Address, amount: u128) -> Result {
    let Err(report) = deposit(token, owner, amount, ALL_GAS) else { return Ok(()) };
    Err(match *report.as_chunks().0 {
        [ONE, before, after] => {
            let received = U256::from_be_bytes(after).saturating_sub(U256::from_be_bytes(before));
            ShortDeposit { token, expected: U256::from(amount), received }.into()
        }
        _ => TransferFailed { token }.into(),
    })
}

/// Takes a deposit from `owner` whole or not at all, and says which.
pub fn try_pull(token: Address, owner: Address, amount: u128) -> Result<bool> {
    gas::attempt(gas::PULL, |gas| deposit(token, owner, amount, gas).is_ok())
}

/// Runs `deposit_code`, which describes its input and what it reverts with.
fn deposit(token: Address, owner: Address, amount: u128, gas: u64) -> Result<(), Vec<u8>> {
    if amount == 0 {
        return Ok(());
    }
    let input = [token.into_word().0, owner.into_word().0, U256::from(amount).to_be_bytes()];
    host::delegate(instance::data_contract(), gas, input.as_flattened())
}

/// Sends `amount` with all the gas there is, and reverts if that fails.
pub fn send(token: Address, to: Address, amount: U256) -> Result {
    require(amount.is_zero() || transfer(token, to, amount)(ALL_GAS), TransferFailed { token })
}

/// Sends `amount` with a fixed allowance of gas, and says whether it arrived.
pub fn try_send(token: Address, to: Address, amount: U256) -> Result<bool> {
    if amount.is_zero() {
        return Ok(true);
    }
    let allowance = if token == NATIVE { gas::NATIVE_PAYMENT } else { gas::TOKEN_PAYMENT };
    gas::attempt(allowance, transfer(token, to, amount))
}

/// Prepares a transfer, which is then made with the gas that it is given.
fn transfer(token: Address, to: Address, amount: U256) -> impl FnOnce(u64) -> bool {
    let calldata = (token != NATIVE).then(|| transferCall { to, amount }.abi_encode());
    move |gas| match calldata {
        None => host::call(to, amount, gas, &[]).is_some(),
        Some(calldata) => host::call(token, U256::ZERO, gas, &calldata)
            .is_some_and(|answer| answer.is_empty() || answer == ONE),
    }
}
