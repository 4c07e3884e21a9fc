//! A ledger as bytes. It holds only public data, and one that is damaged or from another release is
//! simply not used.
//!
//! The bytes are a tag, sections that each start with their length, and the SHA-256 of all that. Integers
//! are 8 bytes, little-endian.
//!
//! | version | sections |
//! |---|---|
//! | 1 | anchors (number and hash), the leaves' blocks, the tree, the events |
//! | 2 | the same with all of each anchor; then the spent serials, the state at the snapshot, the unread blocks |

use alloy::primitives::{B256, IntoLogData, U256};
use alloy::sol_types::SolEventInterface;
use fairtradex_circuits::Tree;
use sha2::{Digest, Sha256};

use super::index::serial_spent;
use super::state::{Base, Ledger, SpentSerial, is_kept};
use crate::abi::Event;
use crate::abi::IFairTraDEX::Checkpointed;

const TAG: &[u8] = b"fairtradex cache 2\n";
const FIRST_TAG: &[u8] = b"fairtradex cache 1\n";
/// A million notes, each traded once, take under 1 GiB.
pub const MAX_BYTES: u64 = 16 << 30;

/// A block up to which the ledger was read, and to which it can be rolled back.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Anchor {
    /// The block's number.
    pub number: u64,
    /// The block's hash, which shows whether a reorg has replaced it.
    pub hash: B256,
    /// The ledger's running hash at that block.
    pub ledger_hash: B256,
    /// Whether the ledger matched the contract there. The anchors that a long sync leaves on its way do not
    /// know, so a log may be missing before them.
    pub checked: bool,
}

/// Encodes a ledger and its anchors.
pub fn encode(ledger: &Ledger, anchors: &[Anchor]) -> Vec<u8> {
    let mut bytes = TAG.to_vec();
    put_entries(&mut bytes, anchors, |out, anchor| {
        put_integer(out, anchor.number);
        out.extend_from_slice(&[anchor.hash.0, anchor.ledger_hash.0].concat());
        put_integer(out, anchor.checked.into());
    });
    put_entries(&mut bytes, &ledger.leaf_blocks, |out, block| put_integer(out, *block));
    put(&mut bytes, &ledger.tree.to_bytes());
    put_entries(&mut bytes, &ledger.events, |out, (block, event)| {
        let log = event.to_log_data();
        put_integer(out, *block);
        put(out, &log.topics().concat());
        put(out, &log.data);
    });
    put_entries(&mut bytes, &ledger.serials, |out, spent| {
        out.extend_from_slice(&spent.serial.to_be_bytes::<32>());
        put_integer(out, spent.block);
        put_integer(out, spent.leaves.into());
    });
    put_entries(&mut bytes, ledger.base.as_slice(), |out, base| {
        let checkpoint = base.checkpoint.as_ref();
        put_integer(out, base.block);
        put_integer(out, base.round);
        put_integer(out, checkpoint.map_or(0, |it| it.leafCount.into()));
        out.extend_from_slice(&checkpoint.map_or(U256::ZERO, |it| it.root).to_be_bytes::<32>());
    });
    put_entries(&mut bytes, ledger.gaps.all(), |out, gap| {
        put_integer(out, *gap.start());
        put_integer(out, *gap.end());
    });
    bytes.extend(Sha256::digest(&bytes));
    bytes
}

/// Decodes what [`encode`] wrote, in this release or an earlier one, or returns none if the bytes are
/// anything else.
pub fn decode(bytes: &[u8]) -> Option<(Ledger, Vec<Anchor>)> {
    let (body, checksum) = bytes.split_last_chunk::<32>()?;
    let (tag, mut body) =
        body.split_at_checked(TAG.len()).filter(|_| Sha256::digest(body)[..] == checksum[..])?;
    if tag == FIRST_TAG {
        return migrate(body);
    }
    let body = (tag == TAG).then_some(&mut body)?;

    let anchors = entries(section(body)?, |bytes| {
        let (number, hash, ledger_hash) = (integer(bytes)?, word(bytes)?, word(bytes)?);
        Some(Anchor { number, hash, ledger_hash, checked: integer(bytes)? == 1 })
    })?;
    let mut ledger = leaves_and_events(body)?;
    ledger.hash = anchors.last().map_or(B256::ZERO, |anchor| anchor.ledger_hash);
    ledger.serials = entries(section(body)?, |bytes| {
        let (serial, block) = (word(bytes)?.into(), integer(bytes)?);
        Some(SpentSerial { serial, block, leaves: integer(bytes)?.try_into().ok()? })
    })?;
    let mut base = entries(section(body)?, |bytes| {
        let (block, round, leaves) = (integer(bytes)?, integer(bytes)?, integer(bytes)?);
        let checkpoint =
            Checkpointed { root: word(bytes)?.into(), leafCount: leaves.try_into().ok()? };
        Some(Base { block, round, checkpoint: (leaves > 0).then_some(checkpoint) })
    })?;
    ledger.base = base.pop();
    for gap in entries(section(body)?, |bytes| Some(integer(bytes)?..=integer(bytes)?))? {
        ledger.gaps.add(gap);
    }
    Some((ledger.indexed(), anchors))
}

/// Reads version 1. Its releases served only version 1 exchanges, which need neither the running hash nor
/// the order of leaves and serials within a block. They could save a ledger that lacked a log, so its rounds
/// are checked here, and its anchors count as unchecked.
fn migrate(mut body: &[u8]) -> Option<(Ledger, Vec<Anchor>)> {
    let anchors = entries(section(&mut body)?, |bytes| {
        let (number, hash) = (integer(bytes)?, word(bytes)?);
        Some(Anchor { number, hash, ledger_hash: B256::ZERO, checked: false })
    })?;
    let mut ledger = leaves_and_events(&mut body)?;
    for (block, event) in &ledger.events {
        let leaves = ledger.leaf_blocks.partition_point(|leaf| leaf < block).try_into().ok()?;
        let spent = serial_spent(event).map(|serial| SpentSerial { serial, block: *block, leaves });
        ledger.serials.extend(spent);
    }
    let ledger = ledger.indexed();
    let adds_up = |number| ledger.borrow_round(number).is_some_and(|round| round.adds_up());
    (1..ledger.current_round()).all(adds_up).then_some((ledger, anchors))
}

fn leaves_and_events(body: &mut &[u8]) -> Option<Ledger> {
    let leaf_blocks = entries(section(body)?, integer)?;
    let tree = Tree::from_bytes(section(body)?).ok()?;
    let events = entries(section(body)?, |bytes| {
        let block = integer(bytes)?;
        let topics: Vec<_> = section(bytes)?.chunks_exact(32).map(B256::from_slice).collect();
        let event = Event::decode_raw_log(&topics, section(bytes)?).ok()?;
        Some(is_kept(&topics).then_some((block, event)))
    })?;
    let events = events.into_iter().flatten().collect();
    Some(Ledger { tree, leaf_blocks, events, ..Ledger::default() })
}

fn put_integer(out: &mut Vec<u8>, integer: u64) {
    out.extend_from_slice(&integer.to_le_bytes());
}

fn put(out: &mut Vec<u8>, section: &[u8]) {
    put_integer(out, section.len() as u64);
    out.extend_from_slice(section);
}

/// Writes a section in place, and its length afterwards, so that a large one is not held twice.
fn put_entries<T>(out: &mut Vec<u8>, entries: &[T], put_entry: impl Fn(&mut Vec<u8>, &T)) {
    put_integer(out, 0);
    let start = out.len();
    entries.iter().for_each(|entry| put_entry(out, entry));
    let length = (out.len() - start) as u64;
    out[start - 8..start].copy_from_slice(&length.to_le_bytes());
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
