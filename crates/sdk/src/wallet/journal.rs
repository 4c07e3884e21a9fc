//! What a wallet has started and not finished. It is written before anything is sent.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::Memo;
use crate::files::{Shared, Versioned};
use crate::relayer::Routes;

const FOLDER: &str = "orders";

#[derive(Default, Serialize, Deserialize)]
pub struct Journal {
    /// No index below this is used for a new note. None until this file has handed one out.
    pub next_index: Option<u32>,
    /// The unfinished orders, by the index of the note that each spends.
    pub tickets: BTreeMap<u32, Ticket>,
}

/// An unfinished order.
#[derive(Clone, Serialize, Deserialize)]
pub struct Ticket {
    /// The order, encrypted.
    pub memo: Memo,
    /// No new commit is made for it from this time on, in seconds since 1970.
    pub give_up_at: u64,
    pub routes: Routes,
    pub confirmations: u64,
    /// Every commit that has left this machine.
    pub attempts: Vec<Attempt>,
    /// The index kept for the note that renews this one, where it is not derived from the spent note's.
    pub renewal: Option<u32>,
}

/// A commit that someone else may hold. It can land until its round shuts or it expires.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Attempt {
    pub round: u64,
    pub expiry: u64,
}

impl Versioned for Journal {
    const KIND: &'static str = "order journal";
    const VERSION: u32 = 1;
    const CURE: &'static str = "move it away and run `fairtradex recover`";
}

impl Shared for Journal {}

impl Journal {
    pub fn path(home: &Path, name: &str) -> PathBuf {
        home.join(FOLDER).join(name).with_added_extension("json")
    }
}

/// How many orders are unfinished in `home`, on any exchange. It needs no password and no chain.
pub fn unfinished_orders(home: &Path) -> usize {
    Journal::all_in(&home.join(FOLDER)).map(|journal| journal.tickets.len()).sum()
}
