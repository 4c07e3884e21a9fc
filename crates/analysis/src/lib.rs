//! Looking at FairTraDEX rounds: books of orders, reports on them, the audit of a round that an exchange
//! has paid out, and simulation.

pub mod audit;
pub mod book;
pub mod report;
pub mod simulate;
