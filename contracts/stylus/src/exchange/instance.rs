//! What is fixed at deployment.
//!
//! A Stylus program has no immutables, and pays on every call for its static data. So the parameters,
//! the verifying key and the Poseidon tables are the code of a second contract, and one read of that
//! costs less than two storage slots.

use alloy_primitives::{Address, B256, U256, b256};
use fairtradex_auction::{MAX_AMOUNT, MAX_ORDERS, Tick};
use stylus_sdk::prelude::*;

use super::abi::{InvalidParams, ParamRule, Params, Result, Revert, require};
use super::codec::{Decode, Encode, Input, ToWord, Word};
use super::host::{self, VM};
use super::{groth16, poseidon, tree};

/// keccak256 of the tables that `cargo xtask artifacts stylus` derives: Poseidon's round tables,
/// then the root of an empty subtree for each level.
const TABLES_HASH: B256 = b256!("8464706a3896046c1ed09e643f7280cb8c0488f4fb12be026d267d1ab036f5a8");

const PARAMS_WORDS: usize = 15;
const WORDS: usize = PARAMS_WORDS + groth16::KEY_WORDS + poseidon::TABLE_WORDS + tree::DEPTH;

/// The data contract's code is a STOP, so that it cannot run, and then the words.
const CODE_SIZE: usize = 1 + 32 * WORDS;

/// Returns the `CODE_SIZE` bytes that start with its own last byte, the STOP.
const INIT_CODE: [u8; 11] = {
    let [high, low] = (CODE_SIZE as u16).to_be_bytes();
    // PUSH2 size, DUP1, PUSH1 10, PUSH0, CODECOPY, PUSH0, RETURN, STOP
    [0x61, high, low, 0x80, 0x60, 10, 0x5f, 0x39, 0x5f, 0xf3, 0x00]
};

pub struct Instance {
    pub params: Params,
    pub tick: Tick,
    pub key: &'static [Word],
    pub poseidon: &'static [Word],
    pub empty_subtrees: &'static [Word],
}

impl Instance {
    /// Checks the constructor's arguments and creates the data contract.
    pub fn create(params: &Params, key: &[B256; groth16::KEY_WORDS], tables: &[u8]) -> Result {
        let key = key.map(ToWord::word);
        check_params(params)?;
        check(ParamRule::VerifyingKey, groth16::has_contribution(&key))?;
        check(ParamRule::Hasher, VM.native_keccak256(tables) == TABLES_HASH)?;

        let mut init_code = INIT_CODE.to_vec();
        params.encode(&mut init_code);
        init_code.extend_from_slice(key.as_flattened());
        init_code.extend_from_slice(tables);
        // Only the first contract that is created has this address, so this succeeds only once.
        let created = host::create(&init_code).filter(|address| *address == data_contract());
        created.map(drop).ok_or_else(Revert::default)
    }

    /// Reads the data contract. Reverts with no data if the constructor has not run.
    pub fn load() -> Result<Self> {
        Self::parse(host::code(data_contract(), CODE_SIZE).leak()).ok_or_else(Revert::default)
    }

    fn parse(code: &'static [u8]) -> Option<Self> {
        let words: &[Word; WORDS] = code.get(1..)?.as_chunks().0.try_into().ok()?;
        let (params, words) = words.split_at(PARAMS_WORDS);
        let (key, words) = words.split_at(groth16::KEY_WORDS);
        let (poseidon, empty_subtrees) = words.split_at(poseidon::TABLE_WORDS);
        let params = Params::decode(&mut Input::new(params.as_flattened()))?;
        let tick = Tick::new(params.tickNumerator, params.tickDenominator)?;
        Some(Self { params, tick, key, poseidon, empty_subtrees })
    }

    /// The most client commits in a round.
    pub fn max_orders(&self) -> u32 {
        orders_per_notional(&self.params).max(1) as u32
    }

    /// The value that is due with a new leaf.
    pub fn leaf_fees(&self) -> U256 {
        let Params { relayerFee, resolverFee, noteFee, .. } = self.params;
        U256::from(relayerFee) + U256::from(resolverFee) + U256::from(noteFee)
    }
}

/// The address of the first contract that this one creates.
fn data_contract() -> Address {
    // The RLP encoding of this address and a nonce of 1.
    let preimage = [&[0xd6, 0x94], VM.contract_address().as_slice(), &[0x01]].concat();
    Address::from_word(VM.native_keccak256(&preimage))
}

fn check_params(p: &Params) -> Result {
    let has_code = |token| VM.code_size(token) != 0;
    let amounts = [p.clientEscrow, p.maxSell, p.minNotional, p.makerEscrow];
    let windows = [p.commitWindow, p.revealWindow, p.graceWindow, p.graceBlocks];

    check(ParamRule::Tokens, p.base != p.quote && has_code(p.base) && has_code(p.quote))?;
    check(ParamRule::Tick, Tick::new(p.tickNumerator, p.tickDenominator).is_some())?;
    check(ParamRule::Amounts, amounts.iter().all(|amount| (1..=MAX_AMOUNT).contains(amount)))?;
    check(ParamRule::MakerEscrow, p.makerEscrow >= 2 * p.minNotional)?;
    check(ParamRule::RoundSize, orders_per_notional(p) <= MAX_ORDERS as u128)?;
    check(ParamRule::Windows, windows.iter().all(|&window| window != 0))
}

fn orders_per_notional(params: &Params) -> u128 {
    params.minNotional / params.clientEscrow
}

fn check(rule: ParamRule, holds: bool) -> Result {
    require(holds, InvalidParams { rule })
}
