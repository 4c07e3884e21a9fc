//! The steps that anyone may take to move the exchange on. Any number of keepers can run at once:
//! each simulates before it sends, and a step that another took first reverts harmlessly.
//!
//! On an exchange [with a beacon](crate::exchange::Exchange::use_beacon), a keeper also opens envelopes and
//! submits their reveals. A batch does not revert for an entry that another took first, so keepers take
//! turns at that.

mod duty;
mod fallback;
mod keepalive;
mod opener;
mod revealer;
mod steps;

pub use duty::Duty;
pub use fallback::FallbackKeeper;
/// The earlier name of [`FallbackKeeper`].
pub use fallback::FallbackKeeper as Standby;
pub use keepalive::keep_alive;
pub use steps::Keeper;
