//! Serving the ledger's snapshot and the proving key. The snapshot is encoded once for each change of the
//! exchange. All downloads share their chunks, so a request costs no hashing, no copy and no RPC call.

use std::convert::Infallible;
use std::sync::{Arc, PoisonError};
use std::time::Duration;

use alloy::primitives::B256;
use axum::body::{Body, Bytes};
use axum::http::header::{CACHE_CONTROL, CONTENT_LENGTH, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use fairtradex_protocol::ledger::Ledger;
use fairtradex_sdk::exchange::Exchange;
use fairtradex_sdk::version::Version;
use futures::{StreamExt, stream};
use prometheus_client::metrics::counter::Counter;
use tokio::sync::{Mutex, OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, sleep_until};

use crate::config::Limits;
use crate::denial::Denial;
use crate::metrics::Metrics;
use crate::watcher::ChainWatcher;

const CHUNK_BYTES: usize = 128 << 10;

pub struct Downloads {
    encoded: Mutex<Encoded>,
    places: Arc<Semaphore>,
    max_downloads: usize,
    bandwidth: Arc<Bandwidth>,
}

/// The snapshot that was last asked for.
#[derive(Default)]
struct Encoded {
    block_hash: B256,
    header: Bytes,
    running_hash: B256,
    entries: Vec<Bytes>,
}

/// Lets the chunks of all downloads go in turn.
struct Bandwidth {
    bytes_a_second: u64,
    next_turn: std::sync::Mutex<Instant>,
}

impl Downloads {
    pub fn new(limits: &Limits) -> Self {
        let bandwidth = Bandwidth {
            bytes_a_second: u64::from(limits.download_rate) * 1_000_000,
            next_turn: Instant::now().into(),
        };
        Self {
            encoded: Mutex::default(),
            places: Arc::new(Semaphore::new(limits.max_downloads.min(Semaphore::MAX_PERMITS))),
            max_downloads: limits.max_downloads,
            bandwidth: Arc::new(bandwidth),
        }
    }

    /// The snapshot of the newest block that `watcher` has seen.
    pub async fn serve(
        &self,
        exchange: &Exchange,
        watcher: &ChainWatcher,
        metrics: &Metrics,
    ) -> Result<Response, Denial> {
        if exchange.version() == Version::V1 {
            return Err(Denial::NoSnapshot);
        }
        let place = self.take_place()?;
        let chunks = self.encode(exchange, watcher).await?;
        metrics.snapshots.inc();
        Ok(self.respond(place, chunks, metrics.snapshot_bytes.clone()))
    }

    /// The proving key, under the same limits.
    pub fn serve_key(&self, zkey: &Bytes, metrics: &Metrics) -> Result<Response, Denial> {
        let chunks = zkey.chunks(CHUNK_BYTES).map(|chunk| zkey.slice_ref(chunk)).collect();
        Ok(self.respond(self.take_place()?, chunks, metrics.key_bytes.clone()))
    }

    fn take_place(&self) -> Result<OwnedSemaphorePermit, Denial> {
        let place = self.places.clone().try_acquire_owned();
        place.map_err(|_| Denial::TooManyDownloads(self.max_downloads))
    }

    fn respond(&self, place: OwnedSemaphorePermit, chunks: Vec<Bytes>, sent: Counter) -> Response {
        let length: usize = chunks.iter().map(Bytes::len).sum();
        let bandwidth = self.bandwidth.clone();
        let body = stream::iter(chunks).then(move |chunk| {
            // The body keeps its place until the connection drops it.
            let _place = &place;
            let (turn, sent) = (bandwidth.book(chunk.len()), sent.clone());
            async move {
                sleep_until(turn).await;
                sent.inc_by(chunk.len() as u64);
                Ok::<_, Infallible>(chunk)
            }
        });
        let kind =
            [(CONTENT_TYPE, "application/octet-stream"), (CACHE_CONTROL, "public, max-age=2")];
        (kind, [(CONTENT_LENGTH, length.to_string())], Body::from_stream(body)).into_response()
    }

    async fn encode(
        &self,
        exchange: &Exchange,
        watcher: &ChainWatcher,
    ) -> Result<Vec<Bytes>, Denial> {
        let mut encoded = self.encoded.lock().await;
        let view = &watcher.snapshot().await?.view;
        if encoded.running_hash != view.ledger.running_hash() {
            let (ledger, old) = (view.ledger.clone(), encoded.entries.clone());
            let entries = tokio::task::spawn_blocking(move || entries(&ledger, &old)).await;
            encoded.entries = entries.map_err(|_| Denial::Unavailable("make a snapshot"))?;
            encoded.running_hash = view.ledger.running_hash();
        }
        if encoded.block_hash != view.head.hash {
            let domain = exchange.deployment().domain();
            encoded.header = view.ledger.snapshot_header(domain, view.head.number).into();
            encoded.block_hash = view.head.hash;
        }
        Ok([&encoded.header].into_iter().chain(&encoded.entries).cloned().collect())
    }
}

/// The ledger's entries in chunks. One that is as it was in `old` is shared, so slow downloads of many
/// earlier snapshots hold little more memory than one.
fn entries(ledger: &Ledger, old: &[Bytes]) -> Vec<Bytes> {
    let (mut chunks, mut chunk) = (Vec::new(), Vec::new());
    let mut finish = |chunk: &mut Vec<u8>| {
        let same = old.get(chunks.len()).filter(|old| old[..] == chunk[..]).cloned();
        chunks.push(same.unwrap_or_else(|| Bytes::copy_from_slice(chunk)));
        chunk.clear();
    };
    ledger.snapshot_entries(|piece| {
        if chunk.len() >= CHUNK_BYTES {
            finish(&mut chunk);
        }
        chunk.extend_from_slice(piece);
    });
    finish(&mut chunk);
    chunks
}

impl Bandwidth {
    /// Books the sending of so many bytes, and returns when they may go.
    fn book(&self, bytes: usize) -> Instant {
        let mut next_turn = self.next_turn.lock().unwrap_or_else(PoisonError::into_inner);
        let turn = Instant::now().max(*next_turn);
        *next_turn = turn + Duration::from_micros(bytes as u64 * 1_000_000 / self.bytes_a_second);
        turn
    }
}

#[cfg(test)]
mod tests {
    use alloy::primitives::U256;
    use fairtradex_protocol::abi::Event;
    use fairtradex_protocol::abi::IFairTraDEX::NoteWithdrawn;

    use super::*;

    #[test]
    fn a_later_snapshot_shares_all_but_its_last_chunk_with_an_earlier_one() {
        let spend = |serial: u64| {
            let withdrawn = NoteWithdrawn { serial: U256::from(serial), ..Default::default() };
            (serial, Event::NoteWithdrawn(withdrawn))
        };
        let mut ledger = Ledger::default();
        ledger.append((0..8_000).map(spend).collect()).unwrap();
        let old = entries(&ledger, &[]);
        ledger.append(vec![spend(8_000)]).unwrap();

        let new = entries(&ledger, &old);

        let shared = old.iter().zip(&new).map(|(old, new)| old.as_ptr() == new.as_ptr());
        assert_eq!(Vec::from_iter(shared), [true, true, false]);
        assert_eq!(new.concat().len(), 8_001 * 36);
    }

    #[test]
    fn chunks_take_turns_at_the_rate() {
        let start = Instant::now() + Duration::from_secs(3_600);
        let bandwidth = Bandwidth { bytes_a_second: 1_000, next_turn: start.into() };
        let turns = [500, 2_000, 1].map(|bytes| (bandwidth.book(bytes) - start).as_millis());
        assert_eq!(turns, [0, 500, 2_500]);
    }
}
