//! The jobs in memory, one for each serial, mirrored in the store.

use std::collections::HashMap;
use std::sync::Arc;

use alloy::primitives::B256;
use anyhow::Result;
use fairtradex_protocol::api::JobState;
use tokio::sync::{Mutex, OwnedMutexGuard};

use crate::job::{Entry, Work};
use crate::store::Store;

pub struct Queue(Arc<Mutex<Contents>>);

/// The jobs, held against change by anyone else.
pub struct Jobs(OwnedMutexGuard<Contents>);

struct Contents {
    entries: HashMap<B256, Entry>,
    arrivals: u64,
    max_finished: usize,
    store: Store,
}

impl Queue {
    pub fn load(store: Store, max_finished: usize) -> Result<Self> {
        let entries: HashMap<_, _> =
            store.entries()?.into_iter().map(|e| (e.serial(), e)).collect();
        let arrivals = entries.values().map(|entry| entry.sequence).max().unwrap_or(0);
        Ok(Self(Arc::new(Mutex::new(Contents { entries, arrivals, max_finished, store }))))
    }

    pub async fn lock(&self) -> Jobs {
        Jobs(self.0.clone().lock_owned().await)
    }
}

impl Jobs {
    pub fn get(&self, serial: B256) -> Option<&Entry> {
        self.0.entries.get(&serial)
    }

    pub fn all(&self) -> impl Iterator<Item = &Entry> {
        self.0.entries.values()
    }

    pub fn queued(&self) -> impl Iterator<Item = &Entry> {
        self.all().filter(|entry| entry.is_queued())
    }

    /// An entry for `work` that comes after all others.
    pub fn next_entry(&mut self, work: Work) -> Entry {
        self.0.arrivals += 1;
        Entry::new(work, self.0.arrivals)
    }

    /// Adds or replaces entries, and forgets the oldest finished ones that are over the limit.
    ///
    /// # Errors
    /// If the store fails. Memory changes all the same, so that a full disk never repeats a send.
    pub async fn save(self, entries: Vec<Entry>) -> Result<()> {
        if entries.is_empty() {
            return Ok(());
        }
        let mut contents = self.0;
        let save = move || {
            contents.entries.extend(entries.iter().map(|entry| (entry.serial(), entry.clone())));
            let forgotten = contents.forget_oldest();
            contents.store.write(&entries, &forgotten)
        };
        tokio::task::spawn_blocking(save).await?
    }
}

impl Contents {
    fn forget_oldest(&mut self) -> Vec<B256> {
        // A commit of the newest round is kept for its envelope. A round bounds their number.
        let newest = self.entries.values().filter_map(|entry| entry.work.round()).max();
        let finished = self.entries.values().filter(|entry| {
            let may_need_envelope = entry.state == JobState::Landed
                && entry.token_hash.is_some()
                && entry.work.round() == newest;
            !entry.is_queued() && !may_need_envelope
        });
        let mut finished: Vec<_> = finished.map(|entry| (entry.sequence, entry.serial())).collect();
        let excess = finished.len().saturating_sub(self.max_finished);
        if excess > 0 {
            finished.sort_unstable();
        }
        let oldest =
            finished[..excess].iter().filter_map(|(_, serial)| self.entries.remove(serial));
        oldest.map(|entry| entry.serial()).collect()
    }
}
