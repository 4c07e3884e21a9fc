//! One node: its pace, its recent failures, and errors that never show its URL's secrets.

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use alloy::rpc::json_rpc::ErrorPayload;
use fairtradex_protocol::text::printable;
use reqwest::Url;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;
use serde_json::{Value, json};

use super::failure::{Evidence, Failure, Kind};
use super::link::{Answer, Link};
use super::pacer::Pacer;
use crate::clock::Clock;
use crate::http;

/// The length of a hash in hex. A longer word in a node's error is taken for calldata.
const HASH_CHARS: usize = 66;
/// How long other nodes are preferred after a failure. It doubles with each failure in a row.
const FIRST_REST: Duration = Duration::from_millis(250);
const LONGEST_REST: Duration = Duration::from_secs(30);

pub struct Node {
    pub url: Url,
    pub pacer: Pacer,
    /// The chain that it serves, once it has said.
    pub chain_id: OnceLock<u64>,
    health: Mutex<Health>,
}

#[derive(Default)]
struct Health {
    /// Failures in a row.
    failures: u32,
    rests_until: Duration,
    /// What last kept it from serving.
    trouble: Option<Failure>,
    /// When it was last left for answers that looked sound and were not.
    passed_over: Option<Duration>,
}

/// A request, and how long its answer may take.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub method: &'a str,
    pub params: &'a Value,
    pub timeout: Duration,
}

/// A JSON-RPC response. A gateway's own errors often lack the other fields.
#[derive(Deserialize)]
struct Response<'a> {
    #[serde(borrow, default, deserialize_with = "present")]
    result: Option<&'a RawValue>,
    error: Option<ErrorPayload>,
}

/// Keeps a `null` that is there apart from a field that is not.
fn present<'de, D: serde::Deserializer<'de>>(value: D) -> Result<Option<&'de RawValue>, D::Error> {
    Deserialize::deserialize(value).map(Some)
}

impl Node {
    pub fn new(url: Url) -> Self {
        Self { url, pacer: Pacer::default(), chain_id: OnceLock::new(), health: Mutex::default() }
    }

    pub fn host(&self) -> String {
        http::host(&self.url)
    }

    /// From when it is worth asking again.
    pub fn ready_at(&self) -> Duration {
        self.pacer.paused_until().max(self.health().rests_until)
    }

    /// What last kept it from serving.
    pub fn trouble(&self) -> Option<Failure> {
        self.health().trouble.clone()
    }

    /// Lets other nodes be preferred for a good while.
    pub fn set_aside(&self, now: Duration) {
        self.health().rests_until = now + LONGEST_REST;
    }

    /// Records that it is left for answers that looked sound and were not.
    pub fn pass_over(&self, now: Duration) {
        self.health().passed_over = Some(now);
    }

    /// When it was last [passed over](Self::pass_over).
    pub fn passed_over(&self) -> Option<Duration> {
        self.health().passed_over
    }

    /// Sends one request, once, when its turn has come.
    pub async fn ask<T: DeserializeOwned>(
        &self,
        link: &Link,
        clock: &dyn Clock,
        Request { method, params, timeout }: Request<'_>,
    ) -> Result<T, Failure> {
        let request = json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params});
        let sent = self.pacer.turn(clock).await;
        let result = match link.ask(&request, timeout).await {
            Ok(answer) => self.read(method, &answer),
            Err(error) => {
                let words = &format!("{error:#}");
                let evidence =
                    Evidence { method, status: 0, retry_after: None, error: None, words };
                Err(self.failure(evidence.kind(), words))
            }
        };
        self.note(sent, clock.now(), result.as_ref().err());
        result
    }

    fn read<T: DeserializeOwned>(&self, method: &str, answer: &Answer) -> Result<T, Failure> {
        let Answer { status, retry_after, ref body } = *answer;
        let malformed = |cause: &dyn std::fmt::Display| {
            self.failure(Kind::NoAnswer, &format!("a malformed answer to {method}: {cause}"))
        };
        let error = match serde_json::from_slice(body) {
            Ok(Response { error: Some(error), .. }) => Some(error),
            _ if !status.is_success() => None,
            Ok(Response { result: Some(result), .. }) => {
                return serde_json::from_str(result.get()).map_err(|error| malformed(&error));
            }
            Ok(_) => return Err(malformed(&"it has no result")),
            Err(error) => return Err(malformed(&error)),
        };
        let error = error.as_ref();
        let words = &error.map_or_else(|| format!("HTTP {status}"), |it| it.message.to_string());
        let evidence = Evidence { method, status: status.as_u16(), retry_after, error, words };
        Err(self.failure(evidence.kind(), words))
    }

    fn note(&self, sent: Duration, now: Duration, failure: Option<&Failure>) {
        let mut health = self.health();
        match failure.map(|failure| &failure.kind) {
            Some(Kind::RateLimit { wait }) => self.pacer.refused(sent, now, *wait),
            Some(Kind::NoAnswer) => {
                // The longer that it took to fail, the more another try would cost.
                let rest =
                    FIRST_REST * (1 << health.failures.min(8)) + 6 * now.saturating_sub(sent);
                health.rests_until = now + rest.min(LONGEST_REST);
                health.failures = health.failures.saturating_add(1);
            }
            Some(Kind::Unsupported) => {}
            Some(Kind::Refused) => {
                health.failures = 0;
                self.pacer.served(now);
            }
            _ => {
                health.failures = 0;
                return self.pacer.served(now);
            }
        }
        health.trouble = failure.cloned();
    }

    pub fn failure(&self, kind: Kind, words: &str) -> Failure {
        Failure { host: self.host(), kind, words: self.safe_to_show(words) }
    }

    /// A node may repeat the request in its error, with the URL's key or with calldata that holds a salt.
    fn safe_to_show(&self, text: &str) -> String {
        let text = http::without_secrets(text, &self.url);
        let words = text.split_inclusive(|c: char| !c.is_ascii_alphanumeric()).map(|word| {
            let bare = word.trim_end_matches(|c: char| !c.is_ascii_alphanumeric());
            if bare.len() > HASH_CHARS {
                word.replacen(bare, http::HIDDEN, 1)
            } else {
                word.to_owned()
            }
        });
        printable(&words.collect::<String>(), 300)
    }

    fn health(&self) -> MutexGuard<'_, Health> {
        self.health.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
