//! The steps that anyone may take to move the exchange on. Any number of keepers can run at once:
//! each simulates before it sends, and a step that another took first reverts harmlessly.

mod duty;
mod fallback;
mod keepalive;
mod steps;

pub use duty::Duty;
pub use fallback::FallbackKeeper;
/// The earlier name of [`FallbackKeeper`].
pub use fallback::FallbackKeeper as Standby;
pub use keepalive::keep_alive;
pub use steps::Keeper;
