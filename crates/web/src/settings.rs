//! The part of the page's `settings.json` that the SDK needs. The page has checked its version and URLs.

use alloy::primitives::B256;
use anyhow::{Context, Result};
use fairtradex_sdk::deployment::DeploymentFile;
use fairtradex_sdk::relayer::Routes;
use serde::Deserialize;
use serde_json::value::RawValue;

pub struct Settings {
    pub file: DeploymentFile,
    pub rpcs: Vec<String>,
    pub routes: Routes,
    pub confirmations: u64,
    pub proving_key_sha256: Option<B256>,
}

#[derive(Deserialize)]
struct Stored {
    deployment: Box<RawValue>,
    rpcs: Vec<String>,
    relayers: Vec<String>,
    confirmations: Option<u64>,
    proving_key_sha256: Option<B256>,
}

impl Settings {
    pub fn parse(text: &str) -> Result<Self> {
        let stored: Stored = serde_json::from_str(text).context("settings.json is not valid")?;
        Ok(Self {
            file: DeploymentFile::parse(
                "the deployment in settings.json",
                stored.deployment.get(),
            )?,
            rpcs: stored.rpcs,
            routes: Routes { relayers: stored.relayers, socks5: None },
            confirmations: stored.confirmations.unwrap_or(1).max(1),
            proving_key_sha256: stored.proving_key_sha256,
        })
    }
}
