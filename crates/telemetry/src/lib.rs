//! Logs, health and metrics for the relayer, keeper and maker.
//!
//! The SDK reports [events](fairtradex_sdk::progress::Event). A [`Logger`] writes them to `tracing`, a
//! [`Monitor`] counts them, and a [`Server`] serves what the monitor knows. The relayer has a server of
//! its own, which shares [`http`] and [`metrics`] with this one.

pub mod http;
mod logger;
pub mod metrics;
mod monitor;
mod server;
pub mod thinning;

pub use logger::Logger;
pub use monitor::Monitor;
pub use server::Server;
