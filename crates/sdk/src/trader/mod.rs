//! A client: notes, and orders from the first check to the fill.
//!
//! Two rules shape everything here. An order that may be on the chain is followed until it is paid, can no
//! longer land, or has its envelope on the chain, because an unrevealed one loses its escrow. And until a
//! block past the commit deadline has been seen, nothing readable that leaves this machine depends on the
//! order.

mod checks;
mod commit;
mod committer;
mod envelope;
mod expiry;
mod follow;
mod hand_over;
mod keeping;
mod leaf;
mod notes;
mod order;
mod place;
mod prepaid;
mod prover;
mod request;
mod resume;
mod reveal;
mod setup;
mod signature;
mod step;

pub use prover::ProverSource;
pub use request::{Request, limit_from_slippage};
pub use setup::Trader;
pub use step::OrderStep;

pub use crate::wallet::RevealMode;
