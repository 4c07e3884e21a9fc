//! The flags that say where a maker's price comes from.

use alloy::primitives::Address;
use anyhow::{Context, Result};
use clap::ArgGroup;

use crate::http;
use crate::maker::{
    ChainlinkFeed, Exponent, Feed, Origin, Preset, PresetFeed, PriceOracle, PriceSource,
};
use crate::progress::Progress;

const MAX_AGE_SECONDS: u64 = 30;
/// Chainlink updates a price that stands still only at the feed's heartbeat, which is often an hour.
const CHAINLINK_MAX_AGE_SECONDS: u64 = 3_900;
/// The flags that describe an answer.
const ANSWER_FLAGS: [&str; 5] =
    ["price_preset", "price_pointer", "time_pointer", "exponent_pointer", "exponent"];

#[derive(clap::Args)]
#[command(next_help_heading = "Price")]
#[command(group = ArgGroup::new("source").required(true).args(["price", "price_command", "price_url", "price_chainlink"]))]
#[command(group = ArgGroup::new("timed").args(["time_pointer", "price_preset", "price_chainlink"]))]
pub struct SourceArgs {
    /// Quote around this price, in quote per base
    #[arg(long, conflicts_with_all = ANSWER_FLAGS, conflicts_with = "max_age")]
    price: Option<String>,
    /// Or around what this shell command prints: a number, or JSON
    #[arg(long, value_name = "COMMAND")]
    price_command: Option<String>,
    /// Or around what this URL answers
    #[arg(long, value_name = "URL")]
    price_url: Option<String>,
    /// Or around the Chainlink feed at this address, on the exchange's chain
    #[arg(long, value_name = "ADDRESS", conflicts_with_all = ANSWER_FLAGS)]
    price_chainlink: Option<Address>,
    /// Whose JSON the URL or the command gives, in place of pointers
    #[arg(long, value_name = "SERVICE")]
    #[arg(conflicts_with_all = ["price_pointer", "exponent_pointer", "exponent"])]
    price_preset: Option<Preset>,
    /// Where the price is in that JSON, such as /data/price
    #[arg(long, value_name = "POINTER")]
    price_pointer: Option<String>,
    /// Where its time is: RFC 3339, or a Unix time in seconds or a finer unit
    #[arg(long, value_name = "POINTER", requires = "price_pointer")]
    time_pointer: Option<String>,
    /// Where its power of ten is: -8 if 154012000000 means 1540.12
    #[arg(long, value_name = "POINTER", requires = "price_pointer")]
    exponent_pointer: Option<String>,
    /// That power of ten, if the answer does not hold it
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    #[arg(conflicts_with = "exponent_pointer")]
    exponent: Option<i16>,
    /// Refuse a price whose time is more than this many seconds from now [default: 30, or 3900 for Chainlink]
    #[arg(long, value_name = "SECONDS", requires = "timed")]
    max_age: Option<u64>,
    /// Refuse Chainlink's price during an outage that this sequencer uptime feed shows, and for an hour after
    #[arg(long, value_name = "ADDRESS", conflicts_with_all = ["price", "price_command", "price_url"])]
    sequencer_feed: Option<Address>,
}

impl SourceArgs {
    pub fn oracle(&self, progress: &Progress) -> Result<Box<dyn PriceOracle>> {
        if let Some(address) = self.price_chainlink {
            let feed =
                ChainlinkFeed::new(address, self.max_age.unwrap_or(CHAINLINK_MAX_AGE_SECONDS));
            let uptime = self.sequencer_feed;
            return Ok(Box::new(uptime.map_or(feed, |uptime| feed.with_sequencer_feed(uptime))));
        }
        let origin = match (&self.price_command, &self.price_url) {
            (Some(command), _) => Origin::Command(command.clone()),
            (_, Some(url)) => Origin::Http(http::parse_url(url, "--price-url")?),
            (None, None) => {
                return Ok(Box::new(PriceSource::Fixed(self.price.clone().context("--price")?)));
            }
        };
        let max_age = self.max_age.unwrap_or(MAX_AGE_SECONDS);
        if let Some(preset) = self.price_preset {
            return Ok(Box::new(PresetFeed::new(origin, preset, max_age)));
        }

        if self.time_pointer.is_none() {
            progress.warn("without --time-pointer, a source that repeats an old price is believed");
        }
        let feed = Feed {
            origin,
            price_pointer: self.price_pointer.clone().unwrap_or_default(),
            time_pointer: self.time_pointer.clone(),
            max_age,
        };
        let exponent = self.exponent_pointer.clone().map(Exponent::At);
        Ok(match exponent.or(self.exponent.map(Exponent::Fixed)) {
            Some(exponent) => Box::new(feed.scaled(exponent)),
            None => Box::new(PriceSource::Feed(feed)),
        })
    }
}
