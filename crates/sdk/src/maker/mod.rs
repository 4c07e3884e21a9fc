//! Making markets: sealing one for a round, revealing it, and learning how it was filled.
//!
//! [`Maker::run`] quotes every round by a [`Strategy`]. A bot with ideas of its own calls
//! [`Maker::next_round`], [`Maker::commit`] and [`Maker::follow`], as `client/examples/maker_bot.rs` does.

mod commit;
mod cover;
mod follow;
mod journal;
#[cfg(not(target_family = "wasm"))]
mod native;
mod price;
mod report;
mod run;
mod setup;
mod strategy;

pub use cover::default_bid_size;
#[cfg(not(target_family = "wasm"))]
pub use journal::unfinished_markets;
pub use journal::unfinished_markets_in;
pub use price::{Feed, Origin, PriceSource};
pub use report::{Report, Status};
pub use run::Opening;
pub use setup::Maker;
pub use strategy::{Spread, Strategy};
