//! A Chainlink data feed on the exchange's own chain.

use alloy::primitives::Address;
use anyhow::{Context, Result, ensure};
use async_trait::async_trait;
use fairtradex_protocol::units::format_amount;

use super::oracle::{PriceOracle, check_age};
use crate::chain::Chain;
use crate::error::Error;
use crate::exchange::Exchange;

/// Feeds miss updates while a rollup's sequencer is down. This is how long they get to catch up.
const SEQUENCER_GRACE_SECONDS: u64 = 3_600;

alloy::sol! {
    function decimals() external view returns (uint8);
    function latestRoundData() external view returns (
        uint80 roundId, int256 answer, uint256 startedAt, uint256 updatedAt, uint80 answeredInRound
    );
}

/// A contract with Chainlink's `AggregatorV3Interface`, whose answer is in quote per base.
#[derive(Clone, Copy, Debug)]
pub struct ChainlinkFeed {
    address: Address,
    max_age: u64,
    sequencer_feed: Option<Address>,
}

impl ChainlinkFeed {
    /// Refuses an answer that is over `max_age` seconds old. A feed whose price stands still updates only
    /// at its heartbeat, so `max_age` should be a little longer than that.
    pub fn new(address: Address, max_age: u64) -> Self {
        Self { address, max_age, sequencer_feed: None }
    }

    /// Also refuses while the sequencer uptime feed at `address` shows an outage, and for an hour after it.
    #[must_use]
    pub fn with_sequencer_feed(self, address: Address) -> Self {
        Self { sequencer_feed: Some(address), ..self }
    }

    /// The price, and when it was written.
    async fn latest(&self, chain: &Chain) -> Result<(String, u64)> {
        let decimals = chain.read(self.address, decimalsCall {}).await?;
        let round = chain.read(self.address, latestRoundDataCall {}).await?;
        ensure!(!round.updatedAt.is_zero(), "it has no answer yet");
        ensure!(round.answer.is_positive(), "its answer, {}, is not above zero", round.answer);
        Ok((format_amount(round.answer, decimals), round.updatedAt.saturating_to()))
    }
}

#[cfg_attr(target_family = "wasm", async_trait(?Send))]
#[cfg_attr(not(target_family = "wasm"), async_trait)]
impl PriceOracle for ChainlinkFeed {
    async fn price(&self, exchange: &Exchange) -> Result<String> {
        let chain = exchange.chain();
        let failed = || Error::PriceUnavailable {
            origin: format!("the Chainlink feed at {}", self.address),
        };
        let (price, time) = self.latest(chain).await.with_context(failed)?;
        // A quiet chain's newest block can be old, and a node that is stuck must not keep a price fresh.
        let now = chain.head().await?.timestamp.max(exchange.clock().unix_time());
        if let Some(feed) = self.sequencer_feed {
            check_sequencer(chain, feed, now).await.with_context(failed)?;
        }
        check_age(time, now, self.max_age).map(|()| price)
    }
}

/// An uptime feed answers zero while the sequencer is up, and `startedAt` is when that last changed.
async fn check_sequencer(chain: &Chain, feed: Address, now: u64) -> Result<()> {
    let round = chain.read(feed, latestRoundDataCall {}).await?;
    ensure!(
        round.answer.is_zero() && !round.startedAt.is_zero(),
        "the uptime feed at {feed} does not show the sequencer as up"
    );
    let seconds = now.saturating_sub(round.startedAt.saturating_to());
    ensure!(
        seconds > SEQUENCER_GRACE_SECONDS,
        "the sequencer came back {seconds} s ago, and feeds get {SEQUENCER_GRACE_SECONDS} s to catch up"
    );
    Ok(())
}
