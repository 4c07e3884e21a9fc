//! A client: notes, and orders from the first check to the fill.
//!
//! Two rules shape everything here. An order that may be on the chain is followed until it is paid or
//! can no longer land, because an unrevealed one loses its escrow. And until a block past the commit
//! deadline has been seen, nothing that leaves this machine depends on the order.

mod checks;
mod commit;
mod expiry;
mod follow;
mod notes;
mod place;
mod prover;
mod request;
mod reveal;
mod setup;

pub use prover::ProverSource;
pub use request::{Request, limit_from_slippage};
pub use setup::Trader;
