//! Why a node did not serve a request. JSON-RPC has no agreed codes for that: Infura gives a rate limit
//! and a range limit the same one. So the words decide, and the tests list each provider's.

use std::time::Duration;

use alloy::primitives::Bytes;
use alloy::rpc::json_rpc::ErrorPayload;
use serde_json::Value;

use super::error::{ChainError, LogsError};

/// What to wait for a rate limit that states no time.
const USUAL_WAIT: Duration = Duration::from_secs(1);

const RANGE_LIMIT: [&str; 14] = [
    "range",
    "returned more than",
    "max results",
    "logs matched by query",
    "too many blocks",
    "too many logs",
    "requested blocks",
    "blocks distance",
    "limit the query",
    "response size",
    "too large",
    "too long",
    "query timeout",
    "request timed out",
];
/// These mention a range without limiting it.
const NO_RANGE_LIMIT: [&str; 4] =
    ["invalid block range", "beyond current head", "outofrange", "out of range"];
/// What comes just before the most blocks that a provider serves.
const BEFORE_CAP: [&str; 15] = [
    "up to a",
    "limited to a",
    "limited to",
    "max block range",
    "maximum block range",
    "max range",
    "max is",
    "maximum is set to",
    "(maximum",
    "requested blocks is",
    "at most",
    "ranges over",
    "range exceeds",
    "exceeds limit of",
    "blocks distance",
];
const RATE_LIMIT: [&str; 11] = [
    "rate limit",
    "rate-limit",
    "rate exceeded",
    "too many requests",
    "request limit",
    "request count exceeded",
    "credits limited",
    "compute units",
    "capacity limit",
    "quota",
    "concurrent requests",
];
/// Failures that pass: first those of Arbitrum's sequencer, then those of a node that is catching up.
const PASSING: [&str; 15] = [
    "context deadline exceeded",
    "context canceled",
    "failed to publish transaction",
    "sequencer temporarily not available",
    "sequencer internal error",
    "please retry transaction",
    "currently not accepting transactions",
    "request timed out",
    "connection refused",
    "connection reset",
    "header not found",
    "unknown block",
    "beyond current head",
    "indexing is in progress",
    "no backend",
];
/// Refusals that are this node's own.
const UNSUPPORTED: [&str; 4] =
    ["not supported by this endpoint", "missing trie node", "historical state", "unauthorized"];
/// Words that blame the call or the transaction. Some nodes give those the code of an internal error.
const CALL_AT_FAULT: [&str; 11] = [
    "nonce",
    "already known",
    "already imported",
    "underpriced",
    "base fee",
    "funds",
    "gas",
    "evm error",
    "opcode",
    "program",
    "override",
];
/// JSON-RPC's code for a fault of the server.
const INTERNAL_ERROR: i64 = -32603;

/// The kinds of failure that call for different handling.
#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    /// No usable answer came, or an error that passes. The node may have acted on the request.
    NoAnswer,
    RateLimit {
        wait: Option<Duration>,
    },
    RangeLimit {
        cap: Option<u64>,
        suggested: Option<u64>,
    },
    /// This node will not serve the request, and another might.
    Unsupported,
    /// Any node should refuse it, though only asking another shows that.
    Refused,
    Reverted(Bytes),
}

/// One node's failure to serve one request.
#[derive(Clone, Debug)]
pub struct Failure {
    pub host: String,
    pub kind: Kind,
    /// The cause, in words that are safe to show.
    pub words: String,
}

impl Failure {
    /// Whether its words say what is wrong with the call.
    pub fn blames_call(&self) -> bool {
        blames_call(&self.words.to_lowercase())
    }
}

fn blames_call(words: &str) -> bool {
    CALL_AT_FAULT.iter().any(|phrase| words.contains(phrase))
}

impl From<Failure> for ChainError {
    fn from(Failure { host, kind, words }: Failure) -> Self {
        match kind {
            Kind::NoAnswer => Self::Unreachable { host, cause: words },
            Kind::RateLimit { .. } => Self::Unreachable {
                host,
                cause: format!("it limits the rate of requests: {words}"),
            },
            Kind::RangeLimit { .. } | Kind::Unsupported | Kind::Refused => Self::Refused(words),
            Kind::Reverted(data) => Self::Reverted(data),
        }
    }
}

impl From<Failure> for LogsError {
    fn from(failure: Failure) -> Self {
        match failure.kind {
            Kind::RateLimit { wait } => {
                Self::RateLimit { wait: wait.unwrap_or(USUAL_WAIT), error: failure.into() }
            }
            Kind::RangeLimit { cap, suggested } => {
                Self::RangeLimit { cap, suggested, error: failure.into() }
            }
            _ => Self::Other(failure.into()),
        }
    }
}

/// What is known of a failed request.
#[derive(Clone, Copy)]
pub struct Evidence<'a> {
    pub method: &'a str,
    /// The HTTP status, or 200 for a WebSocket's message.
    pub status: u16,
    /// The `Retry-After` header.
    pub retry_after: Option<Duration>,
    /// The JSON-RPC error, if the answer held one.
    pub error: Option<&'a ErrorPayload>,
    /// That error's message, or else whatever says what went wrong.
    pub words: &'a str,
}

impl Evidence<'_> {
    pub fn kind(self) -> Kind {
        let Self { method, status, retry_after, error, words } = self;
        let words = words.to_lowercase();
        let says = |phrases: &[&str]| phrases.iter().any(|phrase| words.contains(phrase));
        let code = error.map(|error| error.code);

        if let Some(error) = error.filter(|_| words.contains("revert")) {
            return Kind::Reverted(error.as_revert_data().unwrap_or_default());
        }
        let too_much = status == 413 || says(&RANGE_LIMIT) || words.contains("over the limit of");
        if method == "eth_getLogs" && too_much && !says(&NO_RANGE_LIMIT) {
            return Kind::RangeLimit { cap: cap(&words), suggested: suggested(&words) };
        }
        if status == 429 || code == Some(429) || says(&RATE_LIMIT) {
            let wait = retry_after.or_else(|| backoff(error?)).or_else(|| stated_wait(&words));
            return Kind::RateLimit { wait };
        }
        if error.is_none_or(|error| error.is_retry_err()) || status >= 502 || says(&PASSING) {
            Kind::NoAnswer
        } else if matches!(status, 401..=404) || code == Some(-32601) || says(&UNSUPPORTED) {
            Kind::Unsupported
        } else if (status >= 500 || code == Some(INTERNAL_ERROR)) && !blames_call(&words) {
            Kind::NoAnswer
        } else {
            Kind::Refused
        }
    }
}

/// The most blocks that any request may span.
fn cap(words: &str) -> Option<u64> {
    // The others count logs or bytes, or offer a longer range that has few logs.
    if !(words.contains("range") || words.contains("block")) || words.contains("any block range") {
        return None;
    }
    let after = |phrase: &&str| number(words.split_once(phrase)?.1);
    let (blocks, rest) = BEFORE_CAP.iter().find_map(after)?;
    let blocks = if rest.starts_with('k') { blocks.checked_mul(1000)? } else { blocks };
    (blocks > 0).then_some(blocks)
}

/// The length of the range that would have been served, given as `[0x10, 0x19]` or as `range 16-25`.
fn suggested(words: &str) -> Option<u64> {
    let in_hex = || {
        let (from, to) = words.rsplit_once('[')?.1.split_once(']')?.0.split_once(',')?;
        let read = |block: &str| u64::from_str_radix(block.trim().strip_prefix("0x")?, 16).ok();
        read(from).zip(read(to))
    };
    let in_decimal = || {
        let (from, rest) = number(words.split_once("retry with the range")?.1)?;
        Some((from, number(rest.strip_prefix('-')?)?.0))
    };
    let (from, to) = in_hex().or_else(in_decimal)?;
    to.checked_sub(from)?.checked_add(1)
}

/// The wait that Infura puts in an error's data.
fn backoff(error: &ErrorPayload) -> Option<Duration> {
    let data: Value = serde_json::from_str(error.data.as_ref()?.get()).ok()?;
    let seconds = data.get("rate").unwrap_or(&data).get("backoff_seconds")?.as_f64()?;
    Duration::try_from_secs_f64(seconds).ok()
}

/// A wait such as "retry in 10m0s" or "will reset in 60 seconds".
fn stated_wait(words: &str) -> Option<Duration> {
    words.split(" in ").skip(1).find_map(|after| {
        let (count, unit) = number(after)?;
        let units = [("ms", 1), ("milli", 1), ("s", 1_000), ("m", 60_000), ("h", 3_600_000)];
        let (_, millis) = units.iter().find(|(name, _)| unit.trim_start().starts_with(name))?;
        Some(Duration::from_millis(count.saturating_mul(*millis)))
    })
}

/// The whole number at the start of `text`, which may have commas in it, and what follows it.
fn number(text: &str) -> Option<(u64, &str)> {
    let text = text.trim_start_matches([' ', ':']);
    let end = text.find(|c: char| !c.is_ascii_digit() && c != ',').unwrap_or(text.len());
    Some((text[..end].replace(',', "").parse().ok()?, &text[end..]))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn kind_of(method: &str, status: u16, error: &Value) -> Kind {
        let error: ErrorPayload = serde_json::from_str(&error.to_string()).unwrap();
        let words = &error.message;
        Evidence { method, status, retry_after: None, error: Some(&error), words }.kind()
    }

    fn of_logs(code: i64, message: &str) -> Kind {
        kind_of("eth_getLogs", 200, &json!({"code": code, "message": message}))
    }

    #[test]
    fn a_range_limit_is_read_with_its_cap_and_suggestion() {
        #[rustfmt::skip]
        let cases = [
            ("Alchemy", -32600, "Under the Free tier plan, you can make eth_getLogs requests with up to a 10 block range. Based on your parameters, this block range should work: [0x1180fca, 0x1180fd3]. Upgrade to PAYG for expanded block range.", Some(10), Some(10)),
            ("Alchemy", -32602, "Log response size exceeded. You can make eth_getLogs requests with up to a 2K block range and no limit on the response size, or you can request any block range with a cap of 10K logs in the response. Based on your parameters, this block range should work: [0x1, 0x1000]", None, Some(4096)),
            ("Infura", -32005, "query returned more than 10000 results. Try with this block range [0x10, 0x1F].", None, Some(16)),
            ("Infura", -32602, "range 20000 exceeds limit of 10000", Some(10_000), None),
            ("QuickNode", -32615, "eth_getLogs is limited to a 5 range, upgrade from discover plan", Some(5), None),
            ("QuickNode", -32614, "eth_getLogs is limited to a 10,000 range", Some(10_000), None),
            ("Ankr", -32600, "block range is too wide", None, None),
            ("Nitro", -32000, "logs matched by query exceeds limit of 10000", None, None),
            ("geth", -32002, "request timed out", None, None),
            ("reth", -32602, "query exceeds max block range 1000", Some(1000), None),
            ("reth", -32602, "query exceeds max results 20000, retry with the range 100-149", None, Some(50)),
            ("PublicNode", -32701, "exceed maximum block range: 50000", Some(50_000), None),
            ("Merkle", -32005, "eth_getLogs range is too large, max is 10k blocks", Some(10_000), None),
            ("Chainstack", -32602, "Block range limit exceeded.", None, None),
            ("nonsense", -32000, "range limited to 0 blocks, try [0x9, 0x1]", None, None),
        ];
        for (provider, code, message, cap, suggested) in cases {
            assert_eq!(of_logs(code, message), Kind::RangeLimit { cap, suggested }, "{provider}");
        }
    }

    #[test]
    fn a_rate_limit_is_read_with_its_wait() {
        #[rustfmt::skip]
        let cases = [
            ("Alchemy", 429, "Your app has exceeded its compute units per second capacity.", None),
            ("Infura", -32005, "daily request count exceeded, request rate limited", None),
            ("QuickNode", -32007, "15/second request limit reached - reduce calls per second", None),
            ("Ankr", -32090, "Too many requests, reason: call rate limit exhausted, retry in 10m0s", Some(600)),
            ("Arbitrum", 429, "Public RPC Rate Limit Hit, limit will reset in 60 seconds", Some(60)),
        ];
        for (provider, code, message, wait) in cases {
            let wait = wait.map(Duration::from_secs);
            assert_eq!(of_logs(code, message), Kind::RateLimit { wait }, "{provider}");
        }
        let data = json!({"rate": {"allowed_rps": 10.0, "backoff_seconds": 30.0}});
        let infura =
            json!({"code": -32005, "message": "project ID request rate exceeded", "data": data});
        let wait = Some(Duration::from_secs(30));
        assert_eq!(kind_of("eth_call", 429, &infura), Kind::RateLimit { wait });
    }

    #[test]
    fn other_failures_are_neither() {
        assert_eq!(of_logs(-32602, "invalid block range params"), Kind::Refused);
        assert_eq!(
            of_logs(-32602, "block range extends beyond current head block"),
            Kind::NoAnswer
        );
        assert_eq!(of_logs(-32601, "the method eth_getLogs does not exist"), Kind::Unsupported);
        assert_eq!(of_logs(-32603, "internal error"), Kind::NoAnswer);
        assert_eq!(of_logs(-32603, "EVM error OutOfFunds"), Kind::Refused);
        let revert =
            json!({"code": 3, "message": "execution reverted: rate limit", "data": "0x01"});
        assert_eq!(kind_of("eth_call", 200, &revert), Kind::Reverted([1].into()));
    }
}
