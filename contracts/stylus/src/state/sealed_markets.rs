//! Each maker's latest commit, in one slot.

use alloy_primitives::{Address, B256, FixedBytes};
use stylus_sdk::prelude::*;
use stylus_sdk::storage::{StorageBool, StorageFixedBytes, StorageMap};

use super::numbers::{StorageU40, StoredNumber};
use crate::crypto::hashes;

/// A collision in 208 bits of hash is harder to find than a forged proof.
const SEAL_BYTES: usize = 26;

#[storage]
pub struct SealedMarkets {
    by_maker: StorageMap<Address, SealedMarket>,
}

#[storage]
struct SealedMarket {
    round: StorageU40,
    /// Whether the maker may still post an envelope in that round.
    has_envelope: StorageBool,
    /// Zero once the market is revealed.
    seal: StorageFixedBytes<SEAL_BYTES>,
}

impl SealedMarkets {
    pub fn has_committed(&self, round: u64, maker: Address) -> bool {
        self.by_maker.get(maker).round.read() == round
    }

    pub fn commit(&mut self, round: u64, maker: Address, market_hash: B256) {
        let mut market = self.by_maker.setter(maker);
        market.round.write(round);
        market.has_envelope.set(true);
        market.seal.set(short_seal(round, market_hash));
    }

    /// Whether `maker` committed that market in `round`, and has not revealed it.
    pub fn is_sealed(&self, round: u64, maker: Address, market_hash: B256) -> bool {
        self.by_maker.get(maker).seal.get() == short_seal(round, market_hash)
    }

    pub fn mark_revealed(&mut self, maker: Address) {
        self.by_maker.setter(maker).seal.erase();
    }

    pub fn has_envelope(&self, round: u64, maker: Address) -> bool {
        self.has_committed(round, maker) && self.by_maker.get(maker).has_envelope.get()
    }

    pub fn use_envelope(&mut self, maker: Address) {
        self.by_maker.setter(maker).has_envelope.set(false);
    }
}

fn short_seal(round: u64, market_hash: B256) -> FixedBytes<SEAL_BYTES> {
    FixedBytes::from_slice(&hashes::seal(round, market_hash)[..SEAL_BYTES])
}
