//! Where the price comes from. It stays text until it becomes ticks, so no digit is lost.

mod answer;
mod chainlink;
#[cfg(not(target_family = "wasm"))]
mod native;
mod oracle;
mod origin;
mod preset;
mod source;

pub use chainlink::ChainlinkFeed;
pub use oracle::PriceOracle;
pub use origin::Origin;
pub use preset::{Preset, PresetFeed};
pub use source::{Exponent, Feed, PriceSource, ScaledFeed};
