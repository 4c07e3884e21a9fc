//! Where a trader's prover comes from.

use std::sync::Arc;

use anyhow::Result;
use async_trait::async_trait;
use fairtradex_circuits::Prover;

use crate::platform::ThreadSafe;

/// Supplies a prover when a trader first needs one, which is to make or spend a note. Reading a wallet
/// and revealing an order need none, so a slow or damaged proving key does not hold them up.
#[cfg_attr(target_family = "wasm", async_trait(?Send))]
#[cfg_attr(not(target_family = "wasm"), async_trait)]
pub trait ProverSource: ThreadSafe {
    /// The prover. A trader keeps it, and asks again only after a failure.
    async fn load(&self) -> Result<Arc<Prover>>;
}

#[cfg_attr(target_family = "wasm", async_trait(?Send))]
#[cfg_attr(not(target_family = "wasm"), async_trait)]
impl ProverSource for Arc<Prover> {
    async fn load(&self) -> Result<Arc<Prover>> {
        Ok(self.clone())
    }
}
