//! What is unfinished in a store. It needs no password and no chain, so any command can warn of it.

#[cfg(not(target_family = "wasm"))]
use std::path::Path;

use alloy::primitives::Address;

use super::journal::{Exposure, FOLDER, Journal, PendingOrder};
use crate::format;
#[cfg(not(target_family = "wasm"))]
use crate::storage::FolderStorage;
use crate::storage::Storage;

/// An order that nothing but its owner is known to be able to reveal.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stake {
    /// The chain id and the address of its exchange, if its journal's name is as it was written.
    pub exchange: Option<(u64, Address)>,
    /// Its journal, as the store names it.
    pub journal: String,
    /// Its escrow with the token's symbol, and the time from which that can be lost, in seconds since
    /// 1970. None until a commit has left, and for an order that the first release placed.
    pub due: Option<(String, u64)>,
}

impl Stake {
    /// What is at stake and by when, for a reader whose clock shows `now`.
    pub fn describe(&self, now: u64) -> String {
        let Some((escrow, reveal_by)) = &self.due else {
            return "an order loses its escrow if it is committed and not revealed".to_owned();
        };
        let time =
            i64::try_from(*reveal_by).ok().and_then(|it| jiff::Timestamp::from_second(it).ok());
        let time = time.map_or_else(|| format!("block time {reveal_by}"), |time| time.to_string());
        let left = match reveal_by.checked_sub(now) {
            Some(seconds) => format!("in {seconds} s"),
            None => "past, but the round may still be open".to_owned(),
        };
        format!(
            "an order's escrow of {escrow} can be lost unless it is revealed by {time} ({left})"
        )
    }
}

/// Every such order in `storage`, on any exchange, the most urgent first.
pub fn stakes_in(storage: &dyn Storage) -> Vec<Stake> {
    let stake = |(key, pending): (String, PendingOrder)| {
        let due = match pending.exposure {
            Exposure::Unknown => None,
            Exposure::AtRisk { escrow, reveal_by } => Some((escrow, reveal_by)),
            Exposure::Covered | Exposure::Revealed => return None,
        };
        Some(Stake { exchange: exchange_of(&key), journal: storage.describe(&key), due })
    };
    let mut stakes: Vec<_> = orders_in(storage).filter_map(stake).collect();
    stakes.sort_by_key(|stake| stake.due.as_ref().map_or(u64::MAX, |(_, time)| *time));
    stakes
}

/// As [`unfinished_orders_in`], in the folder `home`.
#[cfg(not(target_family = "wasm"))]
pub fn unfinished_orders(home: &Path) -> usize {
    unfinished_orders_in(&FolderStorage::new(home))
}

/// How many orders are unfinished in `storage`, on any exchange. Those whose envelopes are on the chain
/// need nothing more of their owner, and do not count.
pub fn unfinished_orders_in(storage: &dyn Storage) -> usize {
    orders_in(storage).filter(|(_, pending)| pending.exposure != Exposure::Covered).count()
}

/// How many orders in `storage` were last seen unrevealed, with their envelopes on the chain.
pub fn detached_orders_in(storage: &dyn Storage) -> usize {
    orders_in(storage).filter(|(_, pending)| pending.exposure == Exposure::Covered).count()
}

/// Each order, with its journal's key.
fn orders_in(storage: &dyn Storage) -> impl Iterator<Item = (String, PendingOrder)> {
    storage.keys(FOLDER).unwrap_or_default().into_iter().flat_map(move |key| {
        let journal: Journal = format::read(storage, &key).ok().flatten().unwrap_or_default();
        journal.orders.into_values().map(move |pending| (key.clone(), pending))
    })
}

/// A journal's key is `orders/CHAIN-ADDRESS-FINGERPRINT.json`.
fn exchange_of(key: &str) -> Option<(u64, Address)> {
    let mut parts = key.rsplit('/').next()?.split('-');
    Some((parts.next()?.parse().ok()?, parts.next()?.parse().ok()?))
}
