//! Looking at FairTraDEX rounds: books of orders, reports on them, the audit of a round that an exchange
//! has paid out, and simulation. A build for a browser has no simulation, and draws nothing.

pub mod audit;
pub mod book;
pub mod report;
#[cfg(not(target_family = "wasm"))]
pub mod simulate;
pub mod summary;
