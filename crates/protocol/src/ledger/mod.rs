//! What an exchange has logged. Wallets look things up here and never ask the node about
//! one note or serial, which would tell it whose they are.

pub mod cache;
mod error;
mod round;
mod state;

pub use error::LedgerError;
pub use round::Round;
pub use state::{Ledger, Spending, is_kept};
