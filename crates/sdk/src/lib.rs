//! Trade on a FairTraDEX exchange, make markets on it, or keep it running, natively or in a browser.
//!
//! A [`chain::Chain`] and a [`deployment::Deployment`] make an [`exchange::Exchange`]. Each role is built
//! on that: [`trader::Trader`], [`maker::Maker`] and [`keeper::Keeper`]. `examples/trader_bot.rs` is a
//! whole program.
//!
//! Three things come from outside, and each has a default:
//!
//! | | default | your own |
//! |---|---|---|
//! | signer | a private key | [`chain::Sender::with_signer`], [`chain::Sender::with_wallet`] |
//! | storage | a folder | [`storage::Storage`] |
//! | clock | the system's | [`clock::Clock`] |
//!
//! [`error`] says how to tell failures apart.

pub mod arbitrum;
pub mod beacon;
pub mod chain;
pub mod clock;
pub mod deployment;
pub mod error;
pub mod exchange;
pub mod faucet;
#[cfg(not(target_family = "wasm"))]
pub mod files;
pub mod format;
pub mod http;
pub mod keeper;
pub mod key_files;
pub mod maker;
pub mod params;
pub mod platform;
pub mod progress;
pub mod relayer;
pub mod reveal;
mod socks;
pub mod storage;
pub mod token;
pub mod trader;
pub mod transfers;
pub mod verify;
pub mod version;
pub mod wallet;

pub use fairtradex_auction as auction;
pub use fairtradex_circuits as circuits;
pub use fairtradex_protocol as protocol;
