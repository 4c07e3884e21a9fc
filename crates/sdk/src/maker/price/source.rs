//! A fixed price, or one that JSON pointers find in an answer.

use anyhow::Result;
use async_trait::async_trait;

use super::answer::{Answer, scaled};
use super::oracle::{PriceOracle, check_age};
use super::origin::Origin;
use crate::clock::{Clock, SystemClock};
use crate::exchange::Exchange;

/// The price to quote around, in quote per base.
#[derive(Clone)]
pub enum PriceSource {
    /// Always this decimal number.
    Fixed(String),
    /// Asked for just before each commit.
    Feed(Feed),
}

/// Something that answers with a number, or with JSON that holds one.
#[derive(Clone)]
pub struct Feed {
    /// What to ask.
    pub origin: Origin,
    /// The JSON pointer (RFC 6901) to the price. Empty if the answer is the price alone.
    pub price_pointer: String,
    /// The pointer to the price's time: RFC 3339, or a Unix time in seconds or any finer SI unit.
    pub time_pointer: Option<String>,
    /// A price whose time is more than this many seconds from now is refused.
    pub max_age: u64,
}

/// A [`Feed`] whose number is the price only once it is multiplied by a power of ten.
#[derive(Clone)]
pub struct ScaledFeed {
    feed: Feed,
    exponent: Exponent,
}

/// The power of ten of a [`ScaledFeed`]: -8 if 154012000000 means 1540.12.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Exponent {
    /// Always this.
    Fixed(i16),
    /// The number at this JSON pointer, in the same answer as the price.
    At(String),
}

impl PriceSource {
    /// The price now, as it was written.
    ///
    /// # Errors
    /// If the feed fails, is slow, or has a stale price.
    pub async fn read(&self) -> Result<String> {
        self.read_with_clock(&SystemClock).await
    }

    /// As [`read`](Self::read), judging the price's age by `clock`.
    pub async fn read_with_clock(&self, clock: &dyn Clock) -> Result<String> {
        match self {
            Self::Fixed(price) => Ok(price.clone()),
            Self::Feed(feed) => feed.extract(&feed.origin.ask().await?, None, clock.unix_time()),
        }
    }
}

impl Feed {
    /// The same feed, with each of its prices multiplied by ten to the power of `exponent`.
    pub fn scaled(self, exponent: Exponent) -> ScaledFeed {
        ScaledFeed { feed: self, exponent }
    }

    fn extract(&self, answer: &[u8], exponent: Option<&Exponent>, now: u64) -> Result<String> {
        let answer = Answer::new(answer, &self.origin)?;
        if let Some(pointer) = &self.time_pointer {
            check_age(answer.time(pointer)?, now, self.max_age)?;
        }
        let number = answer.value(&self.price_pointer)?;
        Ok(match exponent {
            None => number,
            Some(Exponent::Fixed(exponent)) => scaled(&number, *exponent),
            Some(Exponent::At(pointer)) => scaled(&number, answer.exponent(pointer)?),
        })
    }
}

#[cfg_attr(target_family = "wasm", async_trait(?Send))]
#[cfg_attr(not(target_family = "wasm"), async_trait)]
impl PriceOracle for PriceSource {
    async fn price(&self, exchange: &Exchange) -> Result<String> {
        self.read_with_clock(&**exchange.clock()).await
    }
}

#[cfg_attr(target_family = "wasm", async_trait(?Send))]
#[cfg_attr(not(target_family = "wasm"), async_trait)]
impl PriceOracle for ScaledFeed {
    async fn price(&self, exchange: &Exchange) -> Result<String> {
        let answer = self.feed.origin.ask().await?;
        self.feed.extract(&answer, Some(&self.exponent), exchange.clock().unix_time())
    }
}

#[cfg(test)]
mod tests {
    use super::super::origin::MAX_ANSWER_BYTES;
    use super::*;

    const NOW: u64 = 1_800_000_000;

    fn read(
        answer: &str,
        price_pointer: &str,
        time_pointer: Option<&str>,
    ) -> Result<String, String> {
        let feed = Feed {
            origin: Origin::Command(String::new()),
            price_pointer: price_pointer.into(),
            time_pointer: time_pointer.map(Into::into),
            max_age: 30,
        };
        feed.extract(answer.as_bytes(), None, NOW).map_err(|error| error.to_string())
    }

    #[test]
    fn keeps_digits_that_a_float_would_lose() {
        let price = "1540.009999999999999999999";
        assert_eq!(
            read(&format!(r#"{{"a/b": [0, {{"p": {price}}}]}}"#), "/a~1b/1/p", None).unwrap(),
            price
        );
        assert_eq!(read(&format!(r#"{{"p": "{price}"}}"#), "/p", None).unwrap(), price);
        assert_eq!(read(&format!("\u{feff}{price}\r\n"), "", None).unwrap(), price);
    }

    #[test]
    fn takes_a_time_up_to_the_maximum_age_in_any_unit() {
        let at = |time: &str| read(&format!(r#"{{"p": 1, "t": {time}}}"#), "/p", Some("/t"));
        for time in ["1799999970", "1799999970.5", "\"1799999970000\"", "1800000030000000000"] {
            assert_eq!(at(time).unwrap(), "1");
        }
        assert!(at("1799999969999").unwrap_err().contains("31 s old"));
        assert!(at("1800000031").unwrap_err().contains("31 s in the future"));
        for time in ["1.8e9", r#""2027-01-15T08:00:00.123456Z""#, r#""2027-01-15 09:00:30+01:00""#]
        {
            assert_eq!(at(time).unwrap(), "1");
        }
        assert!(at(r#""2027-01-15T08:00:00+01:00""#).unwrap_err().contains("3600 s old"));
        assert!(at(r#""2027-01-15T08:00:00""#).unwrap_err().contains("with its zone"));
    }

    #[test]
    fn says_what_is_wrong_with_a_pointer() {
        assert!(read(r#"{"p": 1}"#, "/q", None).unwrap_err().contains("nothing at /q"));
        assert!(read(r#"{"p": 1}"#, "p", None).unwrap_err().contains("starts with a slash"));
        assert!(read(r#"{"p": 1}"#, "", None).unwrap_err().contains("JSON pointer"));
        assert!(
            read(&"[".repeat(MAX_ANSWER_BYTES), "/0", None).unwrap_err().contains("nothing at /0")
        );
    }
}
