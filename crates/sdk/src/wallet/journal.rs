//! What a wallet has started and not finished. It is written before anything is sent.

use std::collections::BTreeMap;
#[cfg(not(target_family = "wasm"))]
use std::path::Path;

use fairtradex_protocol::keys::Memo;
use serde::{Deserialize, Serialize};

use crate::format::{self, Versioned};
use crate::relayer::Routes;
#[cfg(not(target_family = "wasm"))]
use crate::storage::FolderStorage;
use crate::storage::Storage;

const FOLDER: &str = "orders";

#[derive(Default, Serialize, Deserialize)]
pub struct Journal {
    /// No index below this is used for a new note. None until this file has handed one out.
    pub next_index: Option<u32>,
    /// The unfinished orders, by the index of the note that each spends.
    #[serde(rename = "tickets")]
    pub orders: BTreeMap<u32, PendingOrder>,
}

/// An unfinished order.
#[derive(Clone, Serialize, Deserialize)]
pub struct PendingOrder {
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

/// A commit that someone else may hold. It can land until its commit window ends or it expires.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Attempt {
    pub round: u64,
    pub expiry: u64,
}

impl Versioned for Journal {
    const KIND: &'static str = "order journal";
    const VERSION: u32 = 1;
    const CURE: &'static str = "move it away and restore the orders from the chain";
}

impl Journal {
    pub fn key(name: &str) -> String {
        format!("{FOLDER}/{name}.json")
    }
}

/// How many orders are unfinished in `home`, on any exchange. It needs no password and no chain.
#[cfg(not(target_family = "wasm"))]
pub fn unfinished_orders(home: &Path) -> usize {
    unfinished_orders_in(&FolderStorage::new(home))
}

/// How many orders are unfinished in `storage`, on any exchange. It needs no password and no chain.
pub fn unfinished_orders_in(storage: &dyn Storage) -> usize {
    format::read_all::<Journal>(storage, FOLDER).iter().map(|journal| journal.orders.len()).sum()
}
