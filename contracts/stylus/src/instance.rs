//! What is fixed at deployment.
//!
//! A Stylus program has no immutables, and pays on every call for its static data. So the parameters,
//! the verifying key and the Poseidon tables are in the code of a second contract, the *data contract*, and one read of that
//! costs less than two storage slots.

use alloy_primitives::{Address, B256, U256, b256};
use alloy_sol_types::SolValue;
use fairtradex_auction::{MAX_AMOUNT, MAX_ORDERS, Tick};
use stylus_sdk::prelude::*;

use crate::abi::{InvalidParams, ParamRule, Params, Result, Revert, require};
use crate::crypto::{groth16, poseidon};
use crate::deposit_code;
use crate::host::{self, VM, Word};

pub const TREE_DEPTH: usize = 26;

/// keccak256 of the tables that `cargo xtask artifacts stylus` derives: Poseidon's round tables,
/// then the root of an empty subtree for each level.
const TABLES_HASH: B256 = b256!("8464706a3896046c1ed09e643f7280cb8c0488f4fb12be026d267d1ab036f5a8");

const PARAMS_WORDS: usize = 15;
const WORDS: usize = PARAMS_WORDS + groth16::KEY_WORDS + poseidon::TABLE_WORDS + TREE_DEPTH;

/// Returns the data contract's code, which follows it: the deposit code, and then the words.
const INIT_CODE: [u8; 10] = {
    let [high, low] = ((deposit_code::LEN + 32 * WORDS) as u16).to_be_bytes();
    // PUSH2 size, DUP1, PUSH1 10, PUSH0, CODECOPY, PUSH0, RETURN
    [0x61, high, low, 0x80, 0x60, 10, 0x5f, 0x39, 0x5f, 0xf3]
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
    pub fn create(params: &Params, key: &[U256; groth16::KEY_WORDS], tables: &[u8]) -> Result {
        let key = key.map(|word| word.to_be_bytes());
        check_params(params)?;
        check(ParamRule::VerifyingKey, groth16::has_contribution(&key))?;
        check(ParamRule::Hasher, VM.native_keccak256(tables) == TABLES_HASH)?;

        let params = params.abi_encode();
        let init_code =
            [&INIT_CODE[..], &deposit_code::CODE, &params, key.as_flattened(), tables].concat();
        let created = host::create(&init_code).filter(|address| *address == data_contract());
        created.map(drop).ok_or_else(Revert::default)
    }

    /// Reads the data contract. Reverts with no data if the constructor has not run.
    pub fn load() -> Result<Self> {
        let words = host::code(data_contract(), deposit_code::LEN, 32 * WORDS);
        Self::parse(words.leak()).ok_or_else(Revert::default)
    }

    fn parse(code: &'static [u8]) -> Option<Self> {
        let words: &[Word; WORDS] = code.as_chunks().0.try_into().ok()?;
        let (params, words) = words.split_at(PARAMS_WORDS);
        let (key, words) = words.split_at(groth16::KEY_WORDS);
        let (poseidon, empty_subtrees) = words.split_at(poseidon::TABLE_WORDS);
        let params = Params::abi_decode(params.as_flattened()).ok()?;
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
        U256::from(relayerFee).strict_add(U256::from(resolverFee)).strict_add(U256::from(noteFee))
    }
}

/// The address of the first contract that this one creates.
pub fn data_contract() -> Address {
    // The RLP encoding of this address and a nonce of 1.
    let mut preimage = [0x01; 23];
    preimage[..2].copy_from_slice(&[0xd6, 0x94]);
    preimage[2..22].copy_from_slice(VM.contract_address().as_slice());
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
