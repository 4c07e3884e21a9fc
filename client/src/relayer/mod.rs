//! Relayers send clients' commits and withdrawals, so that no client's own address has to.

pub mod api;
mod remote;

pub use remote::{RemoteRelayer, Routes};
