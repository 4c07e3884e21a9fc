//! An order as its owner asks for it.

use std::time::Duration;

use anyhow::{Result, ensure};
use fairtradex_auction::{Order, Price, Side};

use crate::wallet::RevealMode;

/// An order to place.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Request {
    /// What to trade.
    pub order: Order,
    /// Whether to keep the escrow behind a new note.
    pub renew: bool,
    /// How long to keep trying to commit it.
    pub timeout: Duration,
    /// What the user takes the price to be, if they have said.
    pub reference: Option<Price>,
    /// How it is revealed.
    pub mode: RevealMode,
}

impl Request {
    /// An order that renews its note, has a safety net, and is tried for ten minutes.
    pub fn new(order: Order) -> Self {
        let timeout = Duration::from_secs(600);
        Self { order, renew: true, timeout, reference: None, mode: RevealMode::SafetyNet }
    }
}

/// The limit that is `ppm` parts per million worse than `reference`, rounded towards it.
pub fn limit_from_slippage(side: Side, reference: Price, ppm: u128) -> Result<Price> {
    ensure!(ppm < 1_000_000, "slippage must be under 100%");
    let allowance = u64::try_from(u128::from(reference.ticks()) * ppm / 1_000_000)?;
    let ticks = if side == Side::Buy {
        reference.ticks() + allowance
    } else {
        reference.ticks() - allowance
    };
    Ok(Price::new(ticks).unwrap_or(Price::MAX))
}
