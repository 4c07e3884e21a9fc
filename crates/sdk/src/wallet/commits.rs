//! The commits that spend a wallet's notes, and those among them whose memos it cannot open.
//!
//! Such a commit is another program's, or one of ours that a node has garbled. Either way an escrow of this
//! wallet is at stake until it is revealed.

use anyhow::{Result, bail};
use fairtradex_protocol::abi::IFairTraDEX::OrderCommitted;
use fairtradex_protocol::ledger::{Ledger, Spending};

use super::notes::Wallet;
use crate::error::Error;

impl Wallet {
    pub(crate) fn commit<'a>(&self, ledger: &'a Ledger, note: u32) -> Option<&'a OrderCommitted> {
        match ledger.spending(self.keys.note(note).serial())? {
            Spending::Committed(commit) => Some(commit),
            Spending::Withdrawn(_) => None,
        }
    }

    /// The round of the note's commit, if its memo does not open.
    pub(super) fn foreign_commit(&self, ledger: &Ledger, note: u32) -> Option<u64> {
        let commit = self.commit(ledger, note)?;
        self.keys.open(commit).is_none().then_some(commit.round)
    }

    /// The same, if that commit still has to be revealed.
    pub(crate) fn foreign_stake(&self, ledger: &Ledger, note: u32) -> Option<u64> {
        let (round, serial) = (self.foreign_commit(ledger, note)?, self.keys.note(note).serial());
        let is_over = ledger.borrow_round(round).is_some_and(|round| {
            round.closed || round.orders.iter().any(|order| order.serial == serial)
        });
        (!is_over).then_some(round)
    }

    /// The rounds in which another program has committed one of its notes, oldest first. The
    /// [`history`](Self::history) leaves those orders out.
    pub fn foreign_commits(&self, ledger: &Ledger) -> Vec<u64> {
        let notes = self.positions(ledger).into_keys();
        let mut rounds: Vec<_> = notes.filter_map(|it| self.foreign_commit(ledger, it)).collect();
        rounds.sort_unstable();
        rounds.dedup();
        rounds
    }

    /// Fails if another program's order on one of its notes still has to be revealed.
    ///
    /// # Errors
    /// [`Error::ForeignCommit`].
    pub fn check_no_foreign_stake(&self, ledger: &Ledger) -> Result<()> {
        match self.positions(ledger).into_keys().find_map(|it| self.foreign_stake(ledger, it)) {
            Some(round) => bail!(Error::ForeignCommit { round }),
            None => Ok(()),
        }
    }
}
