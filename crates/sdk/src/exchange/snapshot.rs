//! Taking a ledger from a relayer's snapshot, and checking it against the chain.

use std::sync::Arc;
use std::time::Duration;

use alloy::primitives::B256;
use anyhow::{Result, bail, ensure};
use fairtradex_protocol::abi::{Event, State};
use fairtradex_protocol::api::{self, Refusal};
use fairtradex_protocol::ledger::{Ledger, LedgerError, Snapshot, SnapshotError};
use fairtradex_protocol::text::printable;

use super::reader::{Events, Reader, Stated, Total};
use crate::chain::Block;
use crate::progress::Fields;
use crate::relayer::{RelayerError, RelayerFailure, RemoteRelayer};
use crate::socks::Circuit;
use crate::{http, platform};

/// A ledger that is more pages of logs than this behind is far behind, and so is a snapshot.
pub(super) const FAR_PAGES: u64 = 64;
/// A download gets this long, and the time that its bytes take at [`SLOWEST_DOWNLOAD`].
const DOWNLOAD_TIMEOUT: Duration = Duration::from_secs(15);
/// In bytes a second. Tor can be this slow.
const SLOWEST_DOWNLOAD: u64 = 100_000;
/// The node may trail the relayer's, and its logs may trail its blocks, so it gets this many tries.
const TRIES: u32 = 4;
const BETWEEN_TRIES: Duration = Duration::from_millis(500);

/// A ledger from a snapshot, and the block and the state that it was checked against.
pub(super) struct Taken {
    pub ledger: Ledger,
    pub head: Block,
    pub state: State,
}

/// A relayer to take a snapshot from.
pub(super) struct Source<'a> {
    pub reader: &'a Reader,
    pub url: &'a str,
    pub socks5: Option<&'a str>,
}

impl Source<'_> {
    /// Takes its snapshot on top of `old`, which has the blocks before `from`. The exchange has `leaves` leaves.
    ///
    /// # Errors
    /// A [`RelayerError`], unless the node is at fault.
    pub async fn take(&self, old: &Arc<Ledger>, from: u64, leaves: u32) -> Result<Taken> {
        let host = http::host(&http::parse_url(self.url, "a relayer")?);
        let progress = self.reader.progress.about(Fields::default().step("snapshot"));
        progress.waiting(format!("taking a snapshot from relayer {host}"));
        let taken = async {
            let bytes = self.download(&host, Snapshot::max_bytes(leaves)).await?;
            let snapshot = Snapshot::decode(&bytes, self.reader.deployment.domain())?;
            drop(bytes);
            progress.waiting(format!("checking the snapshot of relayer {host}"));
            self.check(snapshot, old, from).await
        };
        let taken = taken.await.map_err(|error| match error.downcast_ref() {
            Some(&fault) => {
                let failure = RelayerFailure::BadSnapshot(fault);
                RelayerError { host: host.clone(), failure }.into()
            }
            None => error,
        })?;
        progress.step(format!("took a snapshot from relayer {host}; it matches the exchange"));
        Ok(taken)
    }

    async fn download(&self, host: &str, max_bytes: u64) -> Result<Vec<u8>> {
        let Reader { chain, deployment, .. } = self.reader;
        // This has a short timeout, so a relayer that is down costs little.
        let relayer = RemoteRelayer::new(self.url, self.socks5)?.with_clock(chain.clock().clone());
        relayer.terms(deployment.domain()).await?;

        let url = http::parse_url(self.url, "a relayer")?;
        let url = format!("{}{}", url.as_str().trim_end_matches('/'), api::SNAPSHOT);
        let timeout = DOWNLOAD_TIMEOUT + Duration::from_secs(max_bytes / SLOWEST_DOWNLOAD);
        let circuit = Circuit::new(timeout, self.socks5, B256::random())?;
        let answer = async {
            let response = circuit.send(circuit.client().get(url).timeout(timeout)).await?;
            let limit = max_bytes.try_into().unwrap_or(usize::MAX);
            anyhow::Ok((response.status(), http::read_body(response, limit).await?))
        };
        let failure = match answer.await {
            Ok((status, body)) if status.is_success() => return Ok(body),
            Ok((status, body)) => match serde_json::from_slice::<Refusal>(&body) {
                Ok(refusal) => RelayerFailure::Refused {
                    code: printable(&refusal.error, 40),
                    reason: printable(&refusal.message, 200),
                },
                Err(_) => RelayerFailure::Unreachable(format!("it answered HTTP {status}")),
            },
            Err(error) => RelayerFailure::Unreachable(printable(&format!("{error:#}"), 300)),
        };
        bail!(RelayerError { host: host.to_owned(), failure })
    }

    /// A node that keeps no archive may have forgotten the snapshot's block. So the logs since then are added
    /// to it, and the sum is compared at the newest block.
    async fn check(&self, snapshot: Snapshot, old: &Arc<Ledger>, from: u64) -> Result<Taken> {
        let reader = self.reader;
        ensure!(snapshot.block().saturating_add(1) >= from, SnapshotError::Stale(snapshot.block()));
        let (snapshot, hash) = platform::compute(move || {
            let hash = snapshot.running_hash();
            (snapshot, hash)
        })
        .await?;
        let (head, state, hash, newer) = self.match_head(snapshot.block(), hash).await?;

        // A ledger that the contract's own leaves do not continue was misled, and is of no use.
        let (old, from) = if snapshot.continues(old) {
            (old.clone(), from)
        } else {
            (Arc::default(), reader.deployment.first_block)
        };
        let finished = newer.iter().filter(|(_, event)| matches!(event, Event::RoundFinished(_)));
        let open_round = state.round.saturating_sub(finished.count() as u64);
        let hints = &snapshot.hints()[snapshot.hints().partition_point(|&block| block < from)..];
        let hinted = self.follow_hints(hints, open_round).await?;
        ensure!(
            reader.chain.block(head.number).await?.hash == head.hash,
            "the chain reorganised while a snapshot was checked"
        );

        platform::compute(move || {
            let ledger =
                snapshot.into_ledger((&old, from), [hinted, newer], (head.number, &state, hash))?;
            Ok(Taken { ledger, head, state })
        })
        .await?
    }

    /// The newest block with its state and running hash, and the events that lead there from `hash` at `block`.
    async fn match_head(&self, block: u64, hash: B256) -> Result<(Block, State, B256, Events)> {
        let (reader, mut fault) = (self.reader, SnapshotError::Ahead(block));
        let mut node_is_at_fault = false;
        for tries in 0..TRIES {
            if tries > 0 {
                reader.chain.clock().sleep(BETWEEN_TRIES).await;
            }
            let head = reader.chain.head().await?;
            if head.number < block {
                continue;
            }
            let Stated { state, total: Total::RunningHash(stated) } = reader.stated(head).await?
            else {
                bail!("version 1 has no running hash to check a snapshot against");
            };
            let (mut newer, mut read) = (Vec::new(), block);
            while read < head.number {
                ensure!(
                    reader.pages(block + 1, head.number) <= FAR_PAGES,
                    SnapshotError::Stale(block)
                );
                let (to, events) = reader.page(read + 1, head.number).await?;
                newer.extend(events);
                read = to;
            }
            if Snapshot::hash_after(hash, &newer) == stated {
                return Ok((head, state, stated, newer));
            }
            // If the node still has the snapshot's own block, that shows which of the two is wrong.
            fault = SnapshotError::WrongHash;
            match reader.running_hash(block).await {
                Ok(then) if then != hash => bail!(fault),
                Ok(_) => node_is_at_fault = true,
                Err(_) => {}
            }
        }
        ensure!(!node_is_at_fault, LedgerError::Incomplete);
        bail!(fault)
    }

    /// The events in and between the hinted blocks, a page at a time. Only so many hints may miss
    /// `open_round`, which bounds the time that false ones can waste.
    async fn follow_hints(&self, mut hints: &[u64], open_round: u64) -> Result<Events> {
        let (mut hinted, mut others) = (Vec::new(), 0);
        while let Some(&first) = hints.first() {
            let span = self.reader.pager.span();
            let last = hints[hints.partition_point(|&block| block - first < span) - 1];
            let (to, events) = self.reader.page(first, last).await?;
            let (read, rest) = hints.split_at(hints.partition_point(|&block| block <= to));
            let of_round = events.iter().filter(|(_, it)| Snapshot::is_of_round(it, open_round));
            let blocks: Vec<_> = of_round.map(|(block, _)| *block).collect();
            others += read.iter().filter(|block| blocks.binary_search(block).is_err()).count();
            ensure!(others <= Snapshot::MAX_OTHER_HINTS, SnapshotError::WrongBlocks);
            hinted.extend(events);
            hints = rest;
        }
        Ok(hinted)
    }
}
