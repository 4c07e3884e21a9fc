//! Getting an answer out of one or more nodes. Requests stay with one node while it serves, so that they
//! see one view of the chain, and move to the next when it fails.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use alloy::primitives::U64;
use anyhow::{Result, ensure};
use futures::future::join_all;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::error::ChainError;
use super::failure::{Failure, Kind};
use super::link::{self, Link};
use super::node::{Node, Request};
use super::options::ConnectOptions;
use crate::clock::Clock;
use crate::progress::Fields;

/// The pauses between tries of a read, in milliseconds.
const BACKOFF: [u64; 6] = [50, 100, 200, 400, 800, 1600];
/// How long a node has to answer before another is asked, if there is another.
const FAILOVER_TIMEOUT: Duration = Duration::from_secs(4);
/// The same, with time for Tor to build a circuit.
const FAILOVER_TIMEOUT_THROUGH_PROXY: Duration = Duration::from_secs(15);
/// A request that a rate limit has held up for this long is reported.
const REPORT_LIMIT_AFTER: Duration = Duration::from_secs(2);

/// What is done when no node serves a request.
#[derive(Clone, Copy, PartialEq)]
pub enum Retry {
    Never,
    /// A rate limit is waited out.
    RateLimits,
    /// A request that got no answer is also made again, for a few seconds.
    Always,
}

#[derive(Clone)]
pub struct Transport {
    shared: Arc<Shared>,
    /// One for each node.
    links: Arc<[Link]>,
}

struct Shared {
    /// In the order of preference.
    nodes: Vec<Node>,
    options: ConnectOptions,
    /// The chain's id, and the host that first gave it.
    chain: OnceLock<(u64, String)>,
    /// The node in use, and since when.
    current: Mutex<(usize, Duration)>,
}

impl Transport {
    pub fn new(urls: &[impl AsRef<str>], options: ConnectOptions) -> Result<Self> {
        ensure!(!urls.is_empty(), "no RPC URL was given");
        let nodes = urls.iter().map(|url| link::parse_url(url.as_ref()).map(Node::new));
        let nodes = nodes.collect::<Result<_>>()?;
        let shared = Shared { nodes, options, chain: OnceLock::new(), current: Mutex::default() };
        Self::linked(Arc::new(shared))
    }

    fn linked(shared: Arc<Shared>) -> Result<Self> {
        let links = shared.nodes.iter().map(|node| Link::new(&node.url, &shared.options));
        Ok(Self { links: links.collect::<Result<_>>()?, shared })
    }

    /// The same nodes at the same pace, on new connections and Tor circuits.
    pub fn isolated(&self) -> Result<Self> {
        Self::linked(self.shared.clone())
    }

    pub fn nodes(&self) -> &[Node] {
        &self.shared.nodes
    }

    pub fn clock(&self) -> &Arc<dyn Clock> {
        &self.shared.options.clock
    }

    /// The index of the node in use, and since when it has been.
    pub fn current(&self) -> (usize, Duration) {
        *self.current_mut()
    }

    fn current_mut(&self) -> MutexGuard<'_, (usize, Duration)> {
        self.shared.current.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Sends later requests to the node at `index`, and says so.
    pub fn switch_to(&self, index: usize) {
        *self.current_mut() = (index, self.clock().now());
        let progress = self.shared.options.progress.about(Fields::default().step("rpc"));
        progress.step(format!("using the RPC at {}", self.nodes()[index].host()));
    }

    /// Leaves the node in use, which answers but shows this `sign` of a fault, for the ready one that was
    /// passed over longest ago. Returns whether there was one.
    pub fn pass_over(&self, sign: &str) -> bool {
        let (nodes, (current, _), now) = (self.nodes(), self.current(), self.clock().now());
        let others = (0..nodes.len()).filter(|&it| it != current && nodes[it].ready_at() <= now);
        let Some(next) = others.min_by_key(|&it| nodes[it].passed_over()) else { return false };
        nodes[current].pass_over(now);
        self.warn_of(ChainError::Behind { host: nodes[current].host(), sign: sign.to_owned() });
        self.switch_to(next);
        true
    }

    pub fn has_proxy(&self) -> bool {
        self.shared.options.socks5.is_some()
    }

    pub fn warn_of(&self, error: ChainError) {
        self.shared.options.progress.about(Fields::default().step("rpc")).warn_of(&error.into());
    }

    /// The chain's id, on which every node that answers must agree. One that does not answer now is asked
    /// again before it is used.
    pub async fn chain_id(&self) -> Result<u64, ChainError> {
        let timeout = self.failover_timeout();
        if self.nodes().len() > 1 {
            let asked = (0..self.nodes().len()).map(|index| self.chain_id_of(index, timeout));
            let mut agreed = None;
            for (index, answer) in join_all(asked).await.into_iter().enumerate() {
                match answer {
                    Ok(id) => agreed = Some(self.check_chain(index, id)?),
                    // That of the first node is reported when it is passed over.
                    Err(failure) if index > 0 => self.warn_of(failure.into()),
                    Err(_) => {}
                }
            }
            if let Some(id) = agreed {
                return Ok(id);
            }
        }
        let (index, id) = self.request::<U64>("eth_chainId", &json!([]), Retry::Always).await?;
        self.check_chain(index, *self.nodes()[index].chain_id.get_or_init(|| id.to()))
    }

    async fn chain_id_of(&self, index: usize, timeout: Duration) -> Result<u64, Failure> {
        let node = &self.nodes()[index];
        if let Some(&id) = node.chain_id.get() {
            return Ok(id);
        }
        let request = Request { method: "eth_chainId", params: &json!([]), timeout };
        let id: U64 = node.ask(&self.links[index], &**self.clock(), request).await?;
        Ok(*node.chain_id.get_or_init(|| id.to()))
    }

    fn check_chain(&self, index: usize, served: u64) -> Result<u64, ChainError> {
        let host = self.nodes()[index].host();
        let (expected, first) = self.shared.chain.get_or_init(|| (served, host.clone())).clone();
        if served != expected {
            return Err(ChainError::MixedChains { host, served, first, expected });
        }
        Ok(served)
    }

    /// The answer to a request, and the index of the node that gave it.
    pub async fn request<T: DeserializeOwned>(
        &self,
        method: &str,
        params: &Value,
        retry: Retry,
    ) -> Result<(usize, T), Failure> {
        let (clock, full_timeout) = (self.clock(), self.shared.options.timeout);
        let (started, mut reported) = (clock.now(), false);
        let mut pauses = BACKOFF.into_iter().filter(|_| retry == Retry::Always);
        // A page of logs can take long on a sound node.
        let timeout = if method == "eth_getLogs" { full_timeout } else { self.failover_timeout() };
        let mut request = Request { method, params, timeout };
        loop {
            let failure = match self.ask_in_turn(request).await {
                Ok(answer) => return Ok(answer),
                Err(failure) => failure,
            };
            request.timeout = full_timeout;
            let waits = retry != Retry::Never && clock.since(started) / 2 < full_timeout;
            let is_paused = |node: &Node| node.pacer.paused_until() > clock.now();
            let pause = match failure.kind {
                // The pacer does the waiting.
                Kind::RateLimit { .. } if waits => {
                    let waited = self.ready_at().saturating_sub(started);
                    if !reported && waited >= REPORT_LIMIT_AFTER {
                        reported = true;
                        self.warn_of(failure.into());
                    }
                    continue;
                }
                // Another node is only limiting its rate, and will serve again.
                Kind::NoAnswer | Kind::Unsupported
                    if waits && self.nodes().iter().any(is_paused) =>
                {
                    Some(BACKOFF[2])
                }
                Kind::NoAnswer => pauses.next(),
                _ => None,
            };
            let Some(pause) = pause else { return Err(failure) };
            clock.sleep(Duration::from_millis(pause)).await;
        }
    }

    /// Asks the nodes that are ready, until one serves the request or refuses it for good. A broken node's
    /// error can look like any refusal, so only a revert ends a read.
    async fn ask_in_turn<T: DeserializeOwned>(
        &self,
        request: Request<'_>,
    ) -> Result<(usize, T), Failure> {
        let (current, _) = self.current();
        let ready_by = self.ready_at().max(self.clock().now());
        let mut order: Vec<_> = (0..self.nodes().len()).collect();
        order.sort_by_key(|&index| index != current);
        order.retain(|&index| self.nodes()[index].ready_at() <= ready_by);

        let mut order = order.into_iter();
        let (mut index, mut unanswered) = (order.next().unwrap_or(current), None);
        let is_read = request.method.starts_with("eth_") && !request.method.starts_with("eth_send");
        let mut refusal: Option<Failure> = None;
        loop {
            let failure = match self.ask_within(index, request).await {
                Ok(answer) => {
                    if index != current && self.current().0 == current {
                        if let Some(trouble) = self.nodes()[current].trouble() {
                            self.warn_of(Failure { kind: Kind::NoAnswer, ..trouble }.into());
                        }
                        self.switch_to(index);
                    }
                    return Ok((index, answer));
                }
                Err(failure) => failure,
            };
            let passes = matches!(failure.kind, Kind::NoAnswer | Kind::RateLimit { .. });
            let unsupported = failure.kind == Kind::Unsupported;
            let refused = is_read && failure.kind == Kind::Refused;
            if refused && !refusal.as_ref().is_some_and(Failure::blames_call) {
                refusal = Some(failure.clone());
            }
            let another_may_serve = passes || unsupported || refused;
            if let Some(next) = order.next().filter(|_| another_may_serve) {
                index = next;
                unanswered = if passes { Some(failure) } else { unanswered };
                continue;
            }
            if let Some(refusal) = refusal.filter(|_| another_may_serve) {
                return Err(refusal);
            }
            // A transaction that one node refuses may have been sent by a node that gave no answer.
            let is_in_doubt = unsupported || request.method == "eth_sendRawTransaction";
            return Err(unanswered.filter(|_| is_in_doubt).unwrap_or(failure));
        }
    }

    /// One try at the node at `index`, which gets no longer than it would before a failover.
    pub async fn ask<T: DeserializeOwned>(
        &self,
        index: usize,
        method: &str,
        params: &Value,
    ) -> Result<T, Failure> {
        self.ask_within(index, Request { method, params, timeout: self.failover_timeout() }).await
    }

    async fn ask_within<T: DeserializeOwned>(
        &self,
        index: usize,
        request: Request<'_>,
    ) -> Result<T, Failure> {
        let node = &self.nodes()[index];
        if self.shared.chain.get().is_some() {
            let served = self.chain_id_of(index, request.timeout).await?;
            if let Err(error) = self.check_chain(index, served) {
                let failure = node.failure(Kind::NoAnswer, &format!("it serves chain {served}"));
                node.set_aside(self.clock().now());
                self.warn_of(error);
                return Err(failure);
            }
        }
        node.ask(&self.links[index], &**self.clock(), request).await
    }

    /// When the first node is worth asking again.
    fn ready_at(&self) -> Duration {
        self.nodes().iter().map(Node::ready_at).min().unwrap_or_default()
    }

    fn failover_timeout(&self) -> Duration {
        let ConnectOptions { timeout, socks5, .. } = &self.shared.options;
        match (self.nodes().len(), socks5) {
            (1, _) => *timeout,
            (_, None) => FAILOVER_TIMEOUT.min(*timeout),
            (_, Some(_)) => FAILOVER_TIMEOUT_THROUGH_PROXY.min(*timeout),
        }
    }

    /// An error that blames the node in use for an answer that cannot be used.
    pub fn unreachable(&self, cause: &str) -> ChainError {
        self.nodes()[self.current().0].failure(Kind::NoAnswer, cause).into()
    }
}
