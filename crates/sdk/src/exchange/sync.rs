//! Keeping a ledger up to date with the chain, through missing logs, stale answers and reorgs.

use std::sync::Arc;
use std::time::Duration;

use alloy::primitives::U64;
use anyhow::{Result, bail, ensure};
use fairtradex_protocol::abi::State;
use fairtradex_protocol::ledger::cache::{self, Anchor};
use fairtradex_protocol::ledger::{Ledger, LedgerError};

use super::meter::{Meter, roughly};
use super::reader::Reader;
use super::snapshot::{FAR_PAGES, Source, Taken};
use crate::chain::{Block, Chain, ChainError};
use crate::http;
use crate::relayer::Routes;
use crate::storage::Storage;
use crate::version::Version;

/// Beyond this many anchors, the older ones are thinned out.
const MAX_ANCHORS: usize = 128;
/// This many disagreements in a row are put down to logs that trail the node's blocks.
const LAGGING_SYNCS: u32 = 3;
/// From this many on, a snapshot is tried, since it does without the node's old logs.
const HOPELESS_SYNCS: u32 = 8;
/// After disagreeing for this long, even blocks that once matched the contract are read again.
const DOUBT_ALL_AFTER: Duration = Duration::from_secs(600);
/// A node may lack the ledger's newest blocks for this long before they are taken to be undone.
const SHORT_NODE_WAIT: Duration = Duration::from_secs(6);
/// The pages that show what the provider serves, before a snapshot is considered.
const TRIAL_PAGES: u32 = 4;
const SNAPSHOT_EVERY: Duration = Duration::from_secs(120);
/// A sync that will take more seconds than this says that a snapshot would be quicker.
const SLOW_SYNC: u64 = 600;
const SAVE_EVERY: Duration = Duration::from_secs(60);
/// A long read saves this often, but spends at most a tenth of its time on that.
const SAVE_PROGRESS_EVERY: Duration = Duration::from_secs(3);

/// Follows one exchange's logs.
pub(super) struct LedgerSync {
    pub ledger: Arc<Ledger>,
    /// Oldest first.
    anchors: Vec<Anchor>,
    /// The block up to which [`skim`](Self::skim) has found no logs since the last anchor.
    skimmed: Option<u64>,
    /// Whether to ask again for the logs before the last anchor.
    recheck: bool,
    disagreements: Disagreements,
    /// Whether the leaves have been hashed to the newest checkpoint's root, and no log has come since.
    root_is_checked: bool,
    /// Since when the node has lacked the newest anchor's block.
    short_since: Option<Duration>,
    snapshot_tried: Option<Duration>,
    cache: Option<Arc<dyn Storage>>,
    cache_key: String,
    /// When the cache was last written, and how long that took.
    saved: Option<(Duration, Duration)>,
}

/// Syncs in a row whose logs did not add up.
#[derive(Default)]
struct Disagreements {
    count: u32,
    /// The furthest block at which one noticed.
    furthest: u64,
    /// When the first did.
    since: Duration,
}

/// The outcome of a sync.
pub(super) struct Advance {
    /// The block that was asked for, or a later one.
    pub head: Block,
    pub state: State,
    /// Whether the ledger is not what it was.
    pub changed: bool,
}

impl LedgerSync {
    /// Starts from the cache if there is a sound one, else from the deployment's first block.
    pub fn new(reader: &Reader, cache: Option<Arc<dyn Storage>>) -> Self {
        let cache_key = reader.deployment.file_stem() + ".cache";
        let stored = cache.as_ref().and_then(|it| it.read(&cache_key, cache::MAX_BYTES).ok()?);
        let (ledger, anchors) = stored.as_deref().and_then(cache::decode).unwrap_or_default();
        reader.chain.saw_block(anchors.last().map_or(0, |anchor| anchor.number));
        Self {
            ledger: Arc::new(ledger),
            anchors,
            skimmed: None,
            recheck: true,
            disagreements: Disagreements::default(),
            root_is_checked: false,
            short_since: None,
            snapshot_tried: None,
            cache,
            cache_key,
            saved: None,
        }
    }

    /// Whether the blocks `from..=last`, which follow those that it has, are without logs. This checks nothing
    /// against the contract, and leaves that to the next [`advance`](Self::advance).
    pub async fn skim(&mut self, reader: &Reader, from: u64, last: u64) -> bool {
        let is_empty = reader.events(from, last).await.is_ok_and(|events| events.is_empty());
        if is_empty {
            self.skimmed = Some(last);
        }
        is_empty
    }

    /// Brings the ledger to `head`, and checks it against the contract. When that is far, it takes a snapshot
    /// from one of `relayers` if it can.
    ///
    /// # Errors
    /// [`ChainError::Behind`] for the first few seconds in which the node is short of the ledger.
    pub async fn advance(
        &mut self,
        reader: &Reader,
        head: Block,
        relayers: &Routes,
    ) -> Result<Advance> {
        let (clock, stated) = (reader.chain.clock(), reader.stated(head).await?);
        let (skimmed, anchored) = (self.skimmed.take(), self.anchors.last().copied());
        let mut next = self.rewind(reader, head).await?;
        let rewound = self.anchors.last() != anchored.as_ref();
        if let Some(skimmed) = skimmed.filter(|&block| !rewound && block <= head.number) {
            next = next.max(skimmed + 1);
        }

        let mut meter = Meter::new(reader, head.number.saturating_add(1).saturating_sub(next));
        let (mut pages, mut has_logs, mut marked, mut advised) = (0, false, clock.now(), false);
        while next <= head.number {
            let is_far = (pages >= TRIAL_PAGES || reader.pager.is_capped())
                && reader.pages(next, head.number) > FAR_PAGES;
            if (is_far || self.disagreements.count >= HOPELESS_SYNCS)
                && let Some(advance) = self.skip(reader, relayers, next, &stated.state).await
            {
                return Ok(advance);
            }
            let (to, events) = match reader.page(next, head.number).await {
                Ok(page) => page,
                Err(error) if pages == 0 => return Err(error),
                Err(error) => {
                    self.mark(reader, next - 1).await;
                    return Err(error);
                }
            };
            if !events.is_empty() {
                (has_logs, self.root_is_checked) = (true, false);
                Arc::make_mut(&mut self.ledger)
                    .append(events)
                    .inspect_err(|_| self.retreat(to, false, clock.now()))?;
            }
            if to > self.disagreements.furthest {
                self.disagreements.count = 0;
            }
            (next, pages) = (to.saturating_add(1), pages + 1);

            let left = head.number - to;
            meter.report(&format!("syncing: block {to} of {}", head.number), left);
            if left > 0 && clock.since(marked) >= self.progress_interval() {
                self.mark(reader, to).await;
                marked = clock.now();
                advised = advised || advise(reader, relayers, meter.seconds_for(left));
            }
        }

        // Logs from another fork would stay under this block's anchor.
        ensure!(
            !has_logs || reader.chain.block(head.number).await?.hash == head.hash,
            "the chain reorganised during a sync; try again"
        );
        if !reader.matches(&self.ledger, &stated) {
            self.retreat(u64::MAX, self.ledger.contradicts(&stated.state), clock.now());
            bail!(LedgerError::Incomplete);
        }
        self.root_is_checked = self.root_is_checked || self.ledger.matches_checkpoint();
        if !self.root_is_checked {
            self.retreat(u64::MAX, true, clock.now());
            bail!(LedgerError::WrongRoot);
        }
        let was_partial = self.anchors.last().is_some_and(|anchor| !anchor.checked);
        self.anchor(head, true);
        (self.disagreements, self.recheck) = (Disagreements::default(), has_logs);
        if was_partial || self.saved.is_none_or(|(at, _)| clock.since(at) > SAVE_EVERY) {
            self.save(reader);
        }
        Ok(Advance { head, state: stated.state, changed: has_logs || rewound })
    }

    /// Takes the first snapshot that matches the contract, in place of the logs from block `from` on.
    async fn skip(
        &mut self,
        reader: &Reader,
        relayers: &Routes,
        from: u64,
        state: &State,
    ) -> Option<Advance> {
        let clock = reader.chain.clock();
        let is_due = self.snapshot_tried.is_none_or(|at| clock.since(at) >= SNAPSHOT_EVERY);
        if reader.version == Version::V1 || !is_due {
            return None;
        }
        for url in &relayers.relayers {
            let source = Source { reader, url, socks5: relayers.socks5.as_deref() };
            match source.take(&self.ledger, from, state.leafCount).await {
                Ok(Taken { ledger, head, state }) => {
                    (self.ledger, self.anchors) = (Arc::new(ledger), Vec::new());
                    (self.disagreements, self.snapshot_tried) = (Disagreements::default(), None);
                    self.anchor(head, true);
                    self.save(reader);
                    return Some(Advance { head, state, changed: true });
                }
                Err(error) => reader.progress.warn_of(&error.context("could not take a snapshot")),
            }
            self.snapshot_tried = Some(clock.now());
        }
        None
    }

    /// Drops whatever is not known to be on `head`'s chain, and returns the first block to fetch.
    async fn rewind(&mut self, reader: &Reader, head: Block) -> Result<u64> {
        let chain = &reader.chain;
        let reached = self.anchors.partition_point(|anchor| anchor.number <= head.number);
        // A block vouches for those before it. The newest is tried first, and then the rest are halved.
        let (mut kept, mut doubted) = (0, reached);
        let mut tried = doubted.saturating_sub(1);
        while kept < doubted {
            let Anchor { number, hash, .. } = self.anchors[tried];
            let found = if number == head.number { head } else { chain.block(number).await? };
            if found.hash == hash {
                kept = tried + 1;
            } else {
                doubted = tried;
            }
            tried = kept.midpoint(doubted);
        }
        if let Some(&unreached) = self.anchors.get(reached) {
            if kept == reached {
                self.check_undone(chain, unreached).await?;
            }
            chain.forget_blocks_after(head.number);
        }
        self.short_since = None;
        self.anchors.truncate(kept);
        if std::mem::take(&mut self.recheck) && self.missed_logs(reader).await {
            self.anchors.pop();
        }

        let Some(anchor) = self.anchors.last() else {
            self.ledger = Arc::default();
            return Ok(reader.deployment.first_block);
        };
        if self.ledger.logs_since(anchor.number + 1) > 0 {
            Arc::make_mut(&mut self.ledger).roll_back(anchor.number + 1, anchor.ledger_hash);
        }
        Ok(anchor.number + 1)
    }

    /// Fails unless `anchor`, which is past the node's newest block, was undone. Far more often the node is
    /// only behind.
    async fn check_undone(&mut self, chain: &Chain, anchor: Anchor) -> Result<()> {
        let (params, now) = ((U64::from(anchor.number), false), chain.clock().now());
        if let Some(block) = chain.request::<Option<Block>>("eth_getBlockByNumber", params).await? {
            ensure!(block.hash != anchor.hash, "the RPC answered from an old block; try again");
            return Ok(());
        }
        let is_undone = match self.short_since {
            Some(since) => now >= since + SHORT_NODE_WAIT,
            None => chain.is_development_node().await,
        };
        self.short_since.get_or_insert(now);
        let sign = format!("it does not have block {}", anchor.number);
        ensure!(is_undone, ChainError::Behind { host: http::host(chain.url()), sign });
        Ok(())
    }

    /// Whether the node now has more logs for the last sync's blocks than it served then. Credits and
    /// prepayments change nothing that a sync is checked against, so only asking again shows that one was late.
    async fn missed_logs(&self, reader: &Reader) -> bool {
        let [.., before, last] = self.anchors[..] else { return false };
        let from = (before.number + 1).max(last.number.saturating_sub(reader.pager.span() - 1));
        let events = reader.events(from, last.number).await;
        events.is_ok_and(|events| events.len() > self.ledger.logs_since(from))
    }

    /// Prepares the next try, after logs up to `block` did not add up. Usually the node's logs only trail its
    /// blocks. If that does not pass, each further failure goes back twice as far.
    ///
    /// Going back past an anchor that matched the contract can cost the whole ledger. So that is done only if
    /// a log `is_false`, which no lag explains, or when nothing else has helped for long.
    fn retreat(&mut self, block: u64, is_false: bool, now: Duration) {
        let Disagreements { count, furthest, since } = self.disagreements;
        let since = if count == 0 { now } else { since };
        self.disagreements =
            Disagreements { count: count + 1, furthest: furthest.max(block), since };
        let doubted = (1_usize << count.min(16)) >> LAGGING_SYNCS;
        let checked = self.anchors.iter().rposition(|anchor| anchor.checked).map_or(0, |at| at + 1);
        let is_hopeless = is_false || (count >= HOPELESS_SYNCS && now >= since + DOUBT_ALL_AFTER);
        let trusted = if is_hopeless { 0 } else { checked };
        let kept = self.anchors.len().saturating_sub(doubted).max(trusted);
        self.anchors.truncate(kept);
        if kept < checked {
            // A snapshot may have failed only for the ledger that it was added to.
            self.snapshot_tried = None;
            self.disagreements.since = now;
        }
    }

    /// Saves a sync that has got as far as `block`.
    async fn mark(&mut self, reader: &Reader, block: u64) {
        if let Ok(block) = reader.chain.block(block).await {
            self.anchor(block, false);
            self.save(reader);
        }
    }

    fn anchor(&mut self, Block { number, hash, .. }: Block, checked: bool) {
        self.anchors.pop_if(|anchor| anchor.number == number);
        let ledger_hash = self.ledger.running_hash();
        self.anchors.push(Anchor { number, hash, ledger_hash, checked });
        if self.anchors.len() > MAX_ANCHORS {
            let last_checked = self.anchors.iter().rposition(|anchor| anchor.checked);
            let stays = |at: usize| {
                at.is_multiple_of(2) || at >= MAX_ANCHORS / 2 || Some(at) == last_checked
            };
            let anchors = self.anchors.iter().enumerate().filter(|&(at, _)| stays(at));
            self.anchors = anchors.map(|(_, anchor)| *anchor).collect();
        }
    }

    fn progress_interval(&self) -> Duration {
        self.saved.map_or(Duration::ZERO, |(_, took)| 10 * took).max(SAVE_PROGRESS_EVERY)
    }

    /// Saves, unless a long read has done so lately.
    pub fn save_progress(&mut self, reader: &Reader) {
        let since = |(at, _)| reader.chain.clock().since(at);
        if self.saved.is_none_or(|saved| since(saved) >= self.progress_interval()) {
            self.save(reader);
        }
    }

    pub fn save(&mut self, Reader { chain, progress, .. }: &Reader) {
        let (Some(storage), started) = (&self.cache, chain.clock().now()) else { return };
        let written = storage.write(&self.cache_key, &cache::encode(&self.ledger, &self.anchors));
        self.saved = Some((chain.clock().now(), chain.clock().since(started)));
        if let Err(error) = written {
            progress.warn(format!("{}; the next start will be slower", progress.describe(&error)));
        }
    }
}

/// Warns of a sync that has many `seconds` to go, and returns whether it did.
fn advise(reader: &Reader, relayers: &Routes, seconds: u64) -> bool {
    let cure = match (reader.version, relayers.relayers.is_empty()) {
        (Version::V1, _) => "use an RPC that serves more blocks of logs at a time",
        (_, true) => "name a relayer, whose snapshot takes seconds",
        (_, false) => "name another relayer, whose snapshot takes seconds",
    };
    let is_slow = seconds > SLOW_SYNC;
    if is_slow {
        reader.progress.warn(format!(
            "reading the logs from this RPC will take {}, and is saved as it goes; {cure}",
            roughly(seconds)
        ));
    }
    is_slow
}
