//! The Merkle tree of notes.

use std::sync::LazyLock;
use std::{array, fmt};

use rayon::prelude::*;
use ruint::aliases::U256;
use sha2::{Digest, Sha256};

use crate::error::Error;
use crate::limits::{DEPTH, MODULUS};
use crate::poseidon::poseidon;

const CAPACITY: usize = 1 << DEPTH;

/// Starts a saved tree. The last byte is the format's version.
const MAGIC: &[u8; 8] = b"FTDXtre\x01";

/// The root of an empty subtree of each height.
static EMPTY: LazyLock<[U256; DEPTH]> = LazyLock::new(|| {
    let mut roots = [U256::ZERO; DEPTH];
    for level in 1..DEPTH {
        roots[level] = poseidon(roots[level - 1], roots[level - 1]);
    }
    roots
});

/// An append-only tree of depth [`DEPTH`] whose empty leaf is 0. It knows every earlier state too,
/// and takes 64 bytes a leaf.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Tree {
    /// By height, the nodes whose subtrees are full. Appending never changes them.
    levels: [Vec<U256>; DEPTH + 1],
}

/// The way from a leaf to a root. It tells which note a proof spends, so it is never printed.
#[derive(Clone, PartialEq, Eq)]
pub struct MerklePath {
    /// Where the path ends.
    pub root: U256,
    /// The leaf's position.
    pub index: usize,
    /// The other child at each level, from the leaf upwards.
    pub siblings: [U256; DEPTH],
}

impl Tree {
    /// The number of leaves.
    pub fn len(&self) -> usize {
        self.leaves().len()
    }

    /// Whether there is no leaf.
    pub fn is_empty(&self) -> bool {
        self.leaves().is_empty()
    }

    /// The leaves, in the order in which they were added.
    pub fn leaves(&self) -> &[U256] {
        &self.levels[0]
    }

    /// Appends leaves, at one hash each, on all cores.
    ///
    /// # Errors
    /// [`Error::TreeFull`] or [`Error::NotInField`], and the tree is unchanged.
    pub fn extend(&mut self, leaves: &[U256]) -> Result<(), Error> {
        if leaves.len() > CAPACITY - self.len() {
            return Err(Error::TreeFull);
        }
        if let Some(&leaf) = leaves.iter().find(|&&leaf| leaf >= MODULUS) {
            return Err(Error::NotInField(leaf));
        }

        self.levels[0].extend_from_slice(leaves);
        for level in 0..DEPTH {
            let (lower, upper) = self.levels.split_at_mut(level + 1);
            let new_pairs = lower[level][2 * upper[0].len()..].par_chunks_exact(2);
            upper[0].par_extend(new_pairs.map(|pair| poseidon(pair[0], pair[1])));
        }
        Ok(())
    }

    /// Forgets all but the first `len` leaves, as after a reorg.
    pub fn truncate(&mut self, len: usize) {
        for (level, nodes) in self.levels.iter_mut().enumerate() {
            nodes.truncate(len >> level);
        }
    }

    /// The root as it was with `count` leaves, unless the tree has fewer.
    pub fn root_at(&self, count: usize) -> Option<U256> {
        let edge = self.edge(count)?;
        Some(self.node(DEPTH, 0, count, &edge))
    }

    /// The path of leaf `index` as it was with `count` leaves, if `index < count <= len()`.
    pub fn path_at(&self, index: usize, count: usize) -> Option<MerklePath> {
        let edge = self.edge(count).filter(|_| index < count)?;
        let siblings = array::from_fn(|level| self.node(level, (index >> level) ^ 1, count, &edge));
        Some(MerklePath { root: self.node(DEPTH, 0, count, &edge), index, siblings })
    }

    /// A version, the number of leaves, every node, and a SHA-256 checksum.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(64 * (self.len() + 1));
        bytes.extend(MAGIC);
        bytes.extend((self.len() as u32).to_le_bytes());
        for node in self.levels.iter().flatten() {
            bytes.extend(node.to_le_bytes::<32>());
        }
        bytes.extend(Sha256::digest(&bytes));
        bytes
    }

    /// Loads what [`Tree::to_bytes`] wrote, without computing any node again.
    ///
    /// # Errors
    /// [`Error::DamagedTree`].
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Self::decode(bytes).ok_or(Error::DamagedTree)
    }

    fn decode(bytes: &[u8]) -> Option<Self> {
        let (content, checksum) = bytes.split_last_chunk::<32>()?;
        let (len, mut rest) = content.strip_prefix(MAGIC)?.split_first_chunk()?;
        let len = u32::from_le_bytes(*len) as usize;
        if len > CAPACITY || Sha256::digest(content)[..] != *checksum {
            return None;
        }

        let mut tree = Self::default();
        for (level, nodes) in tree.levels.iter_mut().enumerate() {
            let words = rest.split_off(..32 * (len >> level))?.as_chunks::<32>().0;
            nodes.extend(words.iter().copied().map(U256::from_le_bytes));
        }
        rest.is_empty().then_some(tree)
    }

    /// At each height, the first node that `count` leaves do not fill.
    fn edge(&self, count: usize) -> Option<[U256; DEPTH + 1]> {
        if count > self.len() {
            return None;
        }
        let mut edge = [U256::ZERO; DEPTH + 1];
        for level in 0..DEPTH {
            let full = count >> level;
            edge[level + 1] = if full % 2 == 1 {
                poseidon(self.levels[level][full - 1], edge[level])
            } else {
                poseidon(edge[level], EMPTY[level])
            };
        }
        Some(edge)
    }

    fn node(&self, level: usize, index: usize, count: usize, edge: &[U256; DEPTH + 1]) -> U256 {
        match index.cmp(&(count >> level)) {
            std::cmp::Ordering::Less => self.levels[level][index],
            std::cmp::Ordering::Equal => edge[level],
            std::cmp::Ordering::Greater => EMPTY[level],
        }
    }
}

impl fmt::Debug for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tree").field("len", &self.len()).finish_non_exhaustive()
    }
}

impl fmt::Debug for MerklePath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MerklePath").field("root", &self.root).finish_non_exhaustive()
    }
}
