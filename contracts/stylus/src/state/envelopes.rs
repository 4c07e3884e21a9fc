//! How many envelopes each relayer may still post. A maker's one is kept with its sealed market.

use alloy_primitives::Address;
use stylus_sdk::prelude::*;
use stylus_sdk::storage::{StorageMap, StorageU16};

use super::numbers::{StorageU40, StoredNumber};

#[storage]
pub struct RelayerEnvelopes {
    by_relayer: StorageMap<Address, Allowance>,
}

#[storage]
struct Allowance {
    /// The only round in which the allowance holds.
    round: StorageU40,
    left: StorageU16,
}

impl RelayerEnvelopes {
    pub fn left(&self, round: u64, relayer: Address) -> u32 {
        let allowance = self.by_relayer.get(relayer);
        if allowance.round.read() == round { allowance.left.read() as u32 } else { 0 }
    }

    pub fn set_left(&mut self, round: u64, relayer: Address, left: u32) {
        let mut allowance = self.by_relayer.setter(relayer);
        allowance.round.write(round);
        allowance.left.write(left.into());
    }
}
