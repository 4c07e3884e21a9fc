//! The protocol's keccak hashes, as the table of encodings in docs/protocol.md defines them.

use alloy_primitives::{Address, B256, U256};
use stylus_sdk::prelude::*;

use super::abi::{Commit, Market, Order};
use super::codec::{self, ToWord, Word};
use super::host::VM;

/// What a hash is of, so that none can stand for another.
enum Kind {
    Commit = 1,
    Withdrawal = 2,
    Order = 3,
    Market = 4,
}

pub fn of_words(words: &[Word]) -> B256 {
    VM.native_keccak256(words.as_flattened())
}

pub fn of_pair(first: impl ToWord, second: impl ToWord) -> U256 {
    codec::number(&of_words(&[first.word(), second.word()]))
}

/// A hash without its last byte, which is always below the scalar modulus.
pub fn to_scalar(hash: B256) -> Word {
    B256::left_padding_from(&hash[..31]).0
}

pub fn commit_binding(round: u64, commit: &Commit, relayer: Address) -> Word {
    let Commit { spend, orderHash, memo } = commit;
    to_scalar(in_domain(
        Kind::Commit,
        &[round.word(), orderHash.0, memo[0].0, memo[1].0, relayer.word(), spend.expiry.word()],
    ))
}

pub fn withdrawal_binding(recipient: Address, relayer: Address, expiry: u64) -> Word {
    to_scalar(in_domain(Kind::Withdrawal, &[recipient.word(), relayer.word(), expiry.word()]))
}

pub fn order(round: u64, owner: Address, order: &Order) -> B256 {
    let fields = [
        round.word(),
        order.serial.word(),
        owner.word(),
        order.isBuy.word(),
        order.amount.word(),
        order.limit.word(),
        order.maxWidth.word(),
        order.salt.0,
    ];
    in_domain(Kind::Order, &fields)
}

pub fn market(round: u64, maker: Address, market: &Market) -> B256 {
    let fields = [
        round.word(),
        maker.word(),
        market.bid.word(),
        market.bidSize.word(),
        market.offer.word(),
        market.offerSize.word(),
        market.salt.0,
    ];
    in_domain(Kind::Market, &fields)
}

/// What is stored against a serial. It names the round in which the commit landed, so an order
/// sealed for a later round cannot be revealed there.
pub fn seal(round: u64, order_hash: B256) -> U256 {
    of_pair(round, order_hash)
}

fn in_domain(kind: Kind, fields: &[Word]) -> B256 {
    let domain = [VM.chain_id().word(), VM.contract_address().word(), (kind as u8).word()];
    VM.native_keccak256(&[domain.as_flattened(), fields.as_flattened()].concat())
}
