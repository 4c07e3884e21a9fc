//! `fairtradex key`.

use std::path::PathBuf;

use alloy::primitives::B256;
use anyhow::{Result, ensure};
use serde_json::json;

use super::error::CliError;
use super::flags::HomeArg;
use super::output::Output;
use crate::deployment::{DeploymentFile, KeyOrigin};
use crate::key_files::{FetchedKey, KeyFetch, KeySource, SEMAPHORE_SERVER};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Download the deployment's proving key into the home folder, where every command finds it
    Fetch(FetchArgs),
}

#[derive(clap::Args)]
pub struct FetchArgs {
    /// The file that `deploy` wrote [default: deployment.json, or Semaphore's key if there is none]
    #[arg(short, long, env = "FAIRTRADEX_DEPLOYMENT", value_name = "FILE")]
    deployment: Option<PathBuf>,
    /// Fetch Semaphore's key, whichever the deployment has
    #[arg(long)]
    semaphore: bool,
    /// A relayer to fetch it from; give several to fail over
    #[arg(
        long = "relayer",
        env = "FAIRTRADEX_RELAYERS",
        value_delimiter = ',',
        value_name = "URL"
    )]
    relayers: Vec<String>,
    /// Try Semaphore's artifact server, or this mirror of it [default: only if no relayer is named]
    #[arg(long, value_name = "URL", num_args = 0..=1, default_missing_value = SEMAPHORE_SERVER)]
    server: Option<String>,
    /// For a key from the deployer's own ceremony: the SHA-256 that was published for its file
    #[arg(long, value_name = "HASH")]
    sha256: Option<B256>,
    /// Download through this SOCKS5 proxy, such as Tor's 127.0.0.1:9050
    #[arg(long, env = "FAIRTRADEX_SOCKS5", hide_env_values = true, value_name = "HOST:PORT")]
    socks5: Option<String>,
    #[command(flatten)]
    home: HomeArg,
}

pub async fn run(Command::Fetch(args): Command, output: Output) -> Result<()> {
    let key_hash = args.key_hash()?;
    let origin = KeyOrigin::of(key_hash);
    if origin == KeyOrigin::Development {
        return output.say(
            &json!({"key_hash": key_hash, "file": null, "fetched": false}),
            "this exchange has the development key, which is built in; there is nothing to fetch",
        );
    }
    let (stored, progress) = (args.home.stored_key(key_hash)?, output.progress());
    let mut fetch = KeyFetch::new(key_hash);
    (fetch.sha256, fetch.socks5) = (args.sha256, args.socks5.clone());

    // A copy that cannot be read or fails a check is fetched again.
    let kept = match stored.read() {
        Ok(Some(zkey)) => fetch.check(zkey).await.ok(),
        _ => None,
    };
    let fetched = kept.is_none();
    let FetchedKey { zkey, sha256, pinned, .. } = match kept {
        Some(key) => key,
        None => fetch.fetch(&args.sources(origin)?, &progress).await?,
    };
    if fetched {
        stored.write(&zkey).await?;
    }
    if !pinned {
        progress.warn(
            "the key fits the exchange and proved some random notes, but an altered copy could still fail for some notes and so narrow down whose the others are; run this again with --sha256 and the hash that its deployer published",
        );
    }
    let (file, verb) = (stored.place(), if fetched { "is now" } else { "was already" });
    output.say(
        &json!({
            "key_hash": key_hash, "file": file, "fetched": fetched, "bytes": zkey.len(),
            "sha256": format!("{sha256:x}"), "pinned": pinned,
        }),
        format_args!("the proving key {verb} at {file}\nSHA-256 {sha256:x}"),
    )
}

impl FetchArgs {
    fn key_hash(&self) -> Result<B256> {
        let path = self.deployment.clone().unwrap_or_else(|| "deployment.json".into());
        if self.semaphore || (self.deployment.is_none() && !path.exists()) {
            return Ok(KeyOrigin::SEMAPHORE_HASH);
        }
        ensure!(path.exists(), CliError::NoDeployment(path));
        Ok(DeploymentFile::load(&path)?.deployment.key_hash)
    }

    /// Whoever names a relayer may not want another server to see them, so none is added unasked.
    fn sources(&self, origin: KeyOrigin) -> Result<Vec<KeySource>> {
        let mut sources: Vec<_> = self.relayers.iter().cloned().map(KeySource::Relayer).collect();
        if origin == KeyOrigin::Semaphore {
            let default = sources.is_empty().then(|| SEMAPHORE_SERVER.to_owned());
            sources.extend(self.server.clone().or(default).map(KeySource::ArtifactServer));
        }
        ensure!(!sources.is_empty(), CliError::NoKeySource);
        Ok(sources)
    }
}
