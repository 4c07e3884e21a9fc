//! Where the price comes from. It stays text until it becomes ticks, so no digit is lost.

use std::collections::HashMap;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use fairtradex_protocol::text::printable;
use reqwest::Url;
use serde_json::value::RawValue;

#[cfg(not(target_family = "wasm"))]
use super::native;
use crate::clock::{Clock, SystemClock};
use crate::error::Error;
use crate::http;

/// An answer that takes longer is stale by the time it comes.
const TIMEOUT: Duration = Duration::from_secs(10);
const MAX_ANSWER_BYTES: usize = 1 << 20;
const MAX_VALUE_CHARS: usize = 100;
/// As seconds, this Unix time is in the year 5138. A larger one is in a finer unit.
const LATEST_SECOND: u64 = 100_000_000_000;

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
    /// The pointer to the price's Unix time, in seconds or any finer SI unit.
    pub time_pointer: Option<String>,
    /// A price whose time is more than this many seconds from now is refused.
    pub max_age: u64,
}

/// Who answers for a [`Feed`].
#[derive(Clone)]
pub enum Origin {
    /// A shell command's standard output. A browser build lacks this.
    #[cfg(not(target_family = "wasm"))]
    Command(String),
    /// The body of a GET.
    Http(Url),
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
            Self::Feed(feed) => feed.extract(&feed.origin.ask().await?, clock.unix_time()),
        }
    }
}

impl Feed {
    fn extract(&self, answer: &[u8], now: u64) -> Result<String> {
        let answer =
            str::from_utf8(answer).context("the price source's answer is not UTF-8 text")?;
        let answer = answer.trim_start_matches('\u{feff}');
        if let Some(pointer) = &self.time_pointer {
            let time = unix_seconds(&value_at(answer, pointer, &self.origin)?)?;
            let (seconds, max_age) = (now.abs_diff(time), self.max_age);
            ensure!(
                seconds <= max_age,
                Error::StalePrice { seconds, in_future: time > now, max_age }
            );
        }
        value_at(answer, &self.price_pointer, &self.origin)
    }
}

impl Origin {
    fn without_secrets(&self, answer: &str) -> String {
        match self {
            #[cfg(not(target_family = "wasm"))]
            Self::Command(_) => answer.to_owned(),
            Self::Http(url) => http::without_secrets(answer, url),
        }
    }

    async fn ask(&self) -> Result<Vec<u8>> {
        match self {
            #[cfg(not(target_family = "wasm"))]
            Self::Command(line) => native::run_command(line, TIMEOUT, MAX_ANSWER_BYTES)
                .await
                .context(Error::PriceUnavailable { origin: "the price command".to_owned() }),
            Self::Http(url) => get(url).await.with_context(|| Error::PriceUnavailable {
                origin: format!("the price source at {}", http::host(url)),
            }),
        }
    }
}

async fn get(url: &Url) -> Result<Vec<u8>> {
    let request = http::client(TIMEOUT, None)?.get(url.clone()).timeout(TIMEOUT);
    // Some feeds refuse a request that names no program. A browser names itself.
    #[cfg(not(target_family = "wasm"))]
    let request = request.header("user-agent", "fairtradex");
    let response = request.send().await.map_err(reqwest::Error::without_url)?;
    ensure!(response.status().is_success(), "HTTP {}", response.status());
    http::read_body(response, MAX_ANSWER_BYTES).await
}

/// The text at `pointer`, without quotes. `serde_json`'s own look-up would pass it through a float.
fn value_at(answer: &str, pointer: &str, origin: &Origin) -> Result<String> {
    ensure!(
        pointer.is_empty() || pointer.starts_with('/'),
        "a JSON pointer starts with a slash, like /data/price"
    );
    let found = pointer.split('/').skip(1).try_fold(answer, |json, token| {
        let key = token.replace("~1", "/").replace("~0", "~");
        match serde_json::from_str::<HashMap<String, &RawValue>>(json) {
            Ok(object) => object.get(&key).copied(),
            Err(_) => serde_json::from_str::<Vec<&RawValue>>(json)
                .ok()?
                .get(key.parse::<usize>().ok()?)
                .copied(),
        }
        .map(RawValue::get)
    });
    let sample = || printable(&origin.without_secrets(answer.trim()), MAX_VALUE_CHARS);
    let found = found.with_context(|| {
        format!("the price source has nothing at {pointer}; it answered {}", sample())
    })?;
    let value = found.trim().trim_matches('"');
    ensure!(
        value.len() <= MAX_VALUE_CHARS && !value.starts_with(['{', '[']),
        "the price source answered {}; name one number in it with a JSON pointer",
        sample()
    );
    // What is not a number is shown in an error later.
    let is_number = value.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    Ok(if is_number { value.to_owned() } else { origin.without_secrets(value) })
}

fn unix_seconds(text: &str) -> Result<u64> {
    let whole = text.split_once('.').map_or(text, |(whole, _)| whole);
    let mut time: u64 =
        whole.parse().map_err(|_| anyhow!("the price's time, {text:?}, is not a Unix time"))?;
    while time >= LATEST_SECOND {
        time /= 1000;
    }
    Ok(time)
}

#[cfg(test)]
mod tests {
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
        feed.extract(answer.as_bytes(), NOW).map_err(|error| error.to_string())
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
        assert!(at("\"2027-01-15T08:00:00Z\"").unwrap_err().contains("not a Unix time"));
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
