//! Time and sleeping. Everything in the SDK asks the [`Clock`] of its [`Chain`](crate::chain::Chain).

#[cfg(target_family = "wasm")]
mod browser;
mod interface;
mod manual;
#[cfg(not(target_family = "wasm"))]
mod native;

#[cfg(target_family = "wasm")]
pub use browser::SystemClock;
pub use interface::Clock;
pub use manual::ManualClock;
#[cfg(not(target_family = "wasm"))]
pub use native::SystemClock;
