//! Keeping a ledger up to date with the chain, through refusals, stale answers and reorgs.

use std::sync::Arc;
use std::time::Duration;

use alloy::primitives::{Address, B256};
use alloy::rpc::types::Log;
use alloy::sol_types::SolEventInterface;
use anyhow::{Result, ensure};
use fairtradex_protocol::abi::{Event, IFairTraDEX, State};
use fairtradex_protocol::ledger::cache::{self, Anchor};
use fairtradex_protocol::ledger::{Ledger, LedgerError, is_kept};

use crate::chain::{Block, Chain, ChainError};
use crate::deployment::Deployment;
use crate::progress::{Fields, Progress};
use crate::storage::Storage;
use crate::version::Version;

/// The first range of blocks asked for: a common cap among providers.
const FIRST_SPAN: u64 = 10_000;
/// A page with fewer logs than this is followed by a longer one.
const SMALL_PAGE: usize = 2_500;
/// After a refusal, this many pages are fetched before a longer range is tried again.
const PAGES_AFTER_REFUSAL: u32 = 16;
/// Refusals in a row that end a sync. Each quarters the range, so the last are for a single block.
const MAX_REFUSALS: u32 = 20;
/// A reorg that undoes all of this many synced heads means syncing from the start.
const MAX_ANCHORS: usize = 128;
/// From this many disagreements in a row, earlier blocks are fetched again too.
const LAGGING_SYNCS: u32 = 6;
const SAVE_EVERY: Duration = Duration::from_secs(60);

/// Follows one exchange's logs.
pub struct LedgerSync {
    address: Address,
    version: Version,
    first_block: u64,
    ledger: Arc<Ledger>,
    /// Oldest first.
    anchors: Vec<Anchor>,
    span: u64,
    /// Syncs in a row whose logs did not match the contract's state.
    disagreements: u32,
    cache: Option<Arc<dyn Storage>>,
    cache_key: String,
    /// When the cache was last written.
    saved: Option<Duration>,
}

impl LedgerSync {
    /// Starts from the cache if there is a sound one, else from the deployment's first block.
    pub fn new(deployment: &Deployment, version: Version, cache: Option<Arc<dyn Storage>>) -> Self {
        let cache_key = deployment.file_stem() + ".cache";
        let stored = cache.as_ref().and_then(|it| it.read(&cache_key, cache::MAX_BYTES).ok()?);
        let (ledger, anchors) = stored.as_deref().and_then(cache::decode).unwrap_or_default();
        Self {
            address: deployment.address,
            version,
            first_block: deployment.first_block,
            ledger: Arc::new(ledger),
            anchors,
            span: FIRST_SPAN,
            disagreements: 0,
            cache,
            cache_key,
            saved: None,
        }
    }

    /// The ledger and the contract's state as of `head`, checked against each other.
    pub async fn advance(
        &mut self,
        chain: &Chain,
        head: Block,
        progress: &Progress,
    ) -> Result<(Arc<Ledger>, State)> {
        // First, because a node that keeps no archive forgets this state during a long sync.
        let state = chain.read_at(self.address, IFairTraDEX::stateCall {}, head.number).await?;
        let stated_hash = self.stated_hash(chain, head).await?;
        let from = self.rewind(chain, head).await?;
        self.fetch(chain, from, head.number, progress).await?;

        ensure!(
            chain.block(head.number).await?.hash == head.hash,
            "the chain reorganised during a sync; try again"
        );
        if !self.ledger.agrees_with(&state)
            || stated_hash.is_some_and(|it| it != self.ledger.running_hash())
        {
            // Usually the node's logs only trail its blocks. If that does not pass, the gap is older
            // than this sync, so each further failure goes back twice as far.
            self.disagreements += 1;
            let refetched = (1 << self.disagreements.min(16)) >> LAGGING_SYNCS;
            self.anchors.truncate(self.anchors.len().saturating_sub(refetched));
            anyhow::bail!(LedgerError::Incomplete);
        }

        self.disagreements = 0;
        if from <= head.number {
            let ledger_hash = self.ledger.running_hash();
            self.anchors.push(Anchor { number: head.number, hash: head.hash, ledger_hash });
            self.anchors.drain(..self.anchors.len().saturating_sub(MAX_ANCHORS));
            self.save(chain.clock().now(), progress);
        }
        Ok((self.ledger.clone(), state))
    }

    /// The contract's running hash of its leaves and serials. Version 1 has none.
    async fn stated_hash(&self, chain: &Chain, head: Block) -> Result<Option<B256>, ChainError> {
        if self.version == Version::V1 {
            return Ok(None);
        }
        chain.read_at(self.address, IFairTraDEX::ledgerHashCall {}, head.number).await.map(Some)
    }

    /// The logs that a ledger keeps, in the blocks `from..=to`. The others are not even downloaded.
    async fn logs(&self, chain: &Chain, from: u64, to: u64) -> Result<Vec<Log>, ChainError> {
        let signatures = Event::SELECTORS.iter().map(B256::from);
        let kept: Vec<_> = signatures.filter(|&signature| is_kept(&[signature])).collect();
        let mut logs = chain.logs_of(self.address, &kept, from, to).await?;
        logs.retain(|log| is_kept(log.topics()));
        Ok(logs)
    }

    /// Drops whatever is not known to be on `head`'s chain, and returns the first block to fetch.
    async fn rewind(&mut self, chain: &Chain, head: Block) -> Result<u64> {
        while let Some(&Anchor { number, hash, .. }) = self.anchors.last() {
            if number > head.number {
                let still_there = chain.block(number).await.is_ok_and(|block| block.hash == hash);
                ensure!(!still_there, "the RPC answered from an old block; try again");
            } else if chain.block(number).await?.hash == hash && !self.missed_logs(chain).await {
                break;
            }
            self.anchors.pop();
        }
        let from = self.anchors.last().map_or(self.first_block, |anchor| anchor.number + 1);
        if self.ledger.logs_since(from) > 0 {
            let hash = self.anchors.last().map_or(B256::ZERO, |anchor| anchor.ledger_hash);
            Arc::make_mut(&mut self.ledger).roll_back(from, hash);
        }
        Ok(from)
    }

    /// Whether the node now has more logs for the last sync's blocks than it served then. Credits,
    /// prepayments and version 1's withdrawals change nothing that a sync is checked against, so only
    /// asking again shows that one was left out.
    async fn missed_logs(&self, chain: &Chain) -> bool {
        let [.., before, last] = self.anchors[..] else { return false };
        let from = (before.number + 1).max(last.number.saturating_sub(self.span - 1));
        let logs = self.logs(chain, from, last.number).await;
        logs.is_ok_and(|logs| logs.len() > self.ledger.logs_since(from))
    }

    async fn fetch(
        &mut self,
        chain: &Chain,
        mut from: u64,
        last: u64,
        progress: &Progress,
    ) -> Result<()> {
        let (started, mut refusals, mut pages_until_growth) = (chain.clock().now(), 0, 0);
        let (first, mut reported) = (from, false);
        while from <= last {
            let to = last.min(from.saturating_add(self.span - 1));
            let logs = match self.logs(chain, from, to).await {
                Ok(logs) => logs,
                Err(error) if refusals == MAX_REFUSALS => return Err(error.into()),
                Err(_) => {
                    // One failure may be chance. Two are taken for a refusal of the range.
                    if refusals > 0 {
                        self.span = ((to - from + 1) / 4).max(1);
                        pages_until_growth = PAGES_AFTER_REFUSAL;
                    }
                    refusals += 1;
                    chain.clock().sleep(Duration::from_millis(25) * refusals).await;
                    continue;
                }
            };
            (refusals, pages_until_growth) = (0, pages_until_growth.saturating_sub(1));
            if pages_until_growth == 0 && logs.len() < SMALL_PAGE && to - from + 1 == self.span {
                self.span = self.span.saturating_mul(2);
            }
            if !logs.is_empty() {
                Arc::make_mut(&mut self.ledger).append(decode(logs)?)?;
            }
            // A sync that has been reported is reported to its end, so that a progress bar can finish.
            reported |= to < last && chain.clock().since(started) > Duration::from_secs(1);
            if reported {
                let synced = Some((to - first + 1, (last - first).saturating_add(1)));
                let fields = Fields { synced, ..Fields::default() }.step("sync");
                progress.about(fields).waiting(format!("syncing: block {to} of {last}"));
            }
            from = to + 1;
        }
        Ok(())
    }

    fn save(&mut self, now: Duration, progress: &Progress) {
        let Some(storage) = &self.cache else { return };
        if self.saved.is_none_or(|saved| now.saturating_sub(saved) > SAVE_EVERY) {
            self.saved = Some(now);
            if let Err(error) =
                storage.write(&self.cache_key, &cache::encode(&self.ledger, &self.anchors))
            {
                progress
                    .warn(format!("{}; the next start will be slower", progress.describe(&error)));
            }
        }
    }
}

fn decode(mut logs: Vec<Log>) -> Result<Vec<(u64, Event)>> {
    logs.sort_by_key(|log| (log.block_number, log.log_index));
    let decode = |log: &Log| Some((log.block_number?, Event::decode_log(&log.inner).ok()?.data));
    let events = logs.iter().filter(|log| !log.removed).map(decode).collect::<Option<_>>();
    events.ok_or_else(|| LedgerError::ForeignLog.into())
}
