//! Notes: registering, checkpointing, spending and withdrawing.

use alloy_primitives::{Address, U256};
use stylus_sdk::prelude::*;

use super::abi::{
    NotInField, NoteWithdrawn, NothingToCheckpoint, ProofExpired, Result, SerialSpent, Spend,
    TreeFull, UnknownRoot, emit, require,
};
use super::codec::ToWord;
use super::groth16::{self, SCALAR_MODULUS};
use super::host::VM;
use super::instance::Instance;
use super::status::Status;
use super::{Exchange, hashes, payments, tree};

/// Stored against a serial that is spent and has no order left to reveal.
pub const SPENT: U256 = U256::ONE;

pub fn register(exchange: &mut Exchange, instance: &Instance, leaf: U256) -> Result {
    let mut status = Status::load(exchange);
    payments::require_value(instance.leaf_fees())?;
    tree::check_leaf(leaf)?;
    require(!tree::is_full(&status), TreeFull {})?;

    tree::insert(exchange, instance, &mut status, leaf);
    status.store(exchange);

    payments::pull(instance.params.quote, instance.params.clientEscrow)
}

pub fn checkpoint(exchange: &mut Exchange, instance: &Instance) -> Result {
    let mut status = Status::load(exchange);
    require(tree::has_grown(&status), NothingToCheckpoint {})?;

    tree::checkpoint(exchange, instance, &mut status);
    status.store(exchange);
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
    payments::check_recipient(recipient)?;
    check_inputs(exchange, spend)?;
    require(!is_spent(exchange, serial), SerialSpent { serial })?;
    require(!is_expired(spend), ProofExpired { expiry })?;
    let binding = hashes::withdrawal_binding(recipient, relayer, expiry);
    groth16::verify(instance.key, &[groth16::claim(spend, binding)])?;

    exchange.serials.insert(serial, SPENT);

    emit(NoteWithdrawn { serial, recipient, relayer });

    let params = &instance.params;
    payments::send(params.quote, recipient, params.clientEscrow)?;
    payments::pay_native(exchange, recipient, U256::from(params.resolverFee))?;
    payments::pay_native(exchange, relayer, U256::from(params.relayerFee))
}

/// A serial plus the modulus would pass the same proof as a fresh serial, so it is refused.
pub fn check_inputs(exchange: &Exchange, spend: &Spend) -> Result {
    for &input in [&spend.root, &spend.serial] {
        require(input.word() < SCALAR_MODULUS, NotInField { input })?;
    }
    require(tree::is_known_root(exchange, spend.root), UnknownRoot { root: spend.root })
}

pub fn is_spent(exchange: &Exchange, serial: U256) -> bool {
    !exchange.serials.get(serial).is_zero()
}

pub fn is_expired(spend: &Spend) -> bool {
    VM.block_timestamp() > spend.expiry
}
