//! Making markets: sealing one for a round, revealing it, and learning how it was filled.
//!
//! [`Maker::run`] quotes every round by a [`Strategy`]. A bot with ideas of its own calls
//! [`Maker::next_round`], [`Maker::commit`] and [`Maker::follow`], as `examples/maker_bot.rs` does.

mod commit;
mod cover;
mod follow;
mod journal;
mod price;
mod report;
mod run;
mod strategy;

use std::path::{Path, PathBuf};

use crate::chain::Sender;
use crate::exchange::Exchange;
use journal::Journal;

pub use cover::default_bid_size;
pub use journal::unfinished_markets;
pub use price::{Feed, Origin, PriceSource};
pub use report::{Report, Status};
pub use run::Opening;
pub use strategy::{Spread, Strategy};

/// One account's markets on one exchange.
#[derive(Clone)]
pub struct Maker {
    exchange: Exchange,
    sender: Sender,
    journal: PathBuf,
    confirmations: u64,
    covers_sells: bool,
}

impl Maker {
    /// A maker that sends as `sender`. Its unrevealed markets are kept in the folder `home` and nowhere
    /// else, so losing that between a commit and its reveal loses the escrow.
    pub fn new(exchange: Exchange, sender: Sender, home: &Path) -> Self {
        let journal = Journal::path(home, exchange.deployment(), sender.address());
        Self { exchange, sender, journal, confirmations: 1, covers_sells: false }
    }

    /// Reveals only once a block past the deadline has this many confirmations, itself included.
    #[must_use]
    pub fn with_confirmations(self, confirmations: u64) -> Self {
        Self { confirmations, ..self }
    }

    /// Raises the bid of a [`Spread`] to the [`default_bid_size`] at each round's price, as far as the
    /// spread's inventory limit allows.
    #[must_use]
    pub fn covering_sells(self) -> Self {
        Self { covers_sells: true, ..self }
    }
}
