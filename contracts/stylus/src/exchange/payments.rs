//! Moving tokens and the native coin, and the credits that failed payments leave.
//!
//! A token may return `true` or nothing, and may refuse, burn gas or call back. It must not rebase,
//! and a transfer must take no more than its amount from the sender.

use alloy_primitives::{Address, U256};
use alloy_sol_types::{SolCall, sol};
use stylus_sdk::prelude::*;

use super::abi::{
    Claimed, Credited, InsufficientGas, InvalidRecipient, NoCredit, Result, ShortDeposit,
    TransferFailed, WrongValue, emit, require,
};
use super::codec::{self, ToWord, Word};
use super::host::{self, ALL_GAS, VM};
use super::{Exchange, hashes};

sol! {
    function balanceOf(address owner) external view returns (uint256);
    function transfer(address to, uint256 amount) external returns (bool);
    function transferFrom(address from, address to, uint256 amount) external returns (bool);
}

/// The token address that stands for the native coin.
const NATIVE: Address = Address::ZERO;

const TOKEN_GAS: u64 = 200_000;
const NATIVE_GAS: u64 = 50_000;
/// More than making any call costs: 2,600 for a cold account, 9,000 to carry value, 25,000 for a new
/// account, and the program's own ink.
const CALL_COST: u64 = 40_000;

pub fn require_value(expected: U256) -> Result {
    let sent = VM.msg_value();
    require(sent == expected, WrongValue { expected, sent })
}

pub fn check_recipient(recipient: Address) -> Result {
    let is_valid = !recipient.is_zero() && recipient != VM.contract_address();
    require(is_valid, InvalidRecipient { recipient })
}

/// Takes a deposit from the caller, and refuses one that arrives short.
pub fn pull(token: Address, amount: u128) -> Result {
    if amount == 0 {
        return Ok(());
    }
    let expected = U256::from(amount);
    let before = own_balance(token)?;
    let arguments = [VM.msg_sender().word(), VM.contract_address().word(), expected.word()];
    let moved = call_token(token, ALL_GAS, transferFromCall::SELECTOR, &arguments);
    require(moved, TransferFailed { token })?;
    let received = own_balance(token)?.saturating_sub(before);
    require(received >= expected, ShortDeposit { token, expected, received })
}

/// Returns an escrow, or reverts.
pub fn send(token: Address, to: Address, amount: u128) -> Result {
    let sent = amount == 0 || transfer(token, to, U256::from(amount), ALL_GAS);
    require(sent, TransferFailed { token })
}

/// Pays with limited gas. If that fails, `owner` gets a credit.
pub fn pay(exchange: &mut Exchange, token: Address, owner: Address, amount: U256) -> Result {
    if amount.is_zero() {
        return Ok(());
    }
    let allowance = if token == NATIVE { NATIVE_GAS } else { TOKEN_GAS };
    // Pending writes are paid for first, so that the gas that is measured is there for the call.
    VM.flush_cache(false);
    let gas_left = VM.evm_gas_left();
    if transfer(token, owner, amount, allowance) {
        return Ok(());
    }
    // A call is given at most 63/64 of what is left.
    require(gas_left >= CALL_COST + allowance * 64 / 63, InsufficientGas {})?;

    let credit = credit_of(exchange, owner, token).saturating_add(amount);
    exchange.credits.insert(hashes::of_pair(owner, token), credit);

    emit(Credited { owner, token, amount });
    Ok(())
}

pub fn pay_native(exchange: &mut Exchange, owner: Address, amount: U256) -> Result {
    pay(exchange, NATIVE, owner, amount)
}

pub fn credit_of(exchange: &Exchange, owner: Address, token: Address) -> U256 {
    exchange.credits.get(hashes::of_pair(owner, token))
}

pub fn claim(exchange: &mut Exchange, token: Address, recipient: Address) -> Result {
    let owner = VM.msg_sender();
    let amount = credit_of(exchange, owner, token);
    check_recipient(recipient)?;
    require(!amount.is_zero(), NoCredit {})?;

    exchange.credits.insert(hashes::of_pair(owner, token), U256::ZERO);

    emit(Claimed { owner, token, recipient, amount });

    require(transfer(token, recipient, amount, ALL_GAS), TransferFailed { token })
}

fn transfer(token: Address, to: Address, amount: U256, gas: u64) -> bool {
    if token == NATIVE {
        host::call(to, amount, gas, &[]).is_some()
    } else {
        call_token(token, gas, transferCall::SELECTOR, &[to.word(), amount.word()])
    }
}

fn call_token(token: Address, gas: u64, selector: [u8; 4], arguments: &[Word]) -> bool {
    let answer = host::call(token, U256::ZERO, gas, &host::calldata(selector, arguments));
    answer.is_some_and(|answer| answer.is_empty() || answer == true.word())
}

fn own_balance(token: Address) -> Result<U256> {
    let query = host::calldata(balanceOfCall::SELECTOR, &[VM.contract_address().word()]);
    let [balance] = host::view(token, &query).ok_or(TransferFailed { token })?;
    Ok(codec::number(&balance))
}
