//! A ledger's leaves and spent serials, as relayers serve them. `docs/syncing.md` has the layout.
//!
//! The leaves and serials are checked against the contract's running hash. The block numbers cannot be, so
//! they only say where to look: the events themselves always come from the wallet's own node.

use alloy::primitives::{B256, U256};
use anyhow::{Result, ensure};

use super::error::{LedgerError, SnapshotError};
use super::index::serial_spent;
use super::round;
use super::state::{Base, Ledger, SpentSerial};
use crate::abi::IFairTraDEX::Checkpointed;
use crate::abi::{Event, State};
use crate::encoding::{Domain, LedgerEntry, ledger_step};

const MAGIC: &[u8; 8] = b"FTDXsnap";
const VERSION: u32 = 1;
/// Marks an entry as a serial, in its first byte. No field element has this bit.
const SERIAL: u8 = 0x80;
/// A snapshot points to the results of at most this many rounds, back to the newest that traded.
const RESULTS: usize = 16;
/// It points to this many checkpoints, since a client may have proved just before the newest.
const CHECKPOINTS: usize = 2;

/// What a relayer says the exchange held at the end of one block.
#[derive(Clone, Debug, PartialEq)]
pub struct Snapshot {
    block: u64,
    hints: Vec<u64>,
    leaves: Vec<U256>,
    serials: Vec<SpentSerial>,
}

impl Snapshot {
    /// The most [hints](Self::hints) that may hold no event of the round that is open.
    pub const MAX_OTHER_HINTS: usize = RESULTS + CHECKPOINTS;

    /// The most bytes that the snapshot of an exchange with this many leaves can have.
    pub fn max_bytes(leaves: u32) -> u64 {
        // The rest is for the hints of the largest round, and for leaves that are added meanwhile.
        (32 + 36) * u64::from(leaves) + (1 << 20)
    }

    /// Reads the snapshot of `domain`'s exchange.
    pub fn decode(mut bytes: &[u8], domain: Domain) -> Result<Self, SnapshotError> {
        let bytes = &mut bytes;
        if take(bytes)? != *MAGIC {
            return Err(SnapshotError::Malformed);
        }
        let version = u32::from_be_bytes(take(bytes)?);
        if version != VERSION {
            return Err(SnapshotError::Version(version));
        }
        let (chain_id, exchange) = (u64::from_be_bytes(take(bytes)?), take::<20>(bytes)?);
        if (chain_id, exchange) != (domain.chain_id, domain.exchange.into_array()) {
            return Err(SnapshotError::OtherExchange);
        }
        let block = u64::from_be_bytes(take(bytes)?);
        let hints = (0..u32::from_be_bytes(take(bytes)?))
            .map(|_| take(bytes).map(u64::from_be_bytes))
            .collect::<Result<Vec<_>, _>>()?;

        let mut snapshot = Self { block, hints, leaves: Vec::new(), serials: Vec::new() };
        let mut spent_at = 0_u64;
        for _ in 0..u32::from_be_bytes(take(bytes)?) {
            let mut word: [u8; 32] = take(bytes)?;
            if word[0] & SERIAL == 0 {
                snapshot.leaves.push(U256::from_be_bytes(word));
            } else {
                word[0] ^= SERIAL;
                spent_at = spent_at.saturating_add(u32::from_be_bytes(take(bytes)?).into());
                snapshot.push_serial(U256::from_be_bytes(word), spent_at);
            }
        }
        let in_order = snapshot.hints.is_sorted_by(|a, b| a < b)
            && snapshot.hints.last().is_none_or(|&newest| newest <= block)
            && spent_at <= block;
        (in_order && bytes.is_empty()).then_some(snapshot).ok_or(SnapshotError::Malformed)
    }

    /// The block that it is said to be of.
    pub fn block(&self) -> u64 {
        self.block
    }

    /// The blocks that are said to hold the open round's events, the last price and the newest checkpoints,
    /// oldest first.
    pub fn hints(&self) -> &[u64] {
        &self.hints
    }

    /// Whether it starts with the leaves that `ledger` has.
    pub fn continues(&self, ledger: &Ledger) -> bool {
        self.leaves.starts_with(ledger.leaves())
    }

    /// The running hash of its leaves and serials.
    pub fn running_hash(&self) -> B256 {
        let mut hash = B256::ZERO;
        for_each_entry(&self.leaves, &self.serials, |entry, _| hash = ledger_step(hash, entry));
        hash
    }

    /// What the running hash `hash` becomes after `events`.
    pub fn hash_after(hash: B256, events: &[(u64, Event)]) -> B256 {
        events.iter().filter_map(|(_, event)| entry_of(event)).fold(hash, ledger_step)
    }

    /// Whether `event` is one of this round's.
    pub fn is_of_round(event: &Event, round: u64) -> bool {
        round::number_of(event) == Some(round)
    }

    /// The ledger at block `head`, at which the contract has `state` and the running hash `hash`. The caller
    /// has checked that this snapshot and `newer`, the events after its block, lead to that hash.
    ///
    /// `old` is a ledger that this snapshot [continues](Self::continues), of the blocks before `from`. Its
    /// events are kept. `hinted` are the events that the hints led to, from `from` on.
    ///
    /// # Errors
    /// If the events are not all of the current round's.
    pub fn into_ledger(
        mut self,
        (old, from): (&Ledger, u64),
        [hinted, newer]: [Vec<(u64, Event)>; 2],
        (head, state, hash): (u64, &State, B256),
    ) -> Result<Ledger> {
        for (block, event) in &newer {
            match entry_of(event) {
                Some(LedgerEntry::Leaf(leaf)) => self.leaves.push(leaf),
                Some(LedgerEntry::Serial(serial)) => self.push_serial(serial, *block),
                None => {}
            }
        }
        let mut tree = old.tree.clone();
        tree.extend(self.leaves.get(tree.len()..).ok_or(LedgerError::MissingNote)?)?;
        drop(self.leaves);
        // The leaves are the contract's, so this is the root that it computed.
        let count = state.checkpointedLeaves;
        let root = tree.root_at(count as usize).filter(|_| count > 0);
        let checkpoint = root.map(|root| Checkpointed { root, leafCount: count });

        let mut events = old.events.clone();
        let read = hinted.into_iter().chain(newer);
        events.extend(read.filter(|(_, event)| !matches!(event, Event::NoteAdded(_))));
        let mut gaps = old.gaps.clone();
        gaps.add(from..=self.block);
        let ledger = Ledger {
            leaf_blocks: vec![0; tree.len()],
            base: Some(Base { block: head, round: state.round, checkpoint }),
            serials: self.serials,
            tree,
            events,
            hash,
            gaps,
            ..Ledger::default()
        }
        .indexed();
        ensure!(ledger.agrees_with(state), SnapshotError::WrongBlocks);
        Ok(ledger)
    }

    fn push_serial(&mut self, serial: U256, block: u64) {
        let leaves = u32::try_from(self.leaves.len()).unwrap_or(u32::MAX);
        self.serials.push(SpentSerial { serial, block, leaves });
    }
}

impl Ledger {
    /// The start of its snapshot, given that it is the ledger of `domain` at the end of `block`.
    pub fn snapshot_header(&self, domain: Domain, block: u64) -> Vec<u8> {
        let hints = self.hints();
        let mut bytes = MAGIC.to_vec();
        bytes.extend(VERSION.to_be_bytes());
        bytes.extend(domain.chain_id.to_be_bytes());
        bytes.extend(domain.exchange.into_array());
        bytes.extend(block.to_be_bytes());
        // A tree has at most 2^26 leaves, so both counts fit.
        bytes.extend((hints.len() as u32).to_be_bytes());
        bytes.extend(hints.into_iter().flat_map(u64::to_be_bytes));
        bytes.extend(((self.tree.len() + self.serials.len()) as u32).to_be_bytes());
        bytes
    }

    /// Gives the rest of its snapshot to `write`, piece by piece. Later blocks only add to these bytes.
    pub fn snapshot_entries(&self, mut write: impl FnMut(&[u8])) {
        let mut spent_at = 0;
        for_each_entry(self.leaves(), &self.serials, |entry, block| match entry {
            LedgerEntry::Leaf(leaf) => write(&leaf.to_be_bytes::<32>()),
            LedgerEntry::Serial(serial) => {
                let mut word = serial.to_be_bytes::<32>();
                word[0] |= SERIAL;
                let later = u32::try_from(block.saturating_sub(spent_at)).unwrap_or(u32::MAX);
                spent_at += u64::from(later);
                write(&word);
                write(&later.to_be_bytes());
            }
        });
    }

    fn hints(&self) -> Vec<u64> {
        let current = self.current_round();
        let round = self.index.by_round.get(&current).into_iter().flatten();
        let checkpoints = self.index.checkpoints.iter().rev().take(CHECKPOINTS);
        let mut hints: Vec<_> = round.chain(checkpoints).map(|&at| self.events[at].0).collect();
        let finished = (1..current).rev().take(RESULTS);
        for (block, result) in finished.map_while(|round| self.logged_resolution(round)) {
            hints.push(block);
            if result.price != 0 {
                break;
            }
        }
        hints.sort_unstable();
        hints.dedup();
        hints
    }
}

/// Visits leaves and serials in the order of the running hash, each serial with its block.
fn for_each_entry(
    leaves: &[U256],
    serials: &[SpentSerial],
    mut visit: impl FnMut(LedgerEntry, u64),
) {
    let mut serials = serials.iter().peekable();
    for before in 0..=leaves.len() {
        while let Some(spent) = serials.next_if(|spent| spent.leaves as usize <= before) {
            visit(LedgerEntry::Serial(spent.serial), spent.block);
        }
        if let Some(&leaf) = leaves.get(before) {
            visit(LedgerEntry::Leaf(leaf), 0);
        }
    }
}

fn entry_of(event: &Event) -> Option<LedgerEntry> {
    match event {
        Event::NoteAdded(note) => Some(LedgerEntry::Leaf(note.leaf)),
        _ => serial_spent(event).map(LedgerEntry::Serial),
    }
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N], SnapshotError> {
    let (first, rest) = bytes.split_first_chunk().ok_or(SnapshotError::Malformed)?;
    *bytes = rest;
    Ok(*first)
}
