//! Telling the user of orders that still need them, when a command starts and when it stops early.

use std::path::Path;

use alloy::primitives::Address;
use anyhow::Result;

use super::error::CliError;
use super::signal::{exit_when_interrupted, interrupted};
use crate::clock::{Clock, SystemClock};
use crate::progress::Progress;
use crate::storage::FolderStorage;
use crate::trader::Trader;
use crate::wallet::{Stake, detached_orders_in, stakes_in};

/// The unfinished orders in a home folder, as a command for one exchange sees them.
pub struct Stakes {
    storage: FolderStorage,
    /// That exchange's chain id and address, if its deployment file can be read.
    exchange: Option<(u64, Address)>,
}

impl Stakes {
    pub fn new(home: &Path, exchange: Option<(u64, Address)>) -> Self {
        Self { storage: FolderStorage::new(home), exchange }
    }

    /// Warns of them. A command that is `resuming` this exchange's is warned only of the others.
    pub fn warn(&self, resuming: bool, progress: &Progress) {
        let (here, mut elsewhere) = self.here_and_elsewhere();
        if let Some(first) = here.first().filter(|_| !resuming) {
            progress.warn(format!(
                "unfinished orders: {}. Unless another fairtradex is following them, run `fairtradex resume` now: {}",
                here.len(),
                describe(first)
            ));
        }
        elsewhere.sort_by(|a, b| a.journal.cmp(&b.journal));
        elsewhere.dedup_by(|a, b| a.journal == b.journal);
        for stake in &elsewhere {
            let Some((chain, address)) = stake.exchange else { continue };
            progress.warn(format!(
                "an order is unfinished on another exchange, {address} on chain {chain}: {}. Run `fairtradex resume` with that exchange's --deployment, or if its chain is gone delete {}",
                describe(stake),
                stake.journal
            ));
        }
    }

    /// Runs `work` until it ends or the user stops it. If it fails or is stopped with an order unrevealed,
    /// the error says what is at stake.
    pub async fn guard<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let outcome = tokio::select! {
            biased;
            () = interrupted() => {
                let is_covered = detached_orders_in(&self.storage) > 0 && self.here_and_elsewhere().0.is_empty();
                let cure = "The envelope is on the chain, so a keeper can reveal the order; `fairtradex history` will show its fill";
                Err(CliError::Interrupted(is_covered.then_some(cure)).into())
            }
            outcome = work => outcome,
        };
        outcome.map_err(|error| {
            let (here, _) = self.here_and_elsewhere();
            let Some(first) = here.first() else { return error };
            error.context(format!(
                "stopped with unfinished orders: {}. Run `fairtradex resume` now: {}. The cause",
                here.len(),
                describe(first)
            ))
        })
    }

    /// Looks after the orders that were left to their envelopes, for a command that has no guard of its own.
    pub async fn check_detached(&self, trader: &Trader) -> Result<()> {
        if detached_orders_in(&self.storage) > 0 {
            let checking = async {
                trader.check_detached().await;
                Ok(())
            };
            self.guard(checking).await?;
            exit_when_interrupted();
        }
        Ok(())
    }

    fn here_and_elsewhere(&self) -> (Vec<Stake>, Vec<Stake>) {
        let is_here = |stake: &Stake| self.exchange.zip(stake.exchange).is_none_or(|(a, b)| a == b);
        stakes_in(&self.storage).into_iter().partition(is_here)
    }
}

fn describe(stake: &Stake) -> String {
    stake.describe(SystemClock.unix_time())
}
