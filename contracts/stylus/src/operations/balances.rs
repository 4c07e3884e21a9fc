//! Prepaying, and taking out prepaid balances and credits.

use alloy_primitives::{Address, U256};
use stylus_sdk::prelude::*;

use crate::abi::{Claimed, NoCredit, PrepaidTooLow, PrepaidWithdrawn, Result, emit, require};
use crate::host::VM;
use crate::state::Exchange;
use crate::tokens::{self, NATIVE};

pub fn prepay(exchange: &mut Exchange, owner: Address) -> Result {
    tokens::check_recipient(owner)?;

    exchange.prepaid.add(owner, VM.msg_value());
    Ok(())
}

pub fn withdraw_prepaid(exchange: &mut Exchange, recipient: Address, amount: U256) -> Result {
    let owner = VM.msg_sender();
    let balance = exchange.prepaid.of(owner);
    tokens::check_recipient(recipient)?;
    require(amount <= balance, PrepaidTooLow { balance, wanted: amount })?;
    if amount.is_zero() {
        return Ok(());
    }

    exchange.prepaid.subtract(owner, amount);

    emit(PrepaidWithdrawn { owner, recipient, amount });

    tokens::send(NATIVE, recipient, amount)
}

pub fn claim(exchange: &mut Exchange, token: Address, recipient: Address) -> Result {
    let owner = VM.msg_sender();
    let amount = exchange.credits.of(owner, token);
    tokens::check_recipient(recipient)?;
    require(!amount.is_zero(), NoCredit {})?;

    exchange.credits.clear(owner, token);

    emit(Claimed { owner, token, recipient, amount });

    tokens::send(token, recipient, amount)
}
