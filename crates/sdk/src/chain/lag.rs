//! Finding the newest block, and noticing a node that is stuck or behind.
//!
//! Nitro makes no empty blocks, so an old block alone proves nothing. A node is behind only if it stays
//! short of a block that is known to exist: from a receipt, from an earlier answer, or from another node.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use alloy::primitives::U64;
use futures::future::join_all;
use serde_json::json;

use super::block::Block;
use super::error::ChainError;
use super::transport::{Retry, Transport};

const BLOCK: &str = "eth_getBlockByNumber";
/// How long a node may trail a known block.
const ALLOWED_LAG: Duration = Duration::from_secs(2);
/// How often the other nodes are asked while the newest block stays the same, and while it does not.
const COMPARE_WHEN_STILL: Duration = Duration::from_secs(4);
const COMPARE_WHEN_MOVING: Duration = Duration::from_secs(20);
/// How long after a failover a node that was listed earlier may be used again.
const RETURN_AFTER: Duration = Duration::from_secs(60);
/// The same for one that was passed over, since its newest block does not show that it has recovered.
const RETURN_AFTER_PASSING_OVER: Duration = Duration::from_secs(600);
const WARN_EVERY: Duration = Duration::from_secs(30);
/// Arbitrum One and Arbitrum Sepolia, which are never quiet.
const BUSY_CHAINS: [u64; 2] = [42_161, 421_614];
/// On those, a newest block of this many seconds is a sign by itself.
const OLDEST_BUSY_HEAD: u64 = 60;

/// What the nodes of one connection have shown so far.
#[derive(Default)]
pub struct LagWatch(Mutex<State>);

#[derive(Default)]
struct State {
    /// The highest block that is known to exist.
    highest: u64,
    /// A known block that the node in use has not reached, and since when.
    unreached: Option<(u64, Duration)>,
    /// The last newest block, and since when it has been.
    head: (u64, Duration),
    compared_at: Option<Duration>,
    warned_at: Option<Duration>,
}

impl LagWatch {
    /// Notes that block `number` exists.
    pub fn saw(&self, number: u64) {
        let mut state = self.state();
        state.highest = state.highest.max(number);
    }

    /// Notes that the chain was reorganised to a shorter one, which ends at block `number`.
    pub fn shorten(&self, number: u64) {
        let mut state = self.state();
        (state.highest, state.unreached) = (number, None);
    }

    /// The newest block of the node in use, or a later one if that node is behind and one can be had.
    pub async fn head(&self, transport: &Transport, chain_id: u64) -> Result<Block, ChainError> {
        // Read first, because a block that is seen while the request is out proves nothing against it.
        let known = self.state().highest;
        let latest = json!(["latest", false]);
        let (node, head) = transport.request::<Block>(BLOCK, &latest, Retry::Always).await?;
        let now = transport.clock().now();
        let (overdue, compare) = self.state().observe(head.number, known, now);
        let behind = |later: u64| {
            let sign =
                format!("its newest block is {}, and block {later} has been seen", head.number);
            ChainError::Behind { host: transport.nodes()[node].host(), sign }
        };

        let others = if compare { other_heads(transport, node).await } else { Vec::new() };
        for &(other, theirs) in &others {
            let is_ahead = overdue.is_some_and(|unreached| theirs.number >= unreached);
            let passed_over = transport.nodes()[other].passed_over();
            let may_return = other < node
                && now > transport.current().1 + RETURN_AFTER
                && passed_over.is_none_or(|at| now > at + RETURN_AFTER_PASSING_OVER);
            self.saw(theirs.number);
            if is_ahead {
                transport.warn_of(behind(theirs.number));
                transport.nodes()[node].set_aside(now);
            }
            if is_ahead || (may_return && theirs.number >= head.number) {
                self.state().unreached = None;
                transport.switch_to(other);
                return Ok(theirs);
            }
        }

        if known > head.number {
            let later = later_block(transport, node, known, overdue.is_some()).await;
            if overdue.is_some() {
                self.warn(transport, behind(known));
                if later.is_none() {
                    // The chain may have been reorganised to a shorter one.
                    self.shorten(head.number);
                }
            }
            return Ok(later.inspect(|block| self.saw(block.number)).unwrap_or(head));
        }

        let age = transport.clock().unix_time().saturating_sub(head.timestamp);
        if BUSY_CHAINS.contains(&chain_id) && age > OLDEST_BUSY_HEAD {
            let sign = format!(
                "its newest block is {age} s old, unless the chain has halted or this machine's clock is ahead"
            );
            self.warn(transport, ChainError::Behind { host: transport.nodes()[node].host(), sign });
        }
        Ok(head)
    }

    /// Warns, unless it has just done so.
    pub fn warn(&self, transport: &Transport, error: ChainError) {
        let now = transport.clock().now();
        let mut state = self.state();
        if state.warned_at.is_none_or(|at| now > at + WARN_EVERY) {
            state.warned_at = Some(now);
            drop(state);
            transport.warn_of(error);
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    /// Takes in the node's newest block. Returns a block that it should have reached by now, if there is
    /// one, and whether it is time to ask the other nodes.
    fn observe(&mut self, head: u64, known: u64, now: Duration) -> (Option<u64>, bool) {
        self.highest = self.highest.max(head);
        if head != self.head.0 {
            self.head = (head, now);
        }
        let newly = (known > head).then_some((known, now));
        self.unreached = self.unreached.filter(|&(number, _)| number > head).or(newly);
        let overdue = self.unreached.filter(|&(_, since)| now >= since + ALLOWED_LAG);

        let is_still = now >= self.head.1 + COMPARE_WHEN_STILL;
        let interval = if is_still { COMPARE_WHEN_STILL } else { COMPARE_WHEN_MOVING };
        let compare = overdue.is_some() || self.compared_at.is_none_or(|at| now >= at + interval);
        if compare {
            self.compared_at = Some(now);
        }
        (overdue.map(|(number, _)| number), compare)
    }
}

/// The newest block of each node but `node` that is ready and answers, in the order of preference.
async fn other_heads(transport: &Transport, node: usize) -> Vec<(usize, Block)> {
    let (now, latest) = (transport.clock().now(), &json!(["latest", false]));
    let nodes = transport.nodes();
    let others = (0..nodes.len()).filter(|&index| index != node && nodes[index].ready_at() <= now);
    let asked: Vec<_> = others
        .map(|index| async move { Some((index, transport.ask(index, BLOCK, latest).await.ok()?)) })
        .collect();
    join_all(asked).await.into_iter().flatten().collect()
}

/// Block `known`, or with `or_newer` the newest that the node counts. A gateway that caches "latest" too
/// long still serves later blocks by their numbers.
async fn later_block(
    transport: &Transport,
    node: usize,
    known: u64,
    or_newer: bool,
) -> Option<Block> {
    let mut number = U64::from(known);
    if or_newer && let Ok(count) = transport.ask::<U64>(node, "eth_blockNumber", &json!([])).await {
        number = number.max(count);
    }
    transport.ask(node, BLOCK, &json!([number, false])).await.ok().flatten()
}
