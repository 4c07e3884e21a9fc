//! Every note that was added or spent, and the orders that spent notes are sealed behind.

use alloy_primitives::{B256, U256};
use stylus_sdk::prelude::*;
use stylus_sdk::storage::{StorageB256, StorageMap, StorageU128};

use super::numbers::{StorageU40, StoredNumber};
use super::status::Status;
use super::tree::Tree;
use crate::abi::{NoteAdded, emit};
use crate::crypto::hashes;
use crate::host::{ONE, Word};
use crate::instance::Instance;

// The tags of the running hash.
const LEAF: Word = ONE;
const SERIAL: Word = B256::with_last_byte(2).0;

/// How much of an order's seal is stored. The commit's place in its round fills the rest of the slot.
const SEAL_BYTES: usize = 30;
/// Stored against a serial that was withdrawn. Its first `SEAL_BYTES` are zero, so no order matches it.
const WITHDRAWN: B256 = B256::new(ONE);

#[storage]
pub struct Notes {
    pub tree: Tree,
    /// Zero until the serial is spent. Then `WITHDRAWN`, or its order's seal and place.
    serials: StorageMap<U256, StorageB256>,
    /// Which of a round's commits are revealed, 128 to a slot. Marking each in its serial's own slot
    /// would cost a batch 2,900 gas more for each order.
    revealed: StorageMap<u16, RevealedCommits>,
    running_hash: StorageB256,
}

#[storage]
struct RevealedCommits {
    /// The round that the bits are about.
    round: StorageU40,
    bits: StorageU128,
}

/// A commit's place among those of its round.
#[derive(Clone, Copy)]
pub struct Place(u16);

impl Place {
    fn slot(self) -> u16 {
        self.0 / 128
    }

    fn bit(self) -> u128 {
        1 << (self.0 % 128)
    }
}

impl Notes {
    pub fn running_hash(&self) -> B256 {
        self.running_hash.get()
    }

    pub fn is_spent(&self, serial: U256) -> bool {
        !self.serials.get(serial).is_zero()
    }

    /// Adds a valid leaf to a tree that is not full.
    pub fn add(&mut self, instance: &Instance, status: &mut Status, leaf: U256) {
        let (index, word) = (status.leaf_count, leaf.to_be_bytes());
        self.tree.append(instance, status, word);
        self.extend_running_hash(LEAF, word);

        emit(NoteAdded { index, leaf });
    }

    pub fn spend_on_withdrawal(&mut self, serial: U256) {
        self.spend(serial, WITHDRAWN);
    }

    /// Spends a serial on the round's next commit.
    pub fn spend_on_order(&mut self, status: &mut Status, serial: U256, order_hash: B256) {
        let mut record = hashes::seal(status.round, order_hash);
        // A round takes at most 2,048 orders.
        record[SEAL_BYTES..].copy_from_slice(&(status.orders.committed as u16).to_be_bytes());
        self.spend(serial, record);
        status.orders.committed += 1;
    }

    /// The place of the commit that spent `serial` on that order in `round`, unless it is revealed.
    pub fn find_sealed(&self, round: u64, serial: U256, order_hash: B256) -> Option<Place> {
        let (record, seal) = (self.serials.get(serial), hashes::seal(round, order_hash));
        let place = Place(u16::from_be_bytes([record[SEAL_BYTES], record[SEAL_BYTES + 1]]));
        let is_sealed = record[..SEAL_BYTES] == seal[..SEAL_BYTES]
            && self.revealed.get(place.slot()).bits_in(round) & place.bit() == 0;
        is_sealed.then_some(place)
    }

    pub fn mark_revealed(&mut self, round: u64, place: Place) {
        let mut revealed = self.revealed.setter(place.slot());
        let bits = revealed.bits_in(round) | place.bit();
        revealed.round.write(round);
        revealed.bits.write(bits);
    }

    fn spend(&mut self, serial: U256, record: B256) {
        self.serials.insert(serial, record);
        self.extend_running_hash(SERIAL, serial.to_be_bytes());
    }

    fn extend_running_hash(&mut self, tag: Word, value: Word) {
        self.running_hash.set(hashes::of_words(&[self.running_hash.get().0, tag, value]));
    }
}

impl RevealedCommits {
    fn bits_in(&self, round: u64) -> u128 {
        if self.round.read() == round { self.bits.read() } else { 0 }
    }
}
