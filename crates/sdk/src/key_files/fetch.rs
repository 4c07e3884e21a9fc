//! Trying one server after another, and checking what each sends.

use std::sync::Arc;

use alloy::primitives::{B256, U256};
use anyhow::{Context, Result, ensure};
use fairtradex_circuits::{DEPTH, MAX_ZKEY_BYTES, MODULUS, MerklePath, Note, Prover, poseidon};
use rand::Rng;
use sha2::{Digest, Sha256};

use super::download::{Download, KeySource};
use super::store;
use crate::clock::{Clock, SystemClock};
use crate::deployment::KeyOrigin;
use crate::error::Error;
use crate::progress::Progress;
use crate::{http, platform};

/// How many random notes a key must prove, if no hash of its file is known.
const TRIAL_PROOFS: usize = 8;

/// Which key to fetch, and how.
#[derive(Clone)]
#[non_exhaustive]
pub struct KeyFetch {
    /// The deployment's name for the key.
    pub key_hash: B256,
    /// The SHA-256 of the file, as its ceremony published it. That of Semaphore's key is built in.
    pub sha256: Option<B256>,
    /// The `HOST:PORT` of a SOCKS5 proxy to go through.
    pub socks5: Option<String>,
    /// What times a silent server.
    pub clock: Arc<dyn Clock>,
}

/// A proving key that has passed every check.
#[non_exhaustive]
pub struct FetchedKey {
    /// The file.
    pub zkey: Vec<u8>,
    /// Its SHA-256.
    pub sha256: B256,
    /// Whether that hash was known beforehand.
    ///
    /// If not, the file has the exchange's verifying key and proved some random notes, but its other points
    /// could still be altered. No proof would leak anything, since each is verified before it is sent. Such
    /// a key could fail for some notes, though, which would narrow down whose the other proofs are.
    pub pinned: bool,
}

impl KeyFetch {
    /// For the key that a deployment names by `key_hash`.
    pub fn new(key_hash: B256) -> Self {
        Self { key_hash, sha256: None, socks5: None, clock: Arc::new(SystemClock) }
    }

    /// The key, from the first of `sources` that serves the true one. `progress` is warned of the others.
    ///
    /// # Errors
    /// [`Error::KeyNotFetched`], with what was wrong with each.
    pub async fn fetch(&self, sources: &[KeySource], progress: &Progress) -> Result<FetchedKey> {
        let pinned = KeyOrigin::of(self.key_hash).file();
        let max_bytes = pinned.map_or(MAX_ZKEY_BYTES, |file| file.len);
        let (socks5, clock) = (self.socks5.as_deref(), &*self.clock);
        let mut failures = Vec::new();
        for source in sources {
            let host = http::host(&source.url()?);
            let download = Download { source, socks5, max_bytes, clock, progress };
            match async { self.check(download.run().await?).await }.await {
                Ok(key) => {
                    failures.into_iter().for_each(|failure| progress.warn(failure));
                    progress.step(format!("fetched {} bytes from {host}", key.zkey.len()));
                    return Ok(key);
                }
                Err(error) => failures.push(format!("{host}: {error:#}")),
            }
        }
        Err(Error::KeyNotFetched { failures }.into())
    }

    /// Makes the checks on a file that came from anywhere.
    pub async fn check(&self, zkey: Vec<u8>) -> Result<FetchedKey> {
        let built_in = KeyOrigin::of(self.key_hash).file().map(|file| B256::new(file.sha256));
        let sha256 = B256::new(Sha256::digest(&zkey).into());
        for expected in [built_in, self.sha256].into_iter().flatten() {
            ensure!(sha256 == expected, "its file has the SHA-256 {sha256:x}, not {expected:x}");
        }
        let (key_hash, pinned) = (self.key_hash, built_in.or(self.sha256).is_some());
        platform::compute(move || {
            let prover = store::load(&zkey, key_hash)?;
            if !pinned {
                (0..TRIAL_PROOFS)
                    .try_for_each(|_| prove_a_random_note(&prover))
                    .context("its key has the right verifying key, but makes invalid proofs")?;
            }
            Ok(FetchedKey { zkey, sha256, pinned })
        })
        .await?
    }
}

/// A fixed trial would not do, since a key can be altered to fail for every note but that one.
fn prove_a_random_note(prover: &Prover) -> Result<()> {
    let mut rng = rand::thread_rng();
    let mut secrets = [[0; 64]; 2];
    secrets.iter_mut().for_each(|secret| rng.fill(secret));
    let note = Note::from_entropy(&secrets[0], &secrets[1]);
    let index = rng.gen_range(0..1 << DEPTH);
    let mut element = || U256::from_be_bytes::<32>(rng.r#gen()) % MODULUS;

    let siblings: [U256; DEPTH] = std::array::from_fn(|_| element());
    let root = siblings.iter().enumerate().fold(note.leaf(), |node, (level, &sibling)| {
        if (index >> level) & 1 == 1 { poseidon(sibling, node) } else { poseidon(node, sibling) }
    });
    prover.prove(&note, &MerklePath { root, index, siblings }, element())?;
    Ok(())
}
