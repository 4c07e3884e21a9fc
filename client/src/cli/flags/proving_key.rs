//! Which proving key: the file that was named, or else the deployment's own from the home folder.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use async_trait::async_trait;
use fairtradex_circuits::{MAX_ZKEY_BYTES, Prover, SEMAPHORE_KEY};

use super::connection::HomeArg;
use crate::deployment::{Deployment, KeyOrigin};
use crate::files;
use crate::key_files::StoredKey;
use crate::trader::ProverSource;

#[derive(Clone, clap::Args)]
pub struct ProvingKeyArg {
    /// A zkey, such as semaphore-26.zkey [default: the deployment's, from `key fetch`; for a new exchange the development key, unsafe for real money]
    #[arg(long, env = "FAIRTRADEX_PROVING_KEY", value_name = "FILE")]
    proving_key: Option<PathBuf>,
}

/// Where an existing exchange's key will be read from, once it is needed.
#[derive(Clone)]
pub enum ExchangeKey {
    Named(PathBuf),
    Stored(StoredKey),
}

impl ProvingKeyArg {
    /// The file that was named, if one was.
    pub fn path(&self) -> Option<PathBuf> {
        self.named(&HomeArg::from_environment())
    }

    /// The key for a new exchange.
    pub fn prover(&self) -> Result<Prover> {
        match self.path() {
            Some(path) => ExchangeKey::Named(path).prover(),
            None => Ok(Prover::development()),
        }
    }

    /// The file of that key, unless it is the one that is built in.
    pub fn file(&self) -> Result<Option<Vec<u8>>> {
        self.path().as_deref().map(read).transpose()
    }

    pub fn for_exchange(&self, deployment: &Deployment, home: &HomeArg) -> Result<ExchangeKey> {
        match self.named(home) {
            Some(path) => Ok(ExchangeKey::Named(path)),
            None => home.stored_key(deployment.key_hash).map(ExchangeKey::Stored),
        }
    }

    /// The bare name of Semaphore's key also stands for the copy that `key fetch` keeps.
    fn named(&self, home: &HomeArg) -> Option<PathBuf> {
        let path = self.proving_key.clone()?;
        if path != Path::new(SEMAPHORE_KEY.name) || path.exists() {
            return Some(path);
        }
        let fetched =
            home.stored_key(KeyOrigin::SEMAPHORE_HASH).map(|key| PathBuf::from(key.place()));
        Some(fetched.ok().filter(|fetched| fetched.exists()).unwrap_or(path))
    }
}

impl ExchangeKey {
    pub fn prover(&self) -> Result<Prover> {
        match self {
            Self::Named(path) => {
                Prover::from_zkey(&read(path)?).with_context(|| path.display().to_string())
            }
            Self::Stored(stored) => stored.prover(),
        }
    }

    /// The file, unless the key is the one that is built in.
    pub fn file(&self) -> Result<Option<Vec<u8>>> {
        match self {
            Self::Named(path) => read(path).map(Some),
            Self::Stored(stored) => stored.read(),
        }
    }
}

fn read(path: &Path) -> Result<Vec<u8>> {
    let zkey = files::read(path, MAX_ZKEY_BYTES as u64);
    if path == Path::new(SEMAPHORE_KEY.name) {
        return zkey.context("`fairtradex key fetch --semaphore` downloads Semaphore's key");
    }
    zkey
}

#[async_trait]
impl ProverSource for ExchangeKey {
    async fn load(&self) -> Result<Arc<Prover>> {
        let key = self.clone();
        tokio::task::spawn_blocking(move || key.prover().map(Arc::new)).await?
    }
}

#[async_trait]
impl ProverSource for ProvingKeyArg {
    async fn load(&self) -> Result<Arc<Prover>> {
        let flag = self.clone();
        tokio::task::spawn_blocking(move || flag.prover().map(Arc::new)).await?
    }
}
