//! The `fairtradex` command line, and every FairTraDEX library under one name.
//!
//! A program that only trades or makes markets needs just [`sdk`], which is a crate of its own and builds
//! much faster. Start with a [`chain::Chain`] and a [`deployment::Deployment`], which make an
//! [`exchange::Exchange`]. Each role is built on that: [`trader::Trader`], [`keeper::Keeper`].

pub mod cli;

pub use fairtradex_analysis::{audit, book, report, simulate};
pub use fairtradex_auction as auction;
pub use fairtradex_circuits as circuits;
pub use fairtradex_demo as demo;
pub use fairtradex_demo::local;
pub use fairtradex_deploy as deploy;
pub use fairtradex_protocol::{abi, encoding, envelope, ledger, units};
pub use fairtradex_sdk as sdk;
pub use fairtradex_sdk::{
    arbitrum, beacon, chain, clock, deployment, error, exchange, http, keeper, key_files, maker,
    progress, reveal, storage, token, trader, transfers, verify, version, wallet,
};
pub use fairtradex_telemetry as telemetry;

/// Files that users keep: bounded reads, atomic owner-only writes, locks and format versions.
pub mod files {
    pub use fairtradex_sdk::files::*;
    pub use fairtradex_sdk::format::Versioned;
}

/// The relayer service, its client, and what they say to each other.
pub mod relayer {
    pub use fairtradex_relayer::*;
    pub use fairtradex_sdk::relayer::*;
}
