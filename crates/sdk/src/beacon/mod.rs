//! The drand network that an exchange's envelopes are encrypted to, and the relays that serve its beacons.
//!
//! A deployment file has the [`BeaconSettings`], and
//! [`Exchange::use_beacon`](crate::exchange::Exchange::use_beacon) makes a [`BeaconClient`] of them.

mod client;
mod error;
mod settings;

pub use client::BeaconClient;
pub use error::BeaconError;
pub use fairtradex_timelock::{Beacon, LocalNetwork, Network};
pub use settings::{BeaconSettings, LOCAL_PORT, is_local_chain};
