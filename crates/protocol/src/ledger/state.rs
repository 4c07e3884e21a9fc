//! An exchange's events, with the indexes that make them quick to look up.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use alloy::primitives::{Address, B256, U256};
use alloy::sol_types::SolEvent;
use anyhow::{Result, ensure};
use fairtradex_circuits::{MerklePath, Tree};

use super::error::LedgerError;
use super::round::{self, Round};
use crate::abi::IFairTraDEX::{
    Checkpointed, CommitSkipped, EnvelopesPosted, MarketRevealSkipped, NoteWithdrawn,
    OrderCommitted, OrderRevealSkipped,
};
use crate::abi::{Event, Phase, State};
use crate::encoding::{LedgerEntry, ledger_step};

/// The events that a ledger does not keep. Envelopes are long, and anyone can have an entry skipped as
/// often as they like. None of them changes what anyone owns.
const UNKEPT: [B256; 4] = [
    CommitSkipped::SIGNATURE_HASH,
    OrderRevealSkipped::SIGNATURE_HASH,
    MarketRevealSkipped::SIGNATURE_HASH,
    EnvelopesPosted::SIGNATURE_HASH,
];

/// How a note was spent.
#[derive(Clone, Copy)]
pub enum Spending<'a> {
    /// On a sealed order.
    Committed(&'a OrderCommitted),
    /// On taking the escrow back.
    Withdrawn(&'a NoteWithdrawn),
}

/// The exchange's events up to some block, with the tree that they build.
#[derive(Clone, Default)]
pub struct Ledger {
    pub(super) tree: Tree,
    /// The block of each leaf.
    pub(super) leaf_blocks: Vec<u64>,
    /// Every event but `NoteAdded` and the [`UNKEPT`], with its block.
    pub(super) events: Vec<(u64, Event)>,
    /// The running hash of its leaves and serials, to compare with version 2's `ledgerHash()`.
    pub(super) hash: B256,
    index: Index,
}

/// What follows from `Ledger::events`, mostly as positions in it.
#[derive(Clone, Default)]
struct Index {
    by_serial: HashMap<U256, usize>,
    by_round: HashMap<u64, Vec<usize>>,
    credit_changes: Vec<usize>,
    prepaid: HashMap<Address, U256>,
    roots: HashSet<U256>,
    checkpoint: Option<usize>,
    rounds_finished: u64,
    /// The round that opened last. It is kept built, since every sync reads it several times.
    newest_round: Option<Round>,
}

impl Ledger {
    pub(super) fn from_parts(
        tree: Tree,
        leaf_blocks: Vec<u64>,
        events: Vec<(u64, Event)>,
        hash: B256,
    ) -> Self {
        Self { index: Index::of(&events), tree, leaf_blocks, events, hash }
    }

    /// The running hash of its leaves and serials, which version 2 returns from `ledgerHash()`.
    pub fn running_hash(&self) -> B256 {
        self.hash
    }

    /// Every leaf, in the tree's order.
    pub fn leaves(&self) -> &[U256] {
        self.tree.leaves()
    }

    /// The newest checkpoint.
    pub fn checkpoint(&self) -> Option<&Checkpointed> {
        match &self.events[self.index.checkpoint?].1 {
            Event::Checkpointed(checkpoint) => Some(checkpoint),
            _ => None,
        }
    }

    /// Whether `root` is that of any checkpoint.
    pub fn knows_root(&self, root: U256) -> bool {
        self.index.roots.contains(&root)
    }

    /// How many leaves the newest checkpoint covers.
    pub fn checkpointed_leaves(&self) -> usize {
        self.checkpoint().map_or(0, |checkpoint| checkpoint.leafCount as usize)
    }

    /// The unspent notes in the newest checkpoint: those that a commit could have come from.
    pub fn live_notes(&self) -> usize {
        self.checkpointed_leaves().saturating_sub(self.index.by_serial.len())
    }

    /// The path from a leaf to the newest checkpoint, or none if the leaf is newer.
    ///
    /// # Errors
    /// If the leaves that we were served do not hash to the root that the contract computed.
    pub fn path(&self, position: usize) -> Result<Option<MerklePath>> {
        let Some(checkpoint) = self.checkpoint() else { return Ok(None) };
        let count = checkpoint.leafCount as usize;
        ensure!(self.tree.root_at(count) == Some(checkpoint.root), LedgerError::WrongRoot);
        Ok(self.tree.path_at(position, count))
    }

    /// How the note with this serial was spent, if it was.
    pub fn spending(&self, serial: U256) -> Option<Spending<'_>> {
        match &self.events[*self.index.by_serial.get(&serial)?].1 {
            Event::OrderCommitted(commit) => Some(Spending::Committed(commit)),
            Event::NoteWithdrawn(withdrawal) => Some(Spending::Withdrawn(withdrawal)),
            _ => None,
        }
    }

    /// A round that has opened.
    pub fn round(&self, number: u64) -> Option<Round> {
        self.borrow_round(number).map(Cow::into_owned)
    }

    /// As [`round`](Self::round), but the newest round costs no copy.
    pub fn borrow_round(&self, number: u64) -> Option<Cow<'_, Round>> {
        if let Some(newest) = self.index.newest_round.as_ref().filter(|it| it.number == number) {
            return Some(Cow::Borrowed(newest));
        }
        let mut events = self.index.by_round.get(&number)?.iter().map(|&at| &self.events[at].1);
        let mut round = Round::opened_by(events.next()?)?;
        events.for_each(|event| round.apply(event));
        Some(Cow::Owned(round))
    }

    /// What the exchange owes `owner` in `token` from payments that failed.
    pub fn credit(&self, owner: Address, token: Address) -> U256 {
        let changes = self.index.credit_changes.iter().map(|&at| &self.events[at].1);
        changes.fold(U256::ZERO, |credit, event| match event {
            Event::Credited(e) if (e.owner, e.token) == (owner, token) => {
                credit.saturating_add(e.amount)
            }
            Event::Claimed(e) if (e.owner, e.token) == (owner, token) => U256::ZERO,
            _ => credit,
        })
    }

    /// The native coin that `owner` has prepaid for signed reveals.
    pub fn prepaid(&self, owner: Address) -> U256 {
        self.index.prepaid.get(&owner).copied().unwrap_or_default()
    }

    /// Appends events, each with its block. After an error, roll back.
    pub fn append(&mut self, events: Vec<(u64, Event)>) -> Result<()> {
        let mut leaves = Vec::new();
        for (block, event) in events {
            if let Event::NoteAdded(note) = &event {
                ensure!(note.index as usize == self.leaf_blocks.len(), LedgerError::MissingNote);
                self.leaf_blocks.push(block);
                leaves.push(note.leaf);
                self.hash = ledger_step(self.hash, LedgerEntry::Leaf(note.leaf));
            } else {
                if let Some(serial) = serial_spent(&event) {
                    self.hash = ledger_step(self.hash, LedgerEntry::Serial(serial));
                }
                self.index.add(self.events.len(), &event);
                self.events.push((block, event));
            }
        }
        Ok(self.tree.extend(&leaves)?)
    }

    /// How many logs it has from block `first` on.
    pub fn logs_since(&self, first: u64) -> usize {
        let leaves = self.leaf_blocks.iter().rev().take_while(|&&block| block >= first);
        leaves.count() + self.events.iter().rev().take_while(|(block, _)| *block >= first).count()
    }

    /// Forgets block `first` and all after it. `hash` is the running hash just before that block.
    pub fn roll_back(&mut self, first: u64, hash: B256) {
        self.hash = hash;
        self.leaf_blocks.truncate(self.leaf_blocks.partition_point(|&block| block < first));
        self.tree.truncate(self.leaf_blocks.len());
        self.events.truncate(self.events.partition_point(|(block, _)| *block < first));
        self.index = Index::of(&self.events);
    }

    /// Whether the events add up to the contract's own counters. A node that is behind, or caps its
    /// answers, leaves logs out without saying so.
    pub fn agrees_with(&self, state: &State) -> bool {
        let round = self.borrow_round(state.round);
        let counted = round.as_ref().map_or([0; 6], |round| {
            [
                round.order_commits.len(),
                round.market_commits.len(),
                round.orders.len(),
                round.markets.len(),
                round.orders_unpaid(),
                round.markets_unpaid(),
            ]
        });
        let stated = [
            state.orderCommits,
            state.marketCommits,
            state.ordersRevealed,
            state.marketsRevealed,
            state.ordersUnpaid,
            state.marketsUnpaid,
        ];
        counted == stated.map(|count| count as usize)
            && round.is_some_and(|round| round.closed)
                == matches!(state.phase, Phase::Closed | Phase::Settling)
            && self.index.rounds_finished + 1 == state.round
            && self.tree.len() == state.leafCount as usize
            && self.checkpointed_leaves() == state.checkpointedLeaves as usize
    }
}

impl Index {
    fn of(events: &[(u64, Event)]) -> Self {
        let mut index = Self::default();
        for (at, (_, event)) in events.iter().enumerate() {
            index.add(at, event);
        }
        index
    }

    fn add(&mut self, at: usize, event: &Event) {
        if let Some(round) = round::number_of(event) {
            self.by_round.entry(round).or_default().push(at);
            match &mut self.newest_round {
                Some(newest) if newest.number == round => newest.apply(event),
                newest => *newest = Round::opened_by(event),
            }
        }
        if let Some(serial) = serial_spent(event) {
            self.by_serial.insert(serial, at);
        }
        match event {
            Event::Prepaid(e) => self.change_prepaid(e.owner, U256::saturating_add, e.amount),
            Event::PrepaidCharged(e) => {
                self.change_prepaid(e.owner, U256::saturating_sub, e.amount)
            }
            Event::PrepaidWithdrawn(e) => {
                self.change_prepaid(e.owner, U256::saturating_sub, e.amount);
            }
            Event::Credited(_) | Event::Claimed(_) => self.credit_changes.push(at),
            Event::Checkpointed(checkpoint) => {
                self.roots.insert(checkpoint.root);
                self.checkpoint = Some(at);
            }
            Event::RoundFinished(_) => self.rounds_finished += 1,
            _ => {}
        }
    }

    fn change_prepaid(&mut self, owner: Address, change: fn(U256, U256) -> U256, amount: U256) {
        let balance = self.prepaid.entry(owner).or_default();
        *balance = change(*balance, amount);
    }
}

fn serial_spent(event: &Event) -> Option<U256> {
    match event {
        Event::OrderCommitted(OrderCommitted { serial, .. })
        | Event::NoteWithdrawn(NoteWithdrawn { serial, .. }) => Some(*serial),
        _ => None,
    }
}

/// Whether a ledger keeps the log that has these topics.
pub fn is_kept(topics: &[B256]) -> bool {
    topics.first().is_none_or(|signature| !UNKEPT.contains(signature))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::abi::IFairTraDEX::{RoundFinished, RoundOpened};

    #[test]
    fn the_newest_round_is_kept_built_through_appends_and_a_roll_back() {
        let opened = |round| Event::RoundOpened(RoundOpened { round, commitEnd: 10 * round });
        let finished = Event::RoundFinished(RoundFinished { round: 1 });
        let mut ledger = Ledger::default();
        ledger.append(vec![(1, opened(1)), (2, finished), (3, opened(2))]).unwrap();
        assert!(matches!(ledger.borrow_round(1), Some(Cow::Owned(Round { finished: true, .. }))));
        assert!(matches!(
            ledger.borrow_round(2),
            Some(Cow::Borrowed(Round { commit_end: 20, .. }))
        ));

        ledger.roll_back(2, B256::ZERO);
        assert!(matches!(
            ledger.borrow_round(1),
            Some(Cow::Borrowed(Round { finished: false, .. }))
        ));
        assert!(ledger.round(2).is_none());
    }
}
