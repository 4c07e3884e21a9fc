//! A maker's parts.

#[cfg(not(target_family = "wasm"))]
use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use fairtradex_auction::Price;

use super::guard::{DEFAULT_MAX_DEVIATION, Guard};
use super::journal::{Journal, stakes_of};
use super::stake::Stake;
use crate::chain::Sender;
use crate::exchange::Exchange;
#[cfg(not(target_family = "wasm"))]
use crate::storage::FolderStorage;
use crate::storage::Storage;

/// One account's markets on one exchange.
#[derive(Clone)]
pub struct Maker {
    pub(super) exchange: Exchange,
    pub(super) sender: Sender,
    pub(super) journal: Journal,
    pub(super) confirmations: u64,
    pub(super) covers_rounds: bool,
    pub(super) guard: Guard,
    /// Whether the guard was asked for, and so also checks a market that the caller commits itself.
    pub(super) guards_commits: bool,
    pub(super) posts_envelopes: bool,
    pub(super) max_loss: Option<u128>,
}

impl Maker {
    /// A maker that sends as `sender`. Its unrevealed markets are kept in the folder `home`. Losing
    /// that and this process loses the escrow, unless the market's envelope is on the chain.
    #[cfg(not(target_family = "wasm"))]
    pub fn new(exchange: Exchange, sender: Sender, home: &Path) -> Self {
        Self::with_storage(exchange, sender, Arc::new(FolderStorage::new(home)))
    }

    /// A maker that sends as `sender`. Its unrevealed markets are kept in `storage`. Losing that and this
    /// process loses the escrow, unless the market's envelope is on the chain.
    pub fn with_storage(exchange: Exchange, sender: Sender, storage: Arc<dyn Storage>) -> Self {
        let journal = Journal::new(storage, exchange.deployment(), sender.address());
        Self {
            exchange,
            sender,
            journal,
            confirmations: 1,
            covers_rounds: false,
            guard: Guard::new(Some(DEFAULT_MAX_DEVIATION), None),
            guards_commits: false,
            posts_envelopes: true,
            max_loss: None,
        }
    }

    /// Reveals only once a block past the deadline has this many confirmations, itself included.
    #[must_use]
    pub fn with_confirmations(self, confirmations: u64) -> Self {
        Self { confirmations, ..self }
    }

    /// Raises each side of a [`Spread`](super::Spread) to the [`default_bid_size`](super::default_bid_size)
    /// and the [`default_offer_size`](super::default_offer_size) at each round's price, as far as the
    /// spread's inventory limits allow.
    #[must_use]
    pub fn covering_rounds(self) -> Self {
        Self { covers_rounds: true, ..self }
    }

    /// Refuses a bid over `ppm` parts per million above the last clearing price, or an offer that far
    /// below it. With no recent trade, the [`indicative_price`](super::indicative_price) stands in. The
    /// default is [`DEFAULT_MAX_DEVIATION`], and with none any price passes.
    ///
    /// [`run`](Self::run) always checks. [`commit`](Self::commit) takes its caller's prices as they are
    /// unless this or [`with_reference`](Self::with_reference) has been called.
    #[must_use]
    pub fn with_max_deviation(mut self, ppm: Option<u64>) -> Self {
        self.guard.max_deviation = ppm;
        Self { guards_commits: true, ..self }
    }

    /// Also allows quotes near `price`, until a round trades with this maker's market in it. That is for
    /// an exchange whose last price is out of date.
    #[must_use]
    pub fn with_reference(self, price: Price) -> Self {
        Self {
            guard: Guard::new(self.guard.max_deviation, Some(price)),
            guards_commits: true,
            ..self
        }
    }

    /// Makes [`run`](Self::run) stop once its [loss](super::Earnings::loss) is over this many quote atoms.
    #[must_use]
    pub fn with_max_loss(self, atoms: u128) -> Self {
        Self { max_loss: Some(atoms), ..self }
    }

    /// Posts no safety net, so that no early beacon could show a market before the deadline.
    #[must_use]
    pub fn without_envelopes(self) -> Self {
        Self { posts_envelopes: false, ..self }
    }

    /// Whether [`follow`](Self::follow) has a market to take to its end, by the journal alone.
    pub fn has_unfinished(&self) -> bool {
        self.journal.markets().is_ok_and(|markets| markets.iter().any(|it| !it.finished))
    }

    /// Lets [`run`](Self::run) quote again after a lost escrow or a passed loss limit. Returns why it had
    /// stopped, if it had.
    pub async fn clear_stop(&self) -> Result<Option<String>> {
        let reason = self.journal.stopped()?;
        if reason.is_some() {
            self.journal.set_stopped(None).await?;
        }
        Ok(reason)
    }

    /// Keeps a restart from quoting again.
    pub(super) async fn record_stop(&self, reason: String) {
        if let Err(error) = self.journal.set_stopped(Some(reason)).await {
            let error = error.context("could not record the stop, so a restart would quote again");
            self.exchange.progress().warn_of(&error);
        }
    }

    /// What would be lost if this maker stopped now, as it last saw the chain. It asks no node.
    pub fn stakes(&self) -> Vec<Stake> {
        stakes_of(self.journal.markets().unwrap_or_default())
    }
}
