//! The Merkle tree of notes, kept as its frontier. The status holds its number of leaves.

use alloy_primitives::U256;
use stylus_sdk::prelude::*;
use stylus_sdk::storage::{StorageB256, StorageBool, StorageMap};

use super::status::Status;
use crate::abi::{Checkpointed, InvalidLeaf, Result, emit, require};
use crate::crypto::{field, poseidon};
use crate::host::Word;
use crate::instance::{Instance, TREE_DEPTH};

#[storage]
pub struct Tree {
    /// By level, the root of the last complete subtree that is a left child.
    frontier: StorageMap<usize, StorageB256>,
    known_roots: StorageMap<U256, StorageBool>,
}

pub fn is_full(status: &Status) -> bool {
    status.leaf_count >= 1 << TREE_DEPTH
}

pub fn has_grown(status: &Status) -> bool {
    status.leaf_count != status.checkpointed_leaves
}

/// Zero stands for an empty leaf, so it is no leaf of a note.
pub fn is_leaf(leaf: U256) -> bool {
    !leaf.is_zero() && field::contains(leaf)
}

pub fn check_leaf(leaf: U256) -> Result {
    require(is_leaf(leaf), InvalidLeaf { leaf })
}

impl Tree {
    pub fn is_known_root(&self, root: U256) -> bool {
        self.known_roots.get(root)
    }

    /// Appends a leaf to a tree that is not full. It hashes only the subtrees that the leaf
    /// completes: one, on average.
    pub fn append(&mut self, instance: &Instance, status: &mut Status, leaf: Word) {
        let height = status.leaf_count.trailing_ones() as usize;
        let mut node = leaf;
        for level in 0..height {
            node = poseidon::hash(instance.poseidon, self.frontier.get(level).0, node);
        }
        self.frontier.insert(height, node.into());
        status.leaf_count += 1;
    }

    /// Makes the root of a tree that has grown valid for ever.
    pub fn checkpoint(&mut self, instance: &Instance, status: &mut Status) {
        let root = U256::from_be_bytes(self.root(instance, status));
        self.known_roots.insert(root, true);
        status.checkpointed_leaves = status.leaf_count;

        emit(Checkpointed { root, leafCount: status.leaf_count });
    }

    /// Climbs from the largest empty subtree that follows the last leaf.
    fn root(&self, instance: &Instance, status: &Status) -> Word {
        if is_full(status) {
            return self.frontier.get(TREE_DEPTH).0;
        }
        let lowest = status.leaf_count.trailing_zeros() as usize;
        let mut node = instance.empty_subtrees[lowest];
        for level in lowest..TREE_DEPTH {
            let (left, right) = match (status.leaf_count >> level) & 1 {
                1 => (self.frontier.get(level).0, node),
                _ => (node, instance.empty_subtrees[level]),
            };
            node = poseidon::hash(instance.poseidon, left, right);
        }
        node
    }
}
