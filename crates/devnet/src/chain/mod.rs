//! A chain: what it holds, and how it takes transactions, mines and answers calls.

mod block;
mod call;
mod clock;
mod history;
mod mining;
mod pool;

pub use block::{Block, Tx};
pub use history::Chain;
