//! A block, as the SDK reads it.

use alloy::primitives::B256;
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
