//! Client, maker, relayer and keeper for the FairTraDEX sealed-bid exchange.
//!
//! Start with a [`chain::Chain`] and a [`deployment::Deployment`], which make an
//! [`exchange::Exchange`]. Each role is built on that: [`trader::Trader`], [`keeper::Keeper`].

pub mod abi;
pub mod arbitrum;
pub mod audit;
pub mod book;
pub mod chain;
pub mod cli;
pub mod demo;
pub mod deploy;
pub mod deployment;
pub mod encoding;
pub mod exchange;
pub mod files;
pub mod http;
pub mod keeper;
pub mod ledger;
pub mod local;
pub mod maker;
pub mod progress;
pub mod relayer;
pub mod report;
pub mod reveal;
pub mod simulate;
mod text;
pub mod token;
pub mod trader;
pub mod units;
pub mod version;
pub mod wallet;

pub use fairtradex_auction as auction;
pub use fairtradex_circuits as circuits;
