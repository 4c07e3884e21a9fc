//! A maker's parts.

#[cfg(not(target_family = "wasm"))]
use std::path::Path;
use std::sync::Arc;

use super::journal::Journal;
use crate::chain::Sender;
use crate::exchange::Exchange;
#[cfg(not(target_family = "wasm"))]
use crate::storage::FolderStorage;
use crate::storage::Storage;

/// One account's markets on one exchange.
#[derive(Clone)]
pub struct Maker {
    pub(super) exchange: Exchange,
    pub(super) sender: Sender,
    pub(super) journal: Journal,
    pub(super) confirmations: u64,
    pub(super) covers_sells: bool,
}

impl Maker {
    /// A maker that sends as `sender`. Its unrevealed markets are kept in the folder `home` and nowhere
    /// else, so losing that between a commit and its reveal loses the escrow.
    #[cfg(not(target_family = "wasm"))]
    pub fn new(exchange: Exchange, sender: Sender, home: &Path) -> Self {
        Self::with_storage(exchange, sender, Arc::new(FolderStorage::new(home)))
    }

    /// A maker that sends as `sender`. Its unrevealed markets are kept in `storage` and nowhere else, so
    /// losing that between a commit and its reveal loses the escrow.
    pub fn with_storage(exchange: Exchange, sender: Sender, storage: Arc<dyn Storage>) -> Self {
        let journal = Journal::new(storage, exchange.deployment(), sender.address());
        Self { exchange, sender, journal, confirmations: 1, covers_sells: false }
    }

    /// Reveals only once a block past the deadline has this many confirmations, itself included.
    #[must_use]
    pub fn with_confirmations(self, confirmations: u64) -> Self {
        Self { confirmations, ..self }
    }

    /// Raises the bid of a [`Spread`](super::Spread) to the [`default_bid_size`](super::default_bid_size)
    /// at each round's price, as far as the
    /// spread's inventory limit allows.
    #[must_use]
    pub fn covering_sells(self) -> Self {
        Self { covers_sells: true, ..self }
    }
}
