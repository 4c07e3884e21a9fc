//! drand's beacons, and tlock encryption to one of them. Nothing here reads a socket or a clock.
//!
//! A drand [`Network`] signs each round's number when that round's time comes. Anyone can [`encrypt`] to
//! a round before then, and its signature, the [`Beacon`], is the key that [`decrypt`]s.
//!
//! ```
//! use fairtradex_timelock::{LocalNetwork, decrypt, encrypt};
//!
//! let local = LocalNetwork::default();
//! let ciphertext = encrypt(local.network(), 7, b"later");
//! let beacon = local.network().verify(7, &local.sign(7))?;
//! assert_eq!(decrypt(local.network(), &beacon, &ciphertext)?, b"later");
//! # Ok::<(), fairtradex_timelock::Error>(())
//! ```
//!
//! A ciphertext is tlock's age file without its constant text. [`to_age`] and [`from_age`] convert it.

mod age;
mod error;
mod ibe;
mod local;
mod network;

pub use age::{MAX_MESSAGE_BYTES, OVERHEAD_BYTES, decrypt, encrypt, from_age, to_age};
pub use error::Error;
pub use local::LocalNetwork;
pub use network::{Beacon, Network, PUBLIC_KEY_BYTES, SCHEME, SIGNATURE_BYTES};
