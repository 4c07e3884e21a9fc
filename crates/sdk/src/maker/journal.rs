//! The markets that an account has sealed. Each is written here before its commit is sent.

use std::path::{Path, PathBuf};

use alloy::primitives::{Address, B256};
use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::abi;
use crate::deployment::Deployment;
use crate::files::{Shared, Versioned};
use crate::text::decimal;

const FOLDER: &str = "markets";
/// A finished market is kept for this many rounds, in case a deep reorg seals it again.
const ROUNDS_KEPT: u64 = 16;

#[derive(Default, Serialize, Deserialize)]
pub struct Journal {
    /// A round has several when a commit was tried again. The chain takes at most one of them.
    pub markets: Vec<Sealed>,
}

/// All that it takes to reveal a market.
#[derive(Clone, Serialize, Deserialize)]
pub struct Sealed {
    pub round: u64,
    #[serde(with = "StoredMarket")]
    pub market: abi::Market,
    pub confirmations: u64,
    /// Whether it was followed to its end, or is known not to have been committed.
    pub finished: bool,
}

impl Versioned for Journal {
    const KIND: &'static str = "market journal";
    const VERSION: u32 = 1;
    const CURE: &'static str = "if a market is unrevealed, repair the file, which has the only copy of its salt; if not, delete it";
}

impl Shared for Journal {}

impl Journal {
    pub fn path(home: &Path, deployment: &Deployment, maker: Address) -> PathBuf {
        home.join(FOLDER).join(format!("{}-{maker:#x}.json", deployment.file_stem()))
    }

    pub fn add(path: &Path, sealed: Sealed) -> Result<()> {
        Self::update(path, |Self { markets }| {
            markets.retain(|old| {
                !old.finished || sealed.round.saturating_sub(old.round) < ROUNDS_KEPT
            });
            markets.push(sealed);
            Ok(())
        })
    }

    pub fn finish(path: &Path, finished: &[Sealed]) -> Result<()> {
        Self::update(path, |Self { markets }| {
            for kept in markets {
                kept.finished |=
                    finished.iter().any(|it| (it.round, &it.market) == (kept.round, &kept.market));
            }
            Ok(())
        })
    }
}

/// How many markets are unfinished in `home`, on any exchange.
pub fn unfinished_markets(home: &Path) -> usize {
    let folder = home.join(FOLDER);
    Journal::all_in(&folder).flat_map(|journal| journal.markets).filter(|it| !it.finished).count()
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
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/v1/markets.json");

        let markets = Journal::read(&path).unwrap().markets;

        let [Sealed { round: 1, market, finished: false, .. }] = &markets[..] else {
            panic!("one open market")
        };
        assert_eq!((market.bid, market.offerSize), (153_924, 64_902_613_628_250_809_661));
    }
}
