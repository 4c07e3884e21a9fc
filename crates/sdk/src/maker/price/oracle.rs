//! What every source of prices does.

use anyhow::{Result, ensure};
use async_trait::async_trait;

use crate::error::Error;
use crate::exchange::Exchange;
use crate::platform::ThreadSafe;

/// A price to [quote around](crate::maker::Maker::run_around).
#[cfg_attr(target_family = "wasm", async_trait(?Send))]
#[cfg_attr(not(target_family = "wasm"), async_trait)]
pub trait PriceOracle: ThreadSafe {
    /// The price now, in quote per base, as a decimal number that may have an exponent. `exchange` is
    /// there for its chain, its clock and its warnings.
    async fn price(&self, exchange: &Exchange) -> Result<String>;
}

/// Fails if a price's `time` is more than `max_age` seconds from `now`, either way.
pub(super) fn check_age(time: u64, now: u64, max_age: u64) -> Result<()> {
    let seconds = now.abs_diff(time);
    ensure!(seconds <= max_age, Error::StalePrice { seconds, in_future: time > now, max_age });
    Ok(())
}
