//! The SDK as a module for the worker of the page in `app/`. For any target but WASM it is empty.
//!
//! The page sends a `Session` commands and hears its events, both as JSON that `app/src/sdk/types.ts`
//! describes. Every amount in them is exact, in whole tokens, as text.

#![cfg(target_family = "wasm")]
#![allow(clippy::arc_with_non_send_sync, reason = "the SDK shares by `Arc`, even on one thread")]

mod api;
mod cures;
mod form;
mod holdings;
mod host;
mod key;
mod market;
mod notes;
mod orders;
mod rounds;
mod settings;
mod signer;
mod state;
mod trial;
mod vault;
mod watch;

pub use api::Session;
pub use trial::ProverTrial;
