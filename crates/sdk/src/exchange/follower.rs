//! The one ledger that all users of a connection share: when it is synced, how thoroughly, and its backfill.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::{Result, ensure};
use fairtradex_protocol::abi::{Phase, State};
use fairtradex_protocol::ledger::{Backfill, LedgerError, Wanted};

use super::meter::Meter;
use super::pace::{Pace, Poll};
use super::reader::Reader;
use super::sync::{Advance, LedgerSync};
use super::view::View;
use crate::chain::{Block, ChainError};
use crate::progress::Fields;
use crate::relayer::Routes;
use crate::storage::Storage;

/// A sync fails when a node answers from different blocks. That is temporary, so it gets this many tries.
const SYNC_TRIES: u32 = 12;
/// A node whose logs do not add up this many times in one sync is passed over.
const TRIES_PER_NODE: u32 = 3;
/// How often a node is asked again while it is short of the ledger.
const SHORT_NODE_PAUSE: Duration = Duration::from_millis(250);
const WRONG_LOGS: &str = "its logs do not add up to the exchange's state";
/// After a sync that took longer than this, the chain has moved on enough to sync again.
const LONG_SYNC: Duration = Duration::from_secs(5);
/// An idle poll of more pages than this is checked against the contract at once.
const MAX_SKIM_PAGES: u64 = 4;
/// The fewest blocks that are read around one of the wallet's own. That hides it only from a node
/// that finds other notes spent in them.
const COVER_BLOCKS: u64 = 256;
/// The most nodes that are asked for old logs that add up.
const BACKFILL_NODES: u32 = 3;
/// The most blocks that are read at once around an old order or round.
const MAX_WINDOW: u64 = 4_096;

/// What a sync found, and when.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LastSync {
    /// The newest block.
    pub block: u64,
    /// The round in that block.
    pub round: u64,
    /// When the sync ended, by [`Clock::now`](crate::clock::Clock::now).
    pub at: Duration,
}

pub(super) struct Follower {
    pub reader: Reader,
    synced: tokio::sync::Mutex<Synced>,
    // These have locks of their own, so that they can be used while a sync hangs.
    last_sync: Mutex<Option<LastSync>>,
    pace: Mutex<Pace>,
    snapshot_sources: Mutex<Routes>,
}

struct Synced {
    logs: LedgerSync,
    /// Where the ledger stands. None during a sync, and after one that failed.
    latest: Option<Latest>,
}

#[derive(Clone)]
struct Latest {
    head: Block,
    state: State,
    /// When we first saw `head`.
    seen: Duration,
}

impl Follower {
    pub fn new(reader: Reader, cache: Option<Arc<dyn Storage>>) -> Self {
        let synced = Synced { logs: LedgerSync::new(&reader, cache), latest: None };
        Self {
            reader,
            synced: synced.into(),
            last_sync: Mutex::default(),
            pace: Mutex::default(),
            snapshot_sources: Mutex::default(),
        }
    }

    pub fn use_snapshots(&self, relayers: Routes) {
        *lock(&self.snapshot_sources) = relayers;
    }

    pub fn last_sync(&self) -> Option<LastSync> {
        *lock(&self.last_sync)
    }

    /// Sleeps until the next poll is due, and for at least `shortest`.
    pub async fn pause(&self, shortest: Duration) {
        let clock = self.reader.chain.clock();
        let idle = lock(&self.pace).idle_pause(clock.now());
        clock.sleep(idle.unwrap_or_default().max(shortest)).await;
        if idle.is_some() {
            lock(&self.pace).wake(clock.now());
        }
    }

    pub async fn sync(&self) -> Result<View> {
        let clock = self.reader.chain.clock();
        let woken = lock(&self.pace).take_poll(clock.now());
        let mut synced = self.synced.lock().await;
        // Tasks that wait together share one poll, even if their pauses began at different times.
        let is_early = lock(&self.pace).idle_pause(clock.now()).is_some();
        if woken.zip(self.last_sync()).is_some_and(|(woken, last)| is_early || last.at >= woken)
            && let Some(latest) = &synced.latest
        {
            return Ok(self.view(&synced.logs, latest.clone()));
        }

        let polled = self.catch_up(&mut synced, woken.is_some()).await;
        let polled = polled.map(|(latest, poll)| (self.view(&synced.logs, latest), poll));
        let at = clock.now();
        match &polled {
            Ok((view, poll)) => lock(&self.pace).record(at, view, *poll),
            Err(_) => lock(&self.pace).fail(),
        }
        let view = polled.map(|(view, _)| view);
        let last = |view: &View| LastSync { block: view.head.number, round: view.state.round, at };
        *lock(&self.last_sync) = view.as_ref().ok().map(last);
        view
    }

    async fn catch_up(&self, synced: &mut Synced, is_idle: bool) -> Result<(Latest, Poll)> {
        let (reader, clock) = (&self.reader, self.reader.chain.clock());
        let (is_checked, may_skim) = {
            let pace = lock(&self.pace);
            (pace.is_checked(), is_idle && !pace.check_is_due())
        };
        let mut head = reader.chain.head().await?;
        let (mut seen, before) = (clock.now(), synced.latest.take());
        let from = before.as_ref().map_or(head.number, |it| it.head.number.saturating_add(1));
        let pages = reader.pages(from, head.number);

        if let Some(before) = &before {
            let is_same = before.head == head;
            if is_same {
                seen = before.seen;
            }
            // The state changes only with a log, or when the commit window ends.
            let ended =
                before.state.phase == Phase::Commit && head.timestamp >= before.state.commitEnd;
            let unchanged = if is_same {
                is_checked || may_skim
            } else {
                may_skim
                    && !ended
                    && (1..=MAX_SKIM_PAGES).contains(&pages)
                    && synced.logs.skim(reader, from, head.number).await
            };
            if unchanged {
                let latest = synced.latest.insert(Latest { head, seen, ..before.clone() });
                let poll = Poll { pages, checked: is_same && is_checked, changed: false };
                return Ok((latest.clone(), poll));
            }
        }

        let relayers = lock(&self.snapshot_sources).clone();
        let (mut tries, mut changed, mut last_took) = (1, false, Duration::MAX);
        let mut inconsistent = 0;
        loop {
            let started = clock.now();
            match synced.logs.advance(reader, head, &relayers).await {
                Ok(Advance { head: reached, state, changed: has_news }) => {
                    if reached != head {
                        (head, seen) = (reached, clock.now());
                    }
                    changed |= has_news || before.as_ref().is_none_or(|it| it.state != state);
                    // A node that is slow at everything would otherwise be asked for ever.
                    let took = clock.since(started);
                    if took <= LONG_SYNC || took > last_took / 2 {
                        let latest = synced.latest.insert(Latest { head, state, seen });
                        return Ok((latest.clone(), Poll { pages, checked: true, changed }));
                    }
                    last_took = took;
                }
                // This ends within seconds, when the blocks that the node lacks are taken to be undone.
                Err(error) if matches!(error.downcast_ref(), Some(ChainError::Behind { .. })) => {
                    clock.sleep(SHORT_NODE_PAUSE).await;
                }
                Err(error) if tries == SYNC_TRIES => return Err(error),
                Err(error) => {
                    inconsistent += u32::from(error.is::<LedgerError>());
                    if inconsistent >= TRIES_PER_NODE && reader.chain.pass_over(WRONG_LOGS) {
                        inconsistent = 0;
                    }
                    clock.sleep(Duration::from_millis(50) * tries).await;
                    tries += 1;
                }
            }
            let newest = reader.chain.head().await?;
            if newest != head {
                (head, seen) = (newest, clock.now());
            }
        }
    }

    fn view(&self, logs: &LedgerSync, Latest { head, state, seen }: Latest) -> View {
        let (params, clock) =
            (self.reader.deployment.params.clone(), self.reader.chain.clock().clone());
        View { head, state, ledger: logs.ledger.clone(), params, seen, clock }
    }

    /// Reads the old logs that `wanted` needs. Syncs go on meanwhile, since it holds the ledger only between
    /// requests. The blocks that it asks for can give a note away, so it shares no circuit with anything else.
    pub async fn backfill(&self, wanted: Wanted) -> Result<()> {
        let reader = self.reader.isolated()?;
        let mut read = self.read_old_logs(&reader, wanted).await;
        for _ in 1..BACKFILL_NODES {
            if read.as_ref().is_err_and(anyhow::Error::is::<LedgerError>)
                && reader.chain.pass_over(WRONG_LOGS)
            {
                read = self.read_old_logs(&reader, wanted).await;
            }
        }
        self.synced.lock().await.logs.save(&self.reader);
        read
    }

    async fn read_old_logs(&self, reader: &Reader, wanted: Wanted) -> Result<()> {
        let mut reread = None;
        let mut meter = Meter::new(reader, self.synced.lock().await.logs.ledger.unread_blocks());
        loop {
            let span = reader.pager.span();
            let width = match wanted {
                Wanted::Round(_) => span.min(MAX_WINDOW),
                Wanted::Everything => span.max(COVER_BLOCKS),
                _ => span.clamp(COVER_BLOCKS, MAX_WINDOW),
            };
            let blocks = {
                let ledger = &mut self.synced.lock().await.logs.ledger;
                match ledger.next_step(wanted, reader.deployment.first_block) {
                    None => return Ok(()),
                    Some(Backfill::Read(block)) => ledger.unread_around(block, width),
                    Some(Backfill::Reread(blocks)) => {
                        Arc::make_mut(ledger).mark_unread(blocks.clone());
                        let was_reread = reread.replace(blocks.clone()) == Some(blocks);
                        ensure!(!was_reread, LedgerError::Incomplete);
                        continue;
                    }
                }
            };
            let blocks = blocks.ok_or(LedgerError::Incomplete)?;
            let events = reader.events(*blocks.start(), *blocks.end()).await?;

            let logs = &mut self.synced.lock().await.logs;
            Arc::make_mut(&mut logs.ledger).fill(&blocks, events)?;
            logs.save_progress(reader);
            let place = format!("reading old logs: block {}", blocks.start());
            if wanted == Wanted::Everything {
                meter.report(&place, logs.ledger.unread_blocks());
            } else {
                reader.progress.about(Fields::default().step("backfill")).waiting(place);
            }
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
