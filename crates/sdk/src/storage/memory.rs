//! A store in memory.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::Result;

use super::interface::{Change, Storage};

/// A store that is lost when it is dropped. It suits tests, and is unsafe for a maker's real money.
#[derive(Default)]
pub struct MemoryStorage(Mutex<BTreeMap<String, Vec<u8>>>);

impl MemoryStorage {
    fn values(&self) -> MutexGuard<'_, BTreeMap<String, Vec<u8>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Storage for MemoryStorage {
    fn read(&self, key: &str, _max_bytes: u64) -> Result<Option<Vec<u8>>> {
        Ok(self.values().get(key).cloned())
    }

    fn write(&self, key: &str, value: &[u8]) -> Result<()> {
        self.values().insert(key.to_owned(), value.to_vec());
        Ok(())
    }

    fn update(&self, key: &str, change: Change<'_>) -> Result<()> {
        let mut values = self.values();
        let changed = change(values.get(key).map(Vec::as_slice))?;
        values.insert(key.to_owned(), changed);
        Ok(())
    }

    fn keys(&self, folder: &str) -> Result<Vec<String>> {
        let prefix = format!("{folder}/");
        Ok(self.values().keys().filter(|key| key.starts_with(&prefix)).cloned().collect())
    }
}
