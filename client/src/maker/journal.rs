//! The markets that an account has sealed. Each is written here before its commit is sent.

use std::path::{Path, PathBuf};

use alloy::primitives::{Address, B256};
use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::abi;
use crate::deployment::Deployment;
use crate::files::{self, Versioned};
use crate::text::decimal;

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

impl Journal {
    pub fn path(home: &Path, deployment: &Deployment, maker: Address) -> PathBuf {
        home.join("markets").join(format!("{}-{maker:#x}.json", deployment.file_stem()))
    }

    pub fn read(path: &Path) -> Result<Self> {
        if path.exists() { Self::load(path) } else { Ok(Self::default()) }
    }

    pub fn add(path: &Path, sealed: Sealed) -> Result<()> {
        Self::update(path, |markets| {
            markets.retain(|old| {
                !old.finished || sealed.round.saturating_sub(old.round) < ROUNDS_KEPT
            });
            markets.push(sealed);
        })
    }

    pub fn finish(path: &Path, finished: &[Sealed]) -> Result<()> {
        Self::update(path, |markets| {
            for kept in markets {
                kept.finished |=
                    finished.iter().any(|it| (it.round, &it.market) == (kept.round, &kept.market));
            }
        })
    }

    fn update(path: &Path, change: impl FnOnce(&mut Vec<Sealed>)) -> Result<()> {
        let _lock = files::lock(path)?;
        let mut journal = Self::read(path)?;
        change(&mut journal.markets);
        journal.save(path)
    }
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
