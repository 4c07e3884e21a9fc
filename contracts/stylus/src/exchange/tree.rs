//! The Merkle tree of notes, kept as its frontier.

use alloy_primitives::U256;

use super::abi::{Checkpointed, InvalidLeaf, NoteAdded, Result, emit, require};
use super::codec::{self, ToWord, Word};
use super::groth16::SCALAR_MODULUS;
use super::instance::Instance;
use super::status::Status;
use super::{Exchange, poseidon};

pub const DEPTH: usize = 26;

pub fn is_full(status: &Status) -> bool {
    status.leaf_count >= 1 << DEPTH
}

pub fn has_grown(status: &Status) -> bool {
    status.leaf_count != status.checkpointed_leaves
}

pub fn is_known_root(exchange: &Exchange, root: U256) -> bool {
    !exchange.roots.get(root).is_zero()
}

pub fn check_leaf(leaf: U256) -> Result {
    require(!leaf.is_zero() && leaf.word() < SCALAR_MODULUS, InvalidLeaf { leaf })
}

/// Appends a leaf to a tree that is not full. It hashes only the subtrees that the leaf completes:
/// one, on average.
pub fn insert(exchange: &mut Exchange, instance: &Instance, status: &mut Status, leaf: U256) {
    let index = status.leaf_count;
    let height = index.trailing_ones() as usize;
    let mut node = leaf.word();
    for level in 0..height {
        node = poseidon::hash(instance.poseidon, frontier(exchange, level), node);
    }
    exchange.frontier.insert(U256::from(height), codec::number(&node));
    status.leaf_count += 1;

    emit(NoteAdded { index, leaf });
}

/// Makes the root of a tree that has grown valid for ever.
pub fn checkpoint(exchange: &mut Exchange, instance: &Instance, status: &mut Status) {
    let root = codec::number(&root(exchange, instance, status));
    exchange.roots.insert(root, U256::ONE);
    status.checkpointed_leaves = status.leaf_count;

    emit(Checkpointed { root, leafCount: status.leaf_count });
}

/// Climbs from the largest empty subtree that follows the last leaf.
fn root(exchange: &Exchange, instance: &Instance, status: &Status) -> Word {
    if is_full(status) {
        return frontier(exchange, DEPTH);
    }
    let lowest = status.leaf_count.trailing_zeros() as usize;
    let mut node = instance.empty_subtrees[lowest];
    for level in lowest..DEPTH {
        let (left, right) = match (status.leaf_count >> level) & 1 {
            1 => (frontier(exchange, level), node),
            _ => (node, instance.empty_subtrees[level]),
        };
        node = poseidon::hash(instance.poseidon, left, right);
    }
    node
}

fn frontier(exchange: &Exchange, level: usize) -> Word {
    exchange.frontier.get(U256::from(level)).word()
}
