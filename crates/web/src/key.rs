//! The exchange's proving key: built in, kept from an earlier visit, or fetched from a relayer and checked.

use std::rc::Rc;
use std::sync::Arc;

use anyhow::Result;
use async_trait::async_trait;
use fairtradex_sdk::circuits::Prover;
use fairtradex_sdk::key_files::{KeyFetch, KeySource, StoredKey};
use fairtradex_sdk::progress::Progress;
use fairtradex_sdk::storage::Storage;
use fairtradex_sdk::trader::ProverSource;
use tokio::sync::OnceCell;

use crate::settings::Settings;

/// Clones share one prover.
#[derive(Clone)]
pub struct Key {
    stored: StoredKey,
    fetch: KeyFetch,
    sources: Vec<KeySource>,
    progress: Progress,
    prover: Rc<OnceCell<Arc<Prover>>>,
}

impl Key {
    pub fn new(settings: &Settings, storage: Arc<dyn Storage>, progress: Progress) -> Self {
        let key_hash = settings.file.deployment.key_hash;
        let mut fetch = KeyFetch::new(key_hash);
        fetch.sha256 = settings.proving_key_sha256;
        let sources = settings.routes.relayers.iter().cloned().map(KeySource::Relayer).collect();
        let stored = StoredKey::new(storage, key_hash);
        Self { stored, fetch, sources, progress, prover: Rc::default() }
    }

    async fn find(&self) -> Result<Arc<Prover>> {
        // A copy that is missing or damaged is fetched again.
        if let Ok(prover) = self.stored.prover() {
            return Ok(Arc::new(prover));
        }
        let fetched = self.fetch.fetch(&self.sources, &self.progress).await?;
        self.stored.write(&fetched.zkey).await?;
        self.stored.prover().map(Arc::new)
    }
}

#[async_trait(?Send)]
impl ProverSource for Key {
    async fn load(&self) -> Result<Arc<Prover>> {
        self.prover.get_or_try_init(|| self.find()).await.cloned()
    }
}
