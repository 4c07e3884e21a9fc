//! The tree, against one that is rebuilt from its leaves every time.

use fairtradex_circuits::{DEPTH, Error, MODULUS, Tree, poseidon};
use ruint::aliases::U256;
use sha2::{Digest, Sha256};

fn leaves(count: usize) -> Vec<U256> {
    (0..count).map(|i| MODULUS - U256::from(i + 1)).collect()
}

fn tree_of(leaves: &[U256]) -> Tree {
    let mut tree = Tree::default();
    tree.extend(leaves).unwrap();
    tree
}

/// Every level below the root, padded with empty subtrees to an even length, and the root.
fn naive(leaves: &[U256]) -> (Vec<Vec<U256>>, U256) {
    let (mut levels, mut nodes, mut empty) = (vec![], leaves.to_vec(), U256::ZERO);
    for _ in 0..DEPTH {
        nodes.resize(nodes.len().max(1).next_multiple_of(2), empty);
        levels.push(nodes.clone());
        nodes = nodes.chunks(2).map(|pair| poseidon(pair[0], pair[1])).collect();
        empty = poseidon(empty, empty);
    }
    (levels, nodes[0])
}

#[test]
fn every_past_root_and_path_matches_a_naive_tree() {
    let leaves = leaves(34);
    let tree = tree_of(&leaves);
    for count in 0..=leaves.len() {
        let (levels, root) = naive(&leaves[..count]);
        assert_eq!(tree.root_at(count), Some(root));
        for index in 0..count {
            let path = tree.path_at(index, count).unwrap();
            let siblings = std::array::from_fn(|level| levels[level][(index >> level) ^ 1]);
            assert_eq!((path.root, path.index, path.siblings), (root, index, siblings));
        }
    }
}

#[test]
fn there_is_no_root_or_path_beyond_the_leaves() {
    let tree = tree_of(&leaves(4));
    assert_eq!(tree.root_at(5), None);
    for (index, count) in [(0, 0), (2, 2), (0, 5), (usize::MAX, 4), (0, usize::MAX)] {
        assert_eq!(tree.path_at(index, count), None);
    }
}

#[test]
fn extending_in_pieces_gives_the_same_tree() {
    let leaves = leaves(100);
    for piece in [1, 3, 8, 33] {
        let mut tree = Tree::default();
        leaves.chunks(piece).for_each(|chunk| tree.extend(chunk).unwrap());
        assert_eq!(tree, tree_of(&leaves));
        assert_eq!((tree.len(), tree.leaves()), (100, &leaves[..]));
    }
}

#[test]
fn truncating_gives_the_tree_of_the_first_leaves() {
    let leaves = leaves(20);
    for len in 0..=22 {
        let mut tree = tree_of(&leaves);
        tree.truncate(len);
        assert_eq!(tree, tree_of(&leaves[..len.min(20)]));
    }
}

#[test]
fn a_leaf_outside_the_field_is_refused_and_nothing_is_added() {
    let mut tree = tree_of(&leaves(3));
    assert_eq!(tree.extend(&[U256::ONE, MODULUS]), Err(Error::NotInField(MODULUS)));
    assert_eq!(tree, tree_of(&leaves(3)));
}

#[test]
fn a_saved_tree_loads_unchanged() {
    for count in [0, 1, 16, 21] {
        let tree = tree_of(&leaves(count));
        assert_eq!(Tree::from_bytes(&tree.to_bytes()), Ok(tree));
    }
}

#[test]
fn a_saved_tree_that_is_cut_or_changed_anywhere_is_refused() {
    let bytes = tree_of(&leaves(5)).to_bytes();
    for at in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[at] ^= 1;
        assert_eq!(Tree::from_bytes(&changed), Err(Error::DamagedTree));
        assert_eq!(Tree::from_bytes(&bytes[..at]), Err(Error::DamagedTree));
    }
}

#[test]
fn another_version_or_a_wrong_count_is_refused_despite_a_good_checksum() {
    let bytes = tree_of(&leaves(5)).to_bytes();
    for (at, value) in [(7, 2), (8, 4), (8, 6), (11, 0xff)] {
        let mut changed = bytes[..bytes.len() - 32].to_vec();
        changed[at] = value;
        changed.extend(Sha256::digest(&changed));
        assert_eq!(Tree::from_bytes(&changed), Err(Error::DamagedTree));
    }
}
