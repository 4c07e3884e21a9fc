//! Where a fetched key is kept.

use std::sync::Arc;

use alloy::primitives::B256;
use anyhow::{Context, Result, ensure};
use async_trait::async_trait;
use fairtradex_circuits::{MAX_ZKEY_BYTES, Prover};

use crate::deployment::{KeyOrigin, key_hash};
use crate::error::Error;
use crate::storage::Storage;
use crate::trader::ProverSource;

/// The place of one proving key in a store. Exchanges that have the same key share it.
#[derive(Clone)]
pub struct StoredKey {
    storage: Arc<dyn Storage>,
    key_hash: B256,
}

impl StoredKey {
    /// The place of the key that a deployment names by `key_hash`.
    pub fn new(storage: Arc<dyn Storage>, key_hash: B256) -> Self {
        Self { storage, key_hash }
    }

    /// How messages name it. In a folder, that is its path.
    pub fn place(&self) -> String {
        self.storage.describe(&self.name())
    }

    /// The file, unchecked, if it is there.
    pub fn read(&self) -> Result<Option<Vec<u8>>> {
        self.storage.read(&self.name(), MAX_ZKEY_BYTES as u64)
    }

    /// Keeps `zkey`. A crash leaves all of it or none.
    pub async fn write(&self, zkey: &[u8]) -> Result<()> {
        self.storage.write(&self.name(), zkey)?;
        self.storage.flush().await
    }

    /// Its prover. The development key is built in, and needs no file.
    ///
    /// # Errors
    /// [`Error::NoProvingKey`], or [`Error::DamagedFile`].
    pub fn prover(&self) -> Result<Prover> {
        if KeyOrigin::of(self.key_hash) == KeyOrigin::Development {
            return Ok(Prover::development());
        }
        let zkey = self.read()?.with_context(|| Error::NoProvingKey { place: self.place() })?;
        Ok(load(&zkey, self.key_hash).map_err(|cause| Error::DamagedFile {
            name: self.place(),
            kind: "proving key",
            cause: format!("{cause:#}"),
            cure: "fetch it again",
        })?)
    }

    fn name(&self) -> String {
        match KeyOrigin::of(self.key_hash).file() {
            Some(file) => format!("keys/{}", file.name),
            None => format!("keys/{}.zkey", self.key_hash),
        }
    }
}

#[cfg_attr(target_family = "wasm", async_trait(?Send))]
#[cfg_attr(not(target_family = "wasm"), async_trait)]
impl ProverSource for StoredKey {
    #[cfg(not(target_family = "wasm"))]
    async fn load(&self) -> Result<Arc<Prover>> {
        let key = self.clone();
        crate::platform::compute(move || key.prover().map(Arc::new)).await?
    }

    /// A browser's store cannot go to another thread.
    #[cfg(target_family = "wasm")]
    async fn load(&self) -> Result<Arc<Prover>> {
        self.prover().map(Arc::new)
    }
}

/// The prover of `zkey`, if its verifying key is the one that `expected` names.
pub(super) fn load(zkey: &[u8], expected: B256) -> Result<Prover> {
    let prover = Prover::from_zkey(zkey)?;
    ensure!(key_hash(prover.verifying_key()) == expected, "it is another exchange's key");
    Ok(prover)
}
