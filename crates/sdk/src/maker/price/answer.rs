//! Finding numbers and times in a feed's answer.

use std::collections::HashMap;

use anyhow::{Context, Result, ensure};
use fairtradex_protocol::text::printable;
use fairtradex_protocol::units::{format_amount, parse_amount};
use serde_json::value::RawValue;

use super::origin::Origin;

const MAX_VALUE_CHARS: usize = 100;
/// As seconds, this Unix time is in the year 5138. A larger one is in a finer unit.
const LATEST_SECOND: u128 = 100_000_000_000;
/// More decimals than any feed gives a time, a bid or an ask.
const DECIMALS: u8 = 18;

/// A number, or JSON. `serde_json`'s own look-up would pass its numbers through a float.
pub(super) struct Answer<'a> {
    text: &'a str,
    origin: &'a Origin,
}

impl<'a> Answer<'a> {
    pub fn new(bytes: &'a [u8], origin: &'a Origin) -> Result<Self> {
        let text = str::from_utf8(bytes).context("the price source's answer is not UTF-8 text")?;
        Ok(Self { text: text.trim_start_matches('\u{feff}'), origin })
    }

    pub fn has(&self, pointer: &str) -> bool {
        self.find(pointer).is_some()
    }

    /// How it begins, for an error to show.
    pub fn sample(&self) -> String {
        printable(&self.origin.without_secrets(self.text.trim()), MAX_VALUE_CHARS)
    }

    /// The text at `pointer`, without quotes.
    pub fn value(&self, pointer: &str) -> Result<String> {
        ensure!(
            pointer.is_empty() || pointer.starts_with('/'),
            "a JSON pointer starts with a slash, like /data/price"
        );
        let found = self.find(pointer).with_context(|| {
            format!("the price source has nothing at {pointer}; it answered {}", self.sample())
        })?;
        let value = found.trim().trim_matches('"');
        ensure!(
            value.len() <= MAX_VALUE_CHARS && !value.starts_with(['{', '[']),
            "the price source answered {}; name one number in it with a JSON pointer",
            self.sample()
        );
        // What is not a number is shown in an error later.
        let is_number = value.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
        Ok(if is_number { value.to_owned() } else { self.origin.without_secrets(value) })
    }

    /// The time at `pointer`, in seconds since 1970.
    pub fn time(&self, pointer: &str) -> Result<u64> {
        let text = self.value(pointer)?;
        let date = || text.parse::<jiff::Timestamp>().ok()?.as_second().try_into().ok();
        unix_seconds(&text).or_else(date).with_context(|| {
            format!(
                "the price's time, {text:?}, is neither a Unix time nor an RFC 3339 time with its zone, like 2027-01-15T08:00:00Z"
            )
        })
    }

    /// The power of ten at `pointer`.
    pub fn exponent(&self, pointer: &str) -> Result<i16> {
        let text = self.value(pointer)?;
        let exponent = text.parse().ok();
        exponent.with_context(|| format!("the price's exponent, {text:?}, is not a small integer"))
    }

    /// The price halfway between those at two pointers.
    pub fn middle(&self, bid: &str, ask: &str) -> Result<String> {
        let bid = parse_amount(&self.value(bid)?, DECIMALS)?;
        let ask = parse_amount(&self.value(ask)?, DECIMALS)?;
        // A market that is halted or empty shows a zero, or one side far from the other.
        ensure!(
            bid > 0 && bid.abs_diff(ask) <= bid / 10,
            "the price source's bid and ask are zero, or over 10% apart; it answered {}",
            self.sample()
        );
        Ok(format_amount(bid.midpoint(ask), DECIMALS))
    }

    /// Follows a JSON pointer, in which `*` also names the only member of an object or an array.
    fn find(&self, pointer: &str) -> Option<&'a str> {
        pointer.split('/').skip(1).try_fold(self.text, |json, token| {
            let key = token.replace("~1", "/").replace("~0", "~");
            let members = serde_json::from_str::<HashMap<String, &RawValue>>(json).or_else(|_| {
                let items = serde_json::from_str::<Vec<&RawValue>>(json);
                items.map(|items| (0_usize..).map(|index| index.to_string()).zip(items).collect())
            });
            let members = members.ok()?;
            let only = members.values().next().filter(|_| key == "*" && members.len() == 1);
            members.get(&key).or(only).copied().map(RawValue::get)
        })
    }
}

/// `number` times ten to the power of `exponent`, as text.
pub(super) fn scaled(number: &str, exponent: i16) -> String {
    let (digits, own) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    match own.parse::<i16>() {
        Ok(own) => format!("{digits}e{}", i32::from(own) + i32::from(exponent)),
        // It is no number, and is refused as it was written.
        Err(_) => number.to_owned(),
    }
}

fn unix_seconds(text: &str) -> Option<u64> {
    let mut time = parse_amount(text, DECIMALS).ok()? / 10_u128.pow(DECIMALS.into());
    while time >= LATEST_SECOND {
        time /= 1000;
    }
    time.try_into().ok()
}
