//! The markets that an account has sealed. Each is written here before its commit is sent.

#[cfg(not(target_family = "wasm"))]
use std::path::Path;
use std::sync::Arc;

use alloy::primitives::{Address, B256};
use anyhow::Result;
use fairtradex_protocol::abi;
use fairtradex_protocol::text::decimal;
use serde::{Deserialize, Serialize};

use crate::deployment::Deployment;
use crate::format::{self, Versioned};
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
}

#[derive(Default, Serialize, Deserialize)]
struct JournalFile {
    /// A round has several when a commit was tried again. The chain takes at most one of them.
    markets: Vec<SealedMarket>,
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
}

impl Versioned for JournalFile {
    const KIND: &'static str = "market journal";
    const VERSION: u32 = 1;
    const CURE: &'static str = "if a market is unrevealed, repair the file, which has the only copy of its salt; if not, delete it";
}

impl Journal {
    pub fn new(storage: Arc<dyn Storage>, deployment: &Deployment, maker: Address) -> Self {
        Self { storage, key: format!("{FOLDER}/{}-{maker:#x}.json", deployment.file_stem()) }
    }

    /// How messages name it.
    pub fn name(&self) -> String {
        self.storage.describe(&self.key)
    }

    pub fn markets(&self) -> Result<Vec<SealedMarket>> {
        Ok(format::read::<JournalFile>(&*self.storage, &self.key)?.unwrap_or_default().markets)
    }

    /// Resolves once `sealed` would survive a crash.
    pub async fn add(&self, sealed: SealedMarket) -> Result<()> {
        format::update(&*self.storage, &self.key, |JournalFile { markets }| {
            markets.retain(|old| {
                !old.finished || sealed.round.saturating_sub(old.round) < ROUNDS_KEPT
            });
            markets.push(sealed);
            Ok(())
        })?;
        self.storage.flush().await
    }

    pub fn finish(&self, finished: &[SealedMarket]) -> Result<()> {
        format::update(&*self.storage, &self.key, |JournalFile { markets }| {
            for kept in markets {
                kept.finished |=
                    finished.iter().any(|it| (it.round, &it.market) == (kept.round, &kept.market));
            }
            Ok(())
        })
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
