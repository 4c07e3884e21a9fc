//! What the node holds.

use std::collections::HashSet;
use std::sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};
use std::time::Duration;

use alloy::primitives::Address;
use tokio::sync::watch;

use crate::chain::Chain;
use crate::config::Config;

/// The chain, and the settings of the node that serves it.
pub struct Node {
    inner: RwLock<Inner>,
    /// The time between blocks, when they are mined by the clock.
    pub block_time: watch::Sender<Option<Duration>>,
}

pub(super) struct Inner {
    pub chain: Chain,
    pub impersonated: HashSet<Address>,
    pub impersonate_all: bool,
}

impl Node {
    pub fn new(config: &Config) -> Self {
        let chain = Chain::new(config);
        let inner = Inner { chain, impersonated: HashSet::new(), impersonate_all: false };
        Self { inner: RwLock::new(inner), block_time: watch::Sender::new(config.block_time) }
    }

    pub fn mine(&self) {
        self.write().chain.mine();
    }

    pub fn allow_simulated_activations(&self) {
        self.write().chain.arbos.allows_simulated_activations = true;
    }

    pub(super) fn read(&self) -> RwLockReadGuard<'_, Inner> {
        self.inner.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn write(&self) -> RwLockWriteGuard<'_, Inner> {
        self.inner.write().unwrap_or_else(PoisonError::into_inner)
    }
}
