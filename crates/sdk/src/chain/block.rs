//! A block, as the SDK reads it.

use alloy::primitives::{Address, B256, Bytes};
use serde::Deserialize;

/// The part of a block's header that we use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Block {
    /// The chain's own block number.
    #[serde(with = "alloy::serde::quantity")]
    pub number: u64,
    /// The block's hash.
    pub hash: B256,
    /// Seconds since 1970.
    #[serde(with = "alloy::serde::quantity")]
    pub timestamp: u64,
    /// The most gas that the block could hold.
    #[serde(with = "alloy::serde::quantity")]
    pub gas_limit: u64,
    /// In wei.
    #[serde(with = "alloy::serde::quantity", default)]
    pub base_fee_per_gas: u128,
}

/// The part of a mined transaction that we use. Arbitrum's own types have these fields too.
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct MinedTransaction {
    /// Its hash.
    pub hash: B256,
    /// Its sender.
    pub from: Address,
    /// None if it creates a contract.
    pub to: Option<Address>,
    /// Its EIP-2718 type.
    #[serde(with = "alloy::serde::quantity", default, rename = "type")]
    pub kind: u64,
    /// Its nonce.
    #[serde(with = "alloy::serde::quantity", default)]
    pub nonce: u64,
    /// Its calldata, or its creation code.
    #[serde(default)]
    pub input: Bytes,
}
