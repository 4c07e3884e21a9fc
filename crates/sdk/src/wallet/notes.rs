//! Finding a seed's notes among the exchange's leaves, and numbering new ones.

use std::collections::{HashMap, HashSet};
use std::panic::{RefUnwindSafe, UnwindSafe};
#[cfg(not(target_family = "wasm"))]
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use alloy::primitives::{Address, U256};
use anyhow::Result;
use fairtradex_protocol::keys::Keys;
use fairtradex_protocol::ledger::{Ledger, Spending};
use fairtradex_protocol::note_index::{is_renewal, renewal_index};

use super::journal::Journal;
use super::numbering::{GAP_LIMIT, LeafSender, take_index};
use super::seed::Seed;
use crate::deployment::{Deployment, KeyOrigin};
use crate::format;
#[cfg(not(target_family = "wasm"))]
use crate::storage::FolderStorage;
use crate::storage::Storage;

/// The search for our notes ends after this many unused indices in a row. Half as many would do, unless a
/// reorg takes away the note from which a later one was counted.
const SEARCH_GAP: u32 = 2 * GAP_LIMIT;

/// One of our notes in the exchange's tree.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct OwnNote {
    /// Its index in the wallet.
    pub index: u32,
    /// Its place in the tree, which is how users name it.
    pub position: usize,
    /// What has become of it.
    pub status: NoteStatus,
    /// Whether it was spent in blocks that a snapshot skipped. Its status is then [`NoteStatus::Traded`],
    /// though it may have been withdrawn.
    pub unread: bool,
}

/// What has become of a note.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum NoteStatus {
    /// Unspent, and waiting for a checkpoint.
    New,
    /// Unspent, and ready.
    Live,
    /// Unspent, and kept for an order that is on its way.
    InUse,
    /// Spent on an order.
    Traded,
    /// Spent on taking the escrow back.
    Withdrawn,
}

impl OwnNote {
    /// Whether an order or a withdrawal may take it.
    pub fn is_free(&self) -> bool {
        matches!(self.status, NoteStatus::New | NoteStatus::Live)
    }
}

/// A seed's view of one exchange.
#[derive(Clone)]
pub struct Wallet {
    pub(super) keys: Keys,
    storage: Arc<dyn Storage>,
    journal_key: String,
    /// The mnemonic's first account.
    own_account: Option<Address>,
    derived: Arc<Mutex<Derived>>,
}

// A store replaces each value in one step, so a panic cannot leave the journal half changed.
impl UnwindSafe for Wallet {}
impl RefUnwindSafe for Wallet {}

/// The leaves that have been derived so far.
#[derive(Default)]
struct Derived {
    /// The index of each.
    indices: HashMap<U256, u32>,
    /// They include every index below this.
    counted: u32,
    /// They include the renewal of each of these notes.
    renewed: HashSet<u32>,
}

impl Wallet {
    /// Keeps its journal under `home`.
    #[cfg(not(target_family = "wasm"))]
    pub fn new(seed: &Seed, deployment: &Deployment, home: &Path) -> Self {
        Self::with_storage(seed, deployment, Arc::new(FolderStorage::new(home)))
    }

    /// Keeps its journal in `storage`.
    pub fn with_storage(seed: &Seed, deployment: &Deployment, storage: Arc<dyn Storage>) -> Self {
        let circuit = KeyOrigin::of(deployment.key_hash).circuit();
        let keys = Keys::new(seed, deployment.domain()).for_circuit(circuit);
        let name = format!("{}-{:x}", deployment.file_stem(), keys.fingerprint());
        let own_account = seed.account().ok().map(|account| account.address());
        Self {
            keys,
            storage,
            journal_key: Journal::key(&name),
            own_account,
            derived: Arc::default(),
        }
    }

    /// Its secrets.
    pub fn keys(&self) -> &Keys {
        &self.keys
    }

    /// Every note that it has had, oldest first.
    pub fn notes(&self, ledger: &Ledger) -> Result<Vec<OwnNote>> {
        let journal = self.journal()?;
        let note = |(index, position)| {
            let serial = self.keys.note(index).serial();
            let (status, unread) = match ledger.spending(serial) {
                Some(Spending::Committed(_)) => (NoteStatus::Traded, false),
                Some(Spending::Withdrawn(_)) => (NoteStatus::Withdrawn, false),
                None if ledger.is_spent(serial) => (NoteStatus::Traded, true),
                None if journal.orders.contains_key(&index) => (NoteStatus::InUse, false),
                None if position < ledger.checkpointed_leaves() => (NoteStatus::Live, false),
                None => (NoteStatus::New, false),
            };
            OwnNote { index, position, status, unread }
        };
        let mut notes: Vec<_> = self.positions(ledger).into_iter().map(note).collect();
        notes.sort_by_key(|note| note.position);
        Ok(notes)
    }

    /// The place in the tree of each of our indices. A leaf that someone has copied counts once.
    pub(crate) fn positions(&self, ledger: &Ledger) -> HashMap<u32, usize> {
        let mut derived = self.derived.lock().unwrap_or_else(PoisonError::into_inner);
        let mut wanted = SEARCH_GAP;
        loop {
            while derived.counted < wanted {
                let index = derived.counted;
                derived.indices.insert(self.keys.note(index).leaf(), index);
                derived.counted += 1;
            }
            // A renewal comes after the note that it renews, so one pass finds a whole line of them.
            let mut found = HashMap::new();
            for (position, leaf) in ledger.leaves().iter().enumerate() {
                let Some(&index) = derived.indices.get(leaf) else { continue };
                found.entry(index).or_insert(position);
                if let Some(renewal) =
                    renewal_index(index).filter(|_| derived.renewed.insert(index))
                {
                    derived.indices.insert(self.keys.note(renewal).leaf(), renewal);
                }
            }
            wanted = first_unused(&found) + SEARCH_GAP;
            if wanted <= derived.counted {
                return found;
            }
        }
    }

    /// Takes an index for a new note that `account` will send, under its nonce at `ledger`'s block.
    pub(crate) fn take_index(&self, ledger: &Ledger, account: Address) -> Result<u32> {
        let counted = self.positions(ledger).into_keys().filter(|&index| !is_renewal(index));
        let counted: Vec<_> = counted.collect();
        let sender = LeafSender { address: account, is_own: self.own_account == Some(account) };
        self.update(|journal| Ok(take_index(journal, &counted, sender, &mut rand::thread_rng())))
    }

    pub(crate) fn journal(&self) -> Result<Journal> {
        Ok(format::read(&*self.storage, &self.journal_key)?.unwrap_or_default())
    }

    pub(crate) fn update<T>(&self, change: impl FnOnce(&mut Journal) -> Result<T>) -> Result<T> {
        format::update(&*self.storage, &self.journal_key, change)
    }

    /// Waits until the journal would survive a crash. Call it before sending what an update recorded.
    pub(crate) async fn flush(&self) -> Result<()> {
        self.storage.flush().await
    }
}

fn first_unused(positions: &HashMap<u32, usize>) -> u32 {
    positions.keys().filter(|&&index| !is_renewal(index)).max().map_or(0, |highest| highest + 1)
}
