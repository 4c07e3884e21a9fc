//! Making markets: sealing one for a round, revealing it, and learning how it was filled.
//!
//! [`Maker::run`] quotes every round by a [`Strategy`], and [`Maker::run_around`] around any
//! [`PriceOracle`]. A bot with ideas of its own calls
//! [`Maker::next_round`], [`Maker::commit`] and [`Maker::follow`], as `client/examples/maker_bot.rs` does.

mod commit;
mod cover;
mod follow;
mod funds;
mod guard;
mod journal;
mod price;
mod reference;
mod report;
mod run;
mod safety_net;
mod setup;
mod stake;
mod strategy;

pub use cover::{default_bid_size, default_offer_size};
pub use guard::DEFAULT_MAX_DEVIATION;
#[cfg(not(target_family = "wasm"))]
pub use journal::unfinished_markets;
pub use journal::{stakes_in, unfinished_markets_in};
pub use price::{
    ChainlinkFeed, Exponent, Feed, Origin, Preset, PresetFeed, PriceOracle, PriceSource, ScaledFeed,
};
pub use reference::indicative_price;
pub use report::{Earnings, Report, Status};
pub use run::Opening;
pub use setup::Maker;
pub use stake::Stake;
pub use strategy::{Spread, Strategy};
