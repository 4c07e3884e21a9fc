//! An exchange's leaves, spent serials and events.

use std::borrow::Cow;
use std::collections::HashSet;

use alloy::primitives::{Address, B256, U256};
use alloy::sol_types::SolEvent;
use anyhow::{Result, ensure};
use fairtradex_circuits::{MerklePath, Tree};

use super::error::LedgerError;
use super::gaps::Gaps;
use super::index::{Index, serial_spent};
use super::round::Round;
use crate::abi::IFairTraDEX::{
    Checkpointed, CommitSkipped, EnvelopesPosted, MarketRevealSkipped, NoteWithdrawn,
    OrderCommitted, OrderRevealSkipped, RoundResolved,
};
use crate::abi::{Event, Params, Phase, State};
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

/// The exchange up to some block: every leaf, every spent serial, and the events.
///
/// One that started from a [`Snapshot`](super::Snapshot) lacks the events of some old blocks. It always has
/// the whole of the current round.
#[derive(Clone, Default)]
pub struct Ledger {
    pub(super) tree: Tree,
    /// The block of each leaf, or zero for one from a snapshot.
    pub(super) leaf_blocks: Vec<u64>,
    /// In the order in which they were spent.
    pub(super) serials: Vec<SpentSerial>,
    /// Every event that has been read, but `NoteAdded` and the [`UNKEPT`], with its block.
    pub(super) events: Vec<(u64, Event)>,
    /// The running hash of its leaves and serials, to compare with version 2's `ledgerHash()`.
    pub(super) hash: B256,
    pub(super) base: Option<Base>,
    pub(super) gaps: Gaps,
    pub(super) spent: HashSet<U256>,
    pub(super) index: Index,
}

/// A serial, and when it was spent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct SpentSerial {
    pub serial: U256,
    /// For one from a snapshot, this is only the relayer's word.
    pub block: u64,
    /// How many leaves came before it.
    pub leaves: u32,
}

/// The contract's state at the block at which the newest snapshot was checked.
#[derive(Clone, Debug)]
pub(super) struct Base {
    pub block: u64,
    /// The current round. Its events were counted against the contract, so none is in a gap.
    pub round: u64,
    pub checkpoint: Option<Checkpointed>,
}

impl Ledger {
    /// Works out the fields that follow from the others.
    pub(super) fn indexed(self) -> Self {
        let spent = self.serials.iter().map(|spent| spent.serial).collect();
        Self { index: Index::of(&self.events), spent, ..self }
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
        let logged = self.index.checkpoints.last().and_then(|&at| match &self.events[at].1 {
            Event::Checkpointed(checkpoint) => Some(checkpoint),
            _ => None,
        });
        self.base_checkpoint().into_iter().chain(logged).max_by_key(|it| it.leafCount)
    }

    fn base_checkpoint(&self) -> Option<&Checkpointed> {
        self.base.as_ref()?.checkpoint.as_ref()
    }

    /// Whether `root` is that of any checkpoint. Of those before a snapshot it may know only the newest.
    pub fn knows_root(&self, root: U256) -> bool {
        self.index.roots.contains(&root) || self.base_checkpoint().is_some_and(|it| it.root == root)
    }

    /// How many leaves the newest checkpoint covers.
    pub fn checkpointed_leaves(&self) -> usize {
        self.checkpoint().map_or(0, |checkpoint| checkpoint.leafCount as usize)
    }

    /// The unspent notes in the newest checkpoint: those that a commit could have come from.
    pub fn live_notes(&self) -> usize {
        self.checkpointed_leaves().saturating_sub(self.serials.len())
    }

    /// The path from a leaf to the newest checkpoint, or none if the leaf is newer.
    ///
    /// # Errors
    /// If the leaves that we were served do not hash to the root that the contract computed.
    pub fn path(&self, position: usize) -> Result<Option<MerklePath>> {
        let Some(checkpoint) = self.checkpoint() else { return Ok(None) };
        ensure!(self.matches_checkpoint(), LedgerError::WrongRoot);
        Ok(self.tree.path_at(position, checkpoint.leafCount as usize))
    }

    /// Whether its leaves hash to the newest checkpoint's root. This costs one hash for each level of the tree.
    pub fn matches_checkpoint(&self) -> bool {
        self.checkpoint().is_none_or(|it| self.tree.root_at(it.leafCount as usize) == Some(it.root))
    }

    /// Whether the note with this serial is spent.
    pub fn is_spent(&self, serial: U256) -> bool {
        self.spent.contains(&serial)
    }

    /// How the note with this serial was spent, if it was and that block has been read. To learn whether it
    /// was, ask [`is_spent`](Self::is_spent).
    pub fn spending(&self, serial: U256) -> Option<Spending<'_>> {
        match &self.events[*self.index.by_serial.get(&serial)?].1 {
            Event::OrderCommitted(commit) => Some(Spending::Committed(commit)),
            Event::NoteWithdrawn(withdrawal) => Some(Spending::Withdrawn(withdrawal)),
            _ => None,
        }
    }

    /// A round that has opened, unless some of its blocks are unread.
    pub fn round(&self, number: u64) -> Option<Round> {
        self.borrow_round(number).map(Cow::into_owned)
    }

    /// As [`round`](Self::round), but the newest round costs no copy.
    pub fn borrow_round(&self, number: u64) -> Option<Cow<'_, Round>> {
        self.round_as_read(number).filter(|round| self.is_whole(round))
    }

    fn is_whole(&self, round: &Round) -> bool {
        if self.base.as_ref().is_none_or(|base| round.number >= base.round) {
            return true;
        }
        let blocks = self.blocks_of(round.number);
        round.finished
            && round.adds_up()
            && blocks.is_some_and(|(first, last)| self.gaps.oldest_in(first..=last).is_none())
    }

    /// What the events that have been read say of a round.
    pub(super) fn round_as_read(&self, number: u64) -> Option<Cow<'_, Round>> {
        if let Some(newest) = self.index.newest_round.as_ref().filter(|it| it.number == number) {
            return Some(Cow::Borrowed(newest));
        }
        let mut events = self.index.by_round.get(&number)?.iter().map(|&at| &self.events[at].1);
        let mut round = Round::opened_by(events.next()?)?;
        events.for_each(|event| round.apply(event));
        Some(Cow::Owned(round))
    }

    /// The blocks of the first and the last of a round's events that have been read.
    pub(super) fn blocks_of(&self, round: u64) -> Option<(u64, u64)> {
        let events = self.index.by_round.get(&round)?;
        Some((self.events[*events.first()?].0, self.events[*events.last()?].0))
    }

    /// The block in which a round opened. The current round's is always known, once it has opened.
    pub fn opened_at(&self, round: u64) -> Option<u64> {
        let (block, event) = &self.events[*self.index.by_round.get(&round)?.first()?];
        matches!(event, Event::RoundOpened(_)).then_some(*block)
    }

    /// The answer that the contract accepted for a round, if there is one and its block has been read.
    pub fn resolution(&self, round: u64) -> Option<&RoundResolved> {
        self.logged_resolution(round).map(|(_, resolved)| resolved)
    }

    pub(super) fn logged_resolution(&self, round: u64) -> Option<(u64, &RoundResolved)> {
        self.index.by_round.get(&round)?.iter().rev().find_map(|&at| match &self.events[at] {
            (block, Event::RoundResolved(resolved)) => Some((*block, resolved)),
            _ => None,
        })
    }

    /// The round that is open, or that the next commit opens.
    pub(super) fn current_round(&self) -> u64 {
        self.index.last_finished.saturating_add(1).max(self.base.as_ref().map_or(0, |it| it.round))
    }

    /// What the exchange owes `owner` in `token` from payments that failed. If some blocks are unread, this
    /// counts only the payments since.
    pub fn credit(&self, owner: Address, token: Address) -> U256 {
        let unread = self.gaps.newest_in(0..=u64::MAX);
        let changes = self.index.credit_changes.iter().map(|&at| &self.events[at]);
        let changes = changes.filter(|(block, _)| Some(*block) > unread).map(|(_, event)| event);
        changes.fold(U256::ZERO, |credit, event| match event {
            Event::Credited(e) if (e.owner, e.token) == (owner, token) => {
                credit.saturating_add(e.amount)
            }
            Event::Claimed(e) if (e.owner, e.token) == (owner, token) => U256::ZERO,
            _ => credit,
        })
    }

    /// Appends events, each with its block. After an error, roll back.
    ///
    /// # Errors
    /// If the events show that an earlier one was left out.
    pub fn append(&mut self, events: Vec<(u64, Event)>) -> Result<()> {
        let mut leaves = Vec::new();
        for (block, event) in events {
            if let Event::NoteAdded(note) = &event {
                ensure!(note.index as usize == self.leaf_blocks.len(), LedgerError::MissingNote);
                self.leaf_blocks.push(block);
                leaves.push(note.leaf);
                self.hash = ledger_step(self.hash, LedgerEntry::Leaf(note.leaf));
                continue;
            }
            if let Event::RoundFinished(finished) = &event {
                let round = self.round_as_read(finished.round);
                ensure!(
                    finished.round == self.current_round() && round.is_some_and(|it| it.adds_up()),
                    LedgerError::Incomplete
                );
            }
            if let Some(serial) = serial_spent(&event) {
                self.hash = ledger_step(self.hash, LedgerEntry::Serial(serial));
                let leaves = u32::try_from(self.leaf_blocks.len())?;
                self.serials.push(SpentSerial { serial, block, leaves });
                self.spent.insert(serial);
            }
            self.index.add(self.events.len(), &event);
            self.events.push((block, event));
        }
        Ok(self.tree.extend(&leaves)?)
    }

    /// How many logs it has from block `first` on.
    pub fn logs_since(&self, first: u64) -> usize {
        let leaves = self.leaf_blocks.iter().rev().take_while(|&&block| block >= first);
        leaves.count() + self.events.iter().rev().take_while(|(block, _)| *block >= first).count()
    }

    /// Forgets block `first` and all after it. `hash` is the running hash just before that block. A
    /// snapshot cannot be undone in part, so going back into one forgets everything.
    pub fn roll_back(&mut self, first: u64, hash: B256) {
        if self.base.as_ref().is_some_and(|base| first <= base.block) {
            *self = Self::default();
            return;
        }
        let kept = self.serials.partition_point(|spent| spent.block < first);
        for undone in self.serials.drain(kept..) {
            self.spent.remove(&undone.serial);
        }
        self.hash = hash;
        self.leaf_blocks.truncate(self.leaf_blocks.partition_point(|&block| block < first));
        self.tree.truncate(self.leaf_blocks.len());
        self.events.truncate(self.events.partition_point(|(block, _)| *block < first));
        self.index = Index::of(&self.events);
    }

    /// Whether the events add up to the contract's own counters and deadline. A node that is behind, or
    /// caps its answers, leaves logs out without saying so.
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
            && self.current_round() == state.round
            && self.tree.len() == state.leafCount as usize
            && self.checkpointed_leaves() == state.checkpointedLeaves as usize
            && !self.contradicts(state)
    }

    /// Whether it holds something that `state` denies, which no log that is still to come could mend.
    pub fn contradicts(&self, state: &State) -> bool {
        // The contract keeps a round's deadline from its opening until it is finished.
        self.borrow_round(state.round).is_some_and(|round| round.commit_end != state.commitEnd)
            || self.tree.len() > state.leafCount as usize
            || self.current_round() > state.round
    }

    /// The native coin that a version 1 exchange holds in `state`, if these are all of its events and
    /// nobody has forced more on it.
    ///
    /// Version 1 has no running hash, and a withdrawal changes none of its counters. But it pays out the
    /// note's fees, so a contract that holds less than this shows that a log was left out.
    pub fn fees_held(&self, params: &Params, state: &State) -> U256 {
        let times = |fee: u128, count: u64| U256::from(fee) * U256::from(count);
        let both = |orders: u32, markets: u32| u64::from(orders) + u64::from(markets);
        let commits = both(state.orderCommits, state.marketCommits);
        let pool = times(params.resolverFee, commits);
        let unrevealed = commits != both(state.ordersRevealed, state.marketsRevealed);
        let closed_by_keeper = state.phase == Phase::Closed && unrevealed;
        let eighths_paid = u8::from(state.lastCallTime != 0) + u8::from(closed_by_keeper);
        let round = match state.phase {
            Phase::Settling => {
                times(params.resolverFee / 2, both(state.ordersUnpaid, state.marketsUnpaid))
            }
            _ => pool - pool / U256::from(8) * U256::from(eighths_paid),
        };

        let changes = self.index.credit_changes.iter().map(|&at| &self.events[at].1);
        let credits = changes.fold(U256::ZERO, |credits, event| match event {
            Event::Credited(e) if e.token.is_zero() => credits.saturating_add(e.amount),
            Event::Claimed(e) if e.token.is_zero() => credits.saturating_sub(e.amount),
            _ => credits,
        });
        let leaves = self.tree.len() as u64;
        let unspent = leaves.saturating_sub(self.serials.len() as u64);
        let notes = times(params.noteFee, leaves)
            + times(params.relayerFee, unspent)
            + times(params.resolverFee, unspent);
        credits.saturating_add(notes + round)
    }
}

/// Whether a ledger keeps the log that has these topics.
pub fn is_kept(topics: &[B256]) -> bool {
    topics.first().is_none_or(|signature| !UNKEPT.contains(signature))
}
