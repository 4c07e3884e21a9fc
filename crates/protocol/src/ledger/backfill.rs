//! Finding old events, for a ledger that started from a snapshot, without reading every block.

use alloy::primitives::U256;
use anyhow::{Result, ensure};

use super::error::LedgerError;
use super::gaps::Blocks;
use super::index::Index;
use super::state::{Ledger, Spending, SpentSerial};
use crate::abi::Event;

/// A part of the exchange's history.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Wanted {
    /// How the note with this serial was spent, and if it was on an order, the whole of that round.
    Spending(U256),
    /// The whole of this round.
    Round(u64),
    /// Every event.
    Everything,
}

/// The next step towards a [`Wanted`] part of history.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Backfill {
    /// Read the [unread blocks around](Ledger::unread_around) this one, and [fill](Ledger::fill) them in.
    Read(u64),
    /// These blocks were read, and one of their logs was left out. [Mark them](Ledger::mark_unread).
    Reread(Blocks),
}

impl Ledger {
    /// How many blocks a snapshot skipped that have not been read since.
    pub fn unread_blocks(&self) -> u64 {
        let lengths = self.gaps.all().iter().map(|gap| (gap.end() - gap.start()).saturating_add(1));
        lengths.fold(0, u64::saturating_add)
    }

    /// Whether it has `wanted`, or knows that there is no such thing.
    pub fn has(&self, wanted: Wanted) -> bool {
        match wanted {
            // This is asked of every note, so it does not search for the next step.
            Wanted::Spending(serial) => match self.spending(serial) {
                Some(Spending::Committed(commit)) => self.has(Wanted::Round(commit.round)),
                Some(Spending::Withdrawn(_)) => true,
                None => !self.is_spent(serial),
            },
            _ => self.next_step(wanted, 0).is_none(),
        }
    }

    /// What to do for `wanted`, or none if it [has](Self::has) that. No event is older than `first_block`.
    pub fn next_step(&self, wanted: Wanted, first_block: u64) -> Option<Backfill> {
        let skipped = (first_block, self.base.as_ref()?.block);
        match wanted {
            Wanted::Spending(serial) => self.towards_spending(serial, skipped),
            Wanted::Round(number) => self.towards_round(number, skipped),
            Wanted::Everything => {
                let mut serials = self.serials.iter().map(|spent| spent.serial);
                (self.gaps.newest_in(0..=u64::MAX).map(Backfill::Read))
                    .or_else(|| {
                        (1..self.current_round()).find_map(|it| self.towards_round(it, skipped))
                    })
                    .or_else(|| {
                        let unexplained = serials.find(|&it| self.spending(it).is_none());
                        self.towards_spending(unexplained?, skipped)
                    })
            }
        }
    }

    /// The unread blocks around `block`, within one window. Windows are `width` blocks long and start at
    /// its multiples, so a request for one does not show which of its blocks is wanted.
    pub fn unread_around(&self, block: u64, width: u64) -> Option<Blocks> {
        let first = block - block.checked_rem(width)?;
        self.gaps.within(first..=first.saturating_add(width - 1)).find(|it| it.contains(&block))
    }

    /// Takes `events` as all those of `blocks`, unless a reorg has since undone the snapshot that skipped them.
    ///
    /// # Errors
    /// If they lack an event that it already has. The ledger is then unchanged.
    pub fn fill(&mut self, blocks: &Blocks, mut events: Vec<(u64, Event)>) -> Result<()> {
        if !self.gaps.contains(*blocks.start()) || !self.gaps.contains(*blocks.end()) {
            return Ok(());
        }
        events.retain(|(_, event)| !matches!(event, Event::NoteAdded(_)));
        let [start, end] = [
            self.events.partition_point(|(block, _)| block < blocks.start()),
            self.events.partition_point(|(block, _)| block <= blocks.end()),
        ];
        // Both lists are in the chain's order, so one pass finds each old event among the new.
        let mut new = events.iter();
        let has_all = self.events[start..end].iter().all(|old| new.any(|event| event == old));
        ensure!(has_all, LedgerError::Incomplete);

        self.gaps.remove(blocks);
        if events.len() > end - start {
            self.events.splice(start..end, events);
            self.index = Index::of(&self.events);
        }
        Ok(())
    }

    /// Has `blocks` read again, when they are next wanted.
    pub fn mark_unread(&mut self, blocks: Blocks) {
        if let Some(base) = &self.base {
            self.gaps.add(*blocks.start()..=base.block.min(*blocks.end()));
        }
    }

    fn towards_spending(&self, serial: U256, (oldest, newest): (u64, u64)) -> Option<Backfill> {
        match self.spending(serial) {
            Some(Spending::Committed(commit)) => {
                return self.towards_round(commit.round, (oldest, newest));
            }
            None if self.is_spent(serial) => {}
            _ => return None,
        }
        let at = self.serials.iter().rposition(|spent| spent.serial == serial)?;
        if self.gaps.contains(self.serials[at].block) {
            return Some(Backfill::Read(self.serials[at].block));
        }
        // The snapshot named the wrong block, or the node left a log out. The serials' order is certain.
        let logged_at = |spent: &SpentSerial| {
            self.index.by_serial.get(&spent.serial).map(|&at| self.events[at].0)
        };
        let first = self.serials[..at].iter().rev().find_map(logged_at).unwrap_or(oldest);
        let last = self.serials[at..].iter().find_map(logged_at).unwrap_or(newest);
        Some(read_or_reread(self.gaps.newest_in(first..=last), first..=last))
    }

    fn towards_round(&self, number: u64, (oldest, newest): (u64, u64)) -> Option<Backfill> {
        if !(1..self.current_round()).contains(&number) || self.borrow_round(number).is_some() {
            return None;
        }
        // Rounds do not overlap, so it lies between what is known of its neighbours.
        let rounds = &self.index.by_round;
        let earlier = rounds.range(..number).next_back().and_then(|(&it, _)| self.blocks_of(it));
        let later = rounds.range(number + 1..).next().and_then(|(&it, _)| self.blocks_of(it));
        let after = earlier.map_or(oldest, |(_, last)| last);
        let before = later.map_or(newest, |(first, _)| first);

        Some(match (self.blocks_of(number), self.round_as_read(number)) {
            (Some((opened, last)), Some(round)) => {
                let blocks = opened..=if round.finished { last } else { before };
                read_or_reread(self.gaps.oldest_in(blocks.clone()), blocks)
            }
            (Some((first, _)), None) => {
                read_or_reread(self.gaps.newest_in(after..=first), after..=first)
            }
            (None, _) => {
                // A commit names its round, so each block that spends a serial can halve the search.
                let blocks = self.serials.iter().map(|spent| spent.block);
                let unread: Vec<_> = blocks
                    .filter(|&block| (after..=before).contains(&block) && self.gaps.contains(block))
                    .collect();
                let middle = unread.get(unread.len() / 2).copied();
                read_or_reread(middle.or(self.gaps.newest_in(after..=before)), after..=before)
            }
        })
    }
}

fn read_or_reread(unread: Option<u64>, blocks: Blocks) -> Backfill {
    unread.map_or(Backfill::Reread(blocks), Backfill::Read)
}
