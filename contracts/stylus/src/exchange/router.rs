//! From a call to its operation, and the rules that apply to every call.
//!
//! The SDK's `#[public]` router, with alloy's general decoder, would not fit in one contract.

use alloc::vec::Vec;

use alloy_sol_types::SolCall;
use stylus_sdk::abi::CONSTRUCTOR_SELECTOR;
use stylus_sdk::prelude::*;

use super::abi::{IFairTraDEX, Result, Revert};
use super::codec::{Encode, Input};
use super::host::VM;
use super::instance::Instance;
use super::status::Status;
use super::{
    Exchange, close, commit, guard, hashes, notes, payments, resolve, reveal, settle, tree,
};

#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    View,
    Write,
    Payable,
}

/// Defines `access` and `dispatch` from one table.
macro_rules! routes {
    (|$exchange:ident, $instance:ident| $($access:ident $call:ident($($argument:ident),*) => $operation:expr;)*) => {
        /// What a function may do, if there is one with this selector.
        pub fn access(selector: [u8; 4]) -> Option<Access> {
            match selector {
                $(IFairTraDEX::$call::SELECTOR => Some(Access::$access),)*
                _ => None,
            }
        }

        fn dispatch(
            $exchange: &mut Exchange,
            $instance: &Instance,
            selector: [u8; 4],
            input: &mut Input,
            output: &mut Vec<u8>,
        ) -> Result {
            match selector {
                $(IFairTraDEX::$call::SELECTOR => {
                    $(let $argument = input.read()?;)*
                    $operation.encode(output);
                })*
                _ => return Err(Revert::default()),
            }
            Ok(())
        }
    };
}

routes! {
    |exchange, instance|
    Payable registerCall(leaf) => notes::register(exchange, instance, leaf)?;
    Write checkpointCall() => notes::checkpoint(exchange, instance)?;
    Write withdrawCall(spend, recipient, relayer) =>
        notes::withdraw(exchange, instance, &spend, recipient, relayer)?;
    Write commitOrdersCall(round, relayer, commits) =>
        commit::orders(exchange, instance, round, relayer, commits)?;
    Payable commitMarketCall(round, hash) => commit::market(exchange, instance, round, hash)?;
    Payable revealOrderCall(order, leaf) => reveal::order(exchange, instance, &order, leaf)?;
    Write revealMarketCall(market) => reveal::market(exchange, instance, &market)?;
    Write postLastCallCall(round) => close::post_last_call(exchange, instance, round)?;
    Write closeCall(round) => close::close(exchange, instance, round)?;
    Write resolveCall(round, price, cutoff, orders) =>
        resolve::resolve(exchange, instance, round, price, cutoff, orders)?;
    Write settleOrdersCall(round, previous, orders) =>
        settle::orders(exchange, instance, round, previous, orders)?;
    Write settleMarketsCall(round, count) => settle::markets(exchange, instance, round, count)?;
    Write claimCall(token, recipient) => payments::claim(exchange, token, recipient)?;
    View paramsCall() => instance.params;
    View stateCall() => Status::load(exchange).describe(exchange);
    View keyHashCall() => hashes::of_words(instance.key);
    View isKnownRootCall(root) => tree::is_known_root(exchange, root);
    View isSpentCall(serial) => notes::is_spent(exchange, serial);
    View creditOfCall(owner, token) => payments::credit_of(exchange, owner, token);
}

/// Runs a call. An unknown function, malformed arguments, or value sent to a
/// function that is not payable revert with no data.
pub fn route(exchange: &mut Exchange, calldata: &[u8]) -> Result<Vec<u8>> {
    let (&selector, arguments) = calldata.split_first_chunk().ok_or_else(Revert::default)?;
    let (input, mut output) = (&mut Input::new(arguments), Vec::new());
    let access = access(selector);
    if access != Some(Access::Payable) && !VM.msg_value().is_zero() {
        return Err(Revert::default());
    }
    if selector == CONSTRUCTOR_SELECTOR.to_be_bytes() {
        Instance::create(&input.read()?, &input.read()?, input.read()?)?;
        return Ok(output);
    }

    let writes = access.ok_or_else(Revert::default)? != Access::View;
    if writes {
        guard::enter()?;
    }
    dispatch(exchange, &Instance::load()?, selector, input, &mut output)?;
    if writes {
        guard::leave();
    }
    Ok(output)
}
