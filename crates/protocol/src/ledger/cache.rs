//! A ledger as bytes. It holds only public data, and one that is damaged or from another release is
//! simply not used.
//!
//! The bytes are a tag, five sections that each start with their length (anchors, the leaves' blocks,
//! the tree, the events, the running hash at each anchor), and the SHA-256 of all that. Integers are 8
//! bytes, little-endian. Releases that serve only version 1 neither write nor read the last section,
//! which version 1 has no use for.

use alloy::primitives::{B256, IntoLogData};
use alloy::sol_types::SolEventInterface;
use fairtradex_circuits::Tree;
use sha2::{Digest, Sha256};

use super::state::{Ledger, is_kept};
use crate::abi::Event;

const TAG: &[u8] = b"fairtradex cache 1\n";
/// A million notes, each traded once, take under 1 GiB.
pub const MAX_BYTES: u64 = 16 << 30;

/// A block at which the ledger was known to be complete.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Anchor {
    /// The block's number.
    pub number: u64,
    /// The block's hash, which shows whether a reorg has replaced it.
    pub hash: B256,
    /// The ledger's running hash at that block.
    pub ledger_hash: B256,
}

/// Encodes a ledger, and the blocks at which it was checked.
pub fn encode(ledger: &Ledger, anchors: &[Anchor]) -> Vec<u8> {
    let hashes: Vec<u8> = anchors.iter().flat_map(|anchor| anchor.ledger_hash.0).collect();
    let anchors: Vec<u8> =
        anchors.iter().flat_map(|a| a.number.to_le_bytes().into_iter().chain(a.hash.0)).collect();
    let leaf_blocks: Vec<u8> = ledger.leaf_blocks.iter().flat_map(|b| b.to_le_bytes()).collect();
    let mut events = Vec::new();
    for (block, event) in &ledger.events {
        let log = event.to_log_data();
        events.extend(block.to_le_bytes());
        put(&mut events, &log.topics().concat());
        put(&mut events, &log.data);
    }

    let mut bytes = TAG.to_vec();
    for section in [anchors, leaf_blocks, ledger.tree.to_bytes(), events, hashes] {
        put(&mut bytes, &section);
    }
    bytes.extend(Sha256::digest(&bytes));
    bytes
}

/// Decodes what [`encode`] wrote, or returns none if the bytes are anything else.
pub fn decode(bytes: &[u8]) -> Option<(Ledger, Vec<Anchor>)> {
    let (body, checksum) = bytes.split_last_chunk::<32>()?;
    let mut body = body.strip_prefix(TAG).filter(|_| Sha256::digest(body)[..] == checksum[..])?;

    let mut anchors = entries(section(&mut body)?, |bytes| {
        Some(Anchor { number: integer(bytes)?, hash: word(bytes)?, ledger_hash: B256::ZERO })
    })?;
    let leaf_blocks = entries(section(&mut body)?, integer)?;
    let tree = Tree::from_bytes(section(&mut body)?).ok()?;
    let events = entries(section(&mut body)?, |bytes| {
        let block = integer(bytes)?;
        let topics: Vec<_> = section(bytes)?.chunks_exact(32).map(B256::from_slice).collect();
        let event = Event::decode_raw_log(&topics, section(bytes)?).ok()?;
        Some(is_kept(&topics).then_some((block, event)))
    })?;
    let events: Vec<_> = events.into_iter().flatten().collect();
    let hashes = entries(section(&mut body).unwrap_or_default(), word)?;
    anchors.iter_mut().zip(hashes).for_each(|(anchor, hash)| anchor.ledger_hash = hash);

    let hash = anchors.last().map_or(B256::ZERO, |anchor| anchor.ledger_hash);
    Some((Ledger::from_parts(tree, leaf_blocks, events, hash), anchors))
}

fn put(out: &mut Vec<u8>, section: &[u8]) {
    out.extend((section.len() as u64).to_le_bytes());
    out.extend_from_slice(section);
}

fn integer(bytes: &mut &[u8]) -> Option<u64> {
    Some(u64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?))
}

fn word(bytes: &mut &[u8]) -> Option<B256> {
    bytes.split_off(..32).map(B256::from_slice)
}

fn section<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = usize::try_from(integer(bytes)?).ok()?;
    bytes.split_off(..length)
}

fn entries<T>(mut bytes: &[u8], entry: impl Fn(&mut &[u8]) -> Option<T>) -> Option<Vec<T>> {
    std::iter::from_fn(|| (!bytes.is_empty()).then(|| entry(&mut bytes))).collect()
}
