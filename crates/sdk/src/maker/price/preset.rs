//! The replies of well-known price services.

use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result};
use async_trait::async_trait;

use super::answer::{Answer, scaled};
use super::oracle::{PriceOracle, check_age};
use super::origin::Origin;
use crate::exchange::Exchange;

/// A service whose replies are known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Preset {
    /// `/products/ETH-USD/ticker`, or `/v2/prices/ETH-USD/spot`
    Coinbase,
    /// `/api/v3/ticker/24hr`, `ticker/bookTicker` or `ticker/price`, for one symbol
    Binance,
    /// `/0/public/Ticker`, for one pair
    Kraken,
    /// Hermes's `/v2/updates/price/latest` or `/api/latest_price_feeds`, for one id
    Pyth,
}

/// A feed that answers as a [`Preset`]'s service does.
pub struct PresetFeed {
    origin: Origin,
    preset: Preset,
    max_age: u64,
    warned: AtomicBool,
}

/// Where one kind of reply keeps its price and, if it has one, its time.
struct Shape(PriceAt, Option<&'static str>);

enum PriceAt {
    Plain(&'static str),
    /// An integer, and its power of ten.
    Scaled(&'static str, &'static str),
    /// The best bid and the best ask.
    Middle(&'static str, &'static str),
}

impl Preset {
    /// A reply for several pairs fits none of them, since `*` names only a lone member.
    fn shapes(self) -> &'static [Shape] {
        use PriceAt::{Middle, Plain, Scaled};

        match self {
            Self::Coinbase => {
                &[Shape(Plain("/price"), Some("/time")), Shape(Plain("/data/amount"), None)]
            }
            Self::Binance => &[
                Shape(Plain("/lastPrice"), Some("/closeTime")),
                Shape(Middle("/bidPrice", "/askPrice"), None),
                Shape(Plain("/price"), None),
            ],
            Self::Kraken => &[Shape(Middle("/result/*/b/0", "/result/*/a/0"), None)],
            Self::Pyth => &[
                Shape(
                    Scaled("/parsed/*/price/price", "/parsed/*/price/expo"),
                    Some("/parsed/*/price/publish_time"),
                ),
                Shape(Scaled("/*/price/price", "/*/price/expo"), Some("/*/price/publish_time")),
            ],
        }
    }
}

impl PresetFeed {
    /// Refuses a price whose time is more than `max_age` seconds from now. It warns once if the replies
    /// have no time.
    pub fn new(origin: Origin, preset: Preset, max_age: u64) -> Self {
        Self { origin, preset, max_age, warned: AtomicBool::new(false) }
    }
}

#[cfg_attr(target_family = "wasm", async_trait(?Send))]
#[cfg_attr(not(target_family = "wasm"), async_trait)]
impl PriceOracle for PresetFeed {
    async fn price(&self, exchange: &Exchange) -> Result<String> {
        let (bytes, preset) = (self.origin.ask().await?, self.preset);
        let answer = Answer::new(&bytes, &self.origin)?;
        let fits = |shape: &&Shape| {
            let (PriceAt::Plain(first) | PriceAt::Scaled(first, _) | PriceAt::Middle(first, _)) =
                shape.0;
            answer.has(first)
        };
        let Shape(price, time) = preset.shapes().iter().find(fits).with_context(|| {
            format!(
                "the price source did not answer with {preset:?}'s price of one pair; check its URL. It answered {}",
                answer.sample()
            )
        })?;
        match time {
            Some(time) => {
                check_age(answer.time(time)?, exchange.clock().unix_time(), self.max_age)?;
            }
            None if self.warned.swap(true, Ordering::Relaxed) => {}
            None => exchange.progress().warn(format!(
                "this reply of {preset:?}'s has no time, so a source that repeats an old price is believed"
            )),
        }
        match price {
            PriceAt::Plain(price) => answer.value(price),
            PriceAt::Scaled(price, power) => {
                Ok(scaled(&answer.value(price)?, answer.exponent(power)?))
            }
            PriceAt::Middle(bid, ask) => answer.middle(bid, ask),
        }
    }
}
