//! What an exchange has logged. Wallets look things up here and never ask the node about
//! one note or serial, which would tell it whose they are.

mod backfill;
pub mod cache;
mod error;
mod gaps;
mod index;
mod round;
mod snapshot;
mod state;
#[cfg(test)]
mod tests;

pub use backfill::{Backfill, Wanted};
pub use error::{LedgerError, SnapshotError};
pub use gaps::Blocks;
pub use round::Round;
pub use snapshot::Snapshot;
pub use state::{Ledger, Spending, is_kept};
