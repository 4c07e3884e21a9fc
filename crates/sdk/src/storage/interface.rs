//! What the SDK needs of a store.

use anyhow::Result;
use async_trait::async_trait;

use crate::platform::ThreadSafe;

/// Takes a key's value, or none if it has none, and returns its next value.
pub type Change<'a> = Box<dyn FnOnce(Option<&[u8]>) -> Result<Vec<u8>> + 'a>;

/// Bytes by key. Keys look like relative paths: `wallet.json`, `orders/NAME.json`.
///
/// A maker's journal has the only copy of what reveals its market, so losing it can lose an escrow. A
/// store that can only be written asynchronously, such as IndexedDB, keeps its values in memory and
/// writes them out in [`flush`](Self::flush).
#[cfg_attr(target_family = "wasm", async_trait(?Send))]
#[cfg_attr(not(target_family = "wasm"), async_trait)]
pub trait Storage: ThreadSafe {
    /// The value of `key`, if it has one. A store need not read a value that is over `max_bytes`, and
    /// may fail instead.
    fn read(&self, key: &str, max_bytes: u64) -> Result<Option<Vec<u8>>>;

    /// Replaces the value of `key` in one step: a crash leaves the old value or the new.
    fn write(&self, key: &str, value: &[u8]) -> Result<()>;

    /// Reads, changes and writes `key` while no other user of the store can update it. If `change`
    /// fails, nothing is written and its error is returned. `change` does not use the store.
    fn update(&self, key: &str, change: Change<'_>) -> Result<()>;

    /// The keys that start with `folder` and a slash.
    fn keys(&self, folder: &str) -> Result<Vec<String>>;

    /// Resolves once everything written so far would survive a crash. The SDK waits for this between
    /// writing a journal and sending what it records.
    async fn flush(&self) -> Result<()> {
        Ok(())
    }

    /// How messages name `key`.
    fn describe(&self, key: &str) -> String {
        key.to_owned()
    }
}
