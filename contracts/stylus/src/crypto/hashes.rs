//! The protocol's keccak hashes, as the table of encodings in docs/protocol.md defines them.

use alloy_primitives::{Address, B256, U256, keccak256};
use alloy_sol_types::SolValue;
use stylus_sdk::prelude::*;

use super::field::to_scalar;
use crate::abi::{Commit, Market, Order};
use crate::host::{VM, Word};

// What a hash is of, so that none can stand for another.
const COMMIT: u64 = 1;
const WITHDRAWAL: u64 = 2;
const ORDER: u64 = 3;
const MARKET: u64 = 4;

pub fn commit_binding(round: u64, commit: &Commit, relayer: Address) -> Word {
    let (Commit { spend, orderHash, memo }, (chain, exchange)) = (commit, domain());
    to_scalar(of((chain, exchange, COMMIT, round, *orderHash, *memo, relayer, spend.expiry)))
}

pub fn withdrawal_binding(recipient: Address, relayer: Address, expiry: u64) -> Word {
    let (chain, exchange) = domain();
    to_scalar(of((chain, exchange, WITHDRAWAL, recipient, relayer, expiry)))
}

pub fn order(round: u64, owner: Address, order: &Order) -> B256 {
    let Order { serial, isBuy, amount, limit, maxWidth, salt } = *order;
    let (chain, exchange) = domain();
    of((chain, exchange, ORDER, round, serial, owner, isBuy, amount, limit, maxWidth, salt))
}

pub fn market(round: u64, maker: Address, market: &Market) -> B256 {
    let Market { bid, bidSize, offer, offerSize, salt } = *market;
    let (chain, exchange) = domain();
    of((chain, exchange, MARKET, round, maker, bid, bidSize, offer, offerSize, salt))
}

/// What is stored for a commit. It names the round in which the commit landed, so that a hash that
/// was sealed for a later round cannot be revealed there.
pub fn seal(round: u64, sealed_hash: B256) -> B256 {
    of_words(&[U256::from(round).to_be_bytes(), sealed_hash.0])
}

pub fn of_words(words: &[Word]) -> B256 {
    keccak256(words.as_flattened())
}

/// The hash of a tuple's ABI encoding. Its fields must have fixed sizes.
pub fn of(fields: impl SolValue) -> B256 {
    keccak256(fields.abi_encode())
}

fn domain() -> (u64, Address) {
    (VM.chain_id(), VM.contract_address())
}
