//! Client, maker, relayer and keeper for the FairTraDEX sealed-bid exchange.

pub mod book;
pub mod cli;
pub mod report;
pub mod simulate;
pub mod units;
