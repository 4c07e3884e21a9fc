//! The markets that an account has sealed. Each is written here before its commit is sent.

#[cfg(not(target_family = "wasm"))]
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use alloy::primitives::{Address, B256};
use anyhow::Result;
use fairtradex_protocol::abi;
use fairtradex_protocol::text::decimal;
use serde::{Deserialize, Serialize};

use super::stake::Stake;
use crate::deployment::Deployment;
use crate::format::{self, Versioned};
use crate::reveal::Envelope;
#[cfg(not(target_family = "wasm"))]
use crate::storage::FolderStorage;
use crate::storage::Storage;

const FOLDER: &str = "markets";
/// A finished market is kept for this many rounds, in case a deep reorg seals it again.
const ROUNDS_KEPT: u64 = 16;

/// One account's journal for one exchange.
#[derive(Clone)]
pub struct Journal {
    storage: Arc<dyn Storage>,
    key: String,
    /// The markets that this process has committed or is following. It can reveal them if the disk fails.
    held: Arc<Mutex<Vec<SealedMarket>>>,
}

#[derive(Default, Serialize, Deserialize)]
struct JournalFile {
    /// A round has several when a commit was tried again. The chain takes at most one of them.
    markets: Vec<SealedMarket>,
    /// Why the account quotes no more until its owner says so.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    stopped: Option<String>,
}

/// All that it takes to reveal a market.
#[derive(Clone, Serialize, Deserialize)]
pub struct SealedMarket {
    pub round: u64,
    #[serde(with = "StoredMarket")]
    pub market: abi::Market,
    pub confirmations: u64,
    /// Whether it was followed to its end, or is known not to have been committed.
    pub finished: bool,
    /// What it would lose, as last seen. None once it is revealed, and in the first release's journals.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stake: Option<Stake>,
    /// Its safety net, which may not have been posted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub envelope: Option<Envelope>,
}

impl SealedMarket {
    fn is(&self, other: &Self) -> bool {
        (self.round, &self.market) == (other.round, &other.market)
    }
}

impl Versioned for JournalFile {
    const KIND: &'static str = "market journal";
    const VERSION: u32 = 1;
    const CURE: &'static str = "if a market is unrevealed, repair the file, which has the only copy of its salt; if not, delete it";
}

impl Journal {
    pub fn new(storage: Arc<dyn Storage>, deployment: &Deployment, maker: Address) -> Self {
        let key = format!("{FOLDER}/{}-{maker:#x}.json", deployment.file_stem());
        Self { storage, key, held: Arc::default() }
    }

    /// How messages name it.
    pub fn name(&self) -> String {
        self.storage.describe(&self.key)
    }

    pub fn markets(&self) -> Result<Vec<SealedMarket>> {
        let held = self.held().clone();
        let mut markets = match format::read::<JournalFile>(&*self.storage, &self.key) {
            Err(_) if !held.is_empty() => Vec::new(),
            stored => stored?.unwrap_or_default().markets,
        };
        markets.retain(|stored| !held.iter().any(|it| it.is(stored)));
        markets.extend(held);
        Ok(markets)
    }

    /// Keeps `markets` in memory too, as unfinished, until they are finished.
    pub fn hold(&self, markets: &[SealedMarket]) {
        let mut held = self.held();
        held.retain(|old| !markets.iter().any(|it| it.is(old)));
        held.extend(markets.iter().map(|it| SealedMarket { finished: false, ..it.clone() }));
    }

    /// Resolves once `sealed` would survive a crash.
    pub async fn add(&self, sealed: SealedMarket) -> Result<()> {
        format::update(&*self.storage, &self.key, |JournalFile { markets, .. }| {
            markets.retain(|old| {
                !old.finished || sealed.round.saturating_sub(old.round) < ROUNDS_KEPT
            });
            markets.push(sealed.clone());
            Ok(())
        })?;
        self.storage.flush().await?;
        self.hold(&[sealed]);
        Ok(())
    }

    /// Applies `change` to the held market `sealed`, and saves that if anything changed.
    pub fn amend(
        &self,
        sealed: &SealedMarket,
        change: impl FnOnce(&mut SealedMarket),
    ) -> Result<()> {
        let mut held = self.held();
        let Some(market) = held.iter_mut().find(|it| it.is(sealed)) else { return Ok(()) };
        let before = (market.stake.clone(), market.envelope);
        change(market);
        if before == (market.stake.clone(), market.envelope) {
            return Ok(());
        }
        format::update(&*self.storage, &self.key, |JournalFile { markets, .. }| {
            match markets.iter_mut().find(|it| it.is(market)) {
                Some(stored) => *stored = market.clone(),
                None => markets.push(market.clone()),
            }
            Ok(())
        })
    }

    pub fn finish(&self, finished: &[SealedMarket]) -> Result<()> {
        self.held().retain(|held| !finished.iter().any(|it| it.is(held)));
        format::update(&*self.storage, &self.key, |JournalFile { markets, .. }| {
            for kept in markets {
                kept.finished |= finished.iter().any(|it| it.is(kept));
            }
            Ok(())
        })
    }

    /// Why the account has stopped quoting, if it has.
    pub fn stopped(&self) -> Result<Option<String>> {
        Ok(format::read::<JournalFile>(&*self.storage, &self.key)?.and_then(|file| file.stopped))
    }

    /// Records why it has stopped, or clears that. Resolves once the change would survive a crash.
    pub async fn set_stopped(&self, reason: Option<String>) -> Result<()> {
        format::update(&*self.storage, &self.key, |JournalFile { stopped, .. }| {
            stopped.clone_from(&reason);
            Ok(())
        })?;
        self.storage.flush().await
    }

    fn held(&self) -> MutexGuard<'_, Vec<SealedMarket>> {
        self.held.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// How many markets are unfinished in `home`, on any exchange.
#[cfg(not(target_family = "wasm"))]
pub fn unfinished_markets(home: &Path) -> usize {
    unfinished_markets_in(&FolderStorage::new(home))
}

/// How many markets are unfinished in `storage`, on any exchange.
pub fn unfinished_markets_in(storage: &dyn Storage) -> usize {
    format::read_all::<JournalFile>(storage, FOLDER)
        .into_iter()
        .flat_map(|journal| journal.markets)
        .filter(|it| !it.finished)
        .count()
}

/// What the unrevealed markets in `storage` stand to lose, on any exchange. It asks no node.
pub fn stakes_in(storage: &dyn Storage) -> Vec<Stake> {
    let journals = format::read_all::<JournalFile>(storage, FOLDER);
    journals.into_iter().flat_map(|journal| stakes_of(journal.markets)).collect()
}

/// One for each round, since the chain takes only one of a round's tries.
pub fn stakes_of(markets: Vec<SealedMarket>) -> Vec<Stake> {
    let unfinished = markets.into_iter().filter(|it| !it.finished);
    let mut stakes: Vec<_> = unfinished.filter_map(|it| it.stake).collect();
    stakes.sort_by_key(|stake| (stake.round, !stake.has_envelope));
    stakes.dedup_by_key(|stake| stake.round);
    stakes
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "abi::Market")]
#[allow(non_snake_case)]
struct StoredMarket {
    bid: u64,
    #[serde(rename = "bid_size", with = "decimal")]
    bidSize: u128,
    offer: u64,
    #[serde(rename = "offer_size", with = "decimal")]
    offerSize: u128,
    salt: B256,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_version_1_journal_opens() {
        let path = Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("../../client/tests/formats/v1/markets.json");

        let markets = JournalFile::load(&path).unwrap().markets;

        let [SealedMarket { round: 1, market, finished: false, .. }] = &markets[..] else {
            panic!("one open market")
        };
        assert_eq!((market.bid, market.offerSize), (153_924, 64_902_613_628_250_809_661));
    }
}
