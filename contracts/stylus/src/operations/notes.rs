//! Notes: registering, checkpointing and withdrawing.

use alloy_primitives::{Address, U256};
use stylus_sdk::prelude::*;

use crate::abi::{
    NotInField, NoteWithdrawn, NothingToCheckpoint, ProofExpired, Result, SerialSpent, Spend,
    TreeFull, UnknownRoot, WrongValue, emit, require,
};
use crate::crypto::{field, groth16, hashes};
use crate::host::VM;
use crate::instance::Instance;
use crate::state::{Exchange, tree};
use crate::tokens;

pub fn register(exchange: &mut Exchange, instance: &Instance, leaf: U256) -> Result {
    tokens::require_value(instance.leaf_fees())?;
    register_and_prepay(exchange, instance, leaf)
}

pub fn register_and_prepay(exchange: &mut Exchange, instance: &Instance, leaf: U256) -> Result {
    let mut status = exchange.status.get();
    let (owner, expected, sent) = (VM.msg_sender(), instance.leaf_fees(), VM.msg_value());
    let prepayment = sent.checked_sub(expected).ok_or(WrongValue { expected, sent })?;
    tree::check_leaf(leaf)?;
    require(!tree::is_full(&status), TreeFull {})?;

    exchange.notes.add(instance, &mut status, leaf);
    exchange.prepaid.add(owner, prepayment);
    exchange.status.set(&status);

    tokens::pull(instance.params.quote, owner, instance.params.clientEscrow)
}

pub fn checkpoint(exchange: &mut Exchange, instance: &Instance) -> Result {
    let mut status = exchange.status.get();
    require(tree::has_grown(&status), NothingToCheckpoint {})?;

    exchange.notes.tree.checkpoint(instance, &mut status);
    exchange.status.set(&status);
    Ok(())
}

pub fn withdraw(
    exchange: &mut Exchange,
    instance: &Instance,
    spend: &Spend,
    recipient: Address,
    relayer: Address,
) -> Result {
    let Spend { serial, expiry, .. } = *spend;
    tokens::check_recipient(recipient)?;
    check_inputs(exchange, spend)?;
    require(!exchange.notes.is_spent(serial), SerialSpent { serial })?;
    require(!is_expired(spend), ProofExpired { expiry })?;
    let binding = hashes::withdrawal_binding(recipient, relayer, expiry);
    groth16::verify(instance.key, &[groth16::claim(spend, binding)])?;

    exchange.notes.spend_on_withdrawal(serial);

    emit(NoteWithdrawn { serial, recipient, relayer });

    let params = &instance.params;
    tokens::send(params.quote, recipient, U256::from(params.clientEscrow))?;
    exchange.credits.pay_native(recipient, U256::from(params.resolverFee))?;
    exchange.credits.pay_native(relayer, U256::from(params.relayerFee))
}

/// A serial plus the modulus would pass the same proof as a fresh serial, so it is refused.
pub fn check_inputs(exchange: &Exchange, spend: &Spend) -> Result {
    for input in [spend.root, spend.serial] {
        require(field::contains(input), NotInField { input })?;
    }
    require(exchange.notes.tree.is_known_root(spend.root), UnknownRoot { root: spend.root })
}

pub fn is_expired(spend: &Spend) -> bool {
    VM.block_timestamp() > spend.expiry
}
