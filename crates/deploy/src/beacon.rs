//! The `[beacon]` table of a parameter file.

use alloy::primitives::FixedBytes;
use anyhow::{Result, bail, ensure};
use fairtradex_sdk::beacon::{BeaconSettings, LOCAL_PORT, Network};
use serde::Deserialize;

/// Which drand network envelopes are encrypted to. It goes into the deployment file, not onto the chain.
#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BeaconConfig {
    network: Option<Choice>,
    pub relays: Option<Vec<String>>,
    hash: Option<FixedBytes<32>>,
    public_key: Option<FixedBytes<96>>,
    genesis_time: Option<u64>,
    period: Option<u32>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Choice {
    Quicknet,
    Local,
    Other,
    None,
}

impl BeaconConfig {
    /// The settings for a chain that is `local` or not. A file that names no network gets quicknet, and on
    /// a local chain the local beacon if its URL is given.
    pub fn settings(&self, local: bool) -> Result<Option<BeaconSettings>> {
        let choice = self.network.unwrap_or(match (local, &self.relays) {
            (false, _) => Choice::Quicknet,
            (true, Some(_)) => Choice::Local,
            (true, None) => Choice::None,
        });
        let identity = (self.hash, self.public_key, self.genesis_time, self.period);
        let defaults = match (choice, identity) {
            (Choice::Other, (Some(hash), Some(key), Some(genesis_time), Some(period))) => {
                let network = Network::new(hash.0, &key.0, genesis_time, period)?;
                BeaconSettings { network, relays: Vec::new() }
            }
            (Choice::Quicknet, (None, None, None, None)) => BeaconSettings::quicknet(),
            (Choice::Local, (None, None, None, None)) => {
                BeaconSettings::local(&format!("http://127.0.0.1:{LOCAL_PORT}"))
            }
            (Choice::None, (None, None, None, None)) => {
                ensure!(self.relays.is_none(), "it has relays and no network; name the network");
                return Ok(None);
            }
            _ => bail!(
                "hash, public_key, genesis_time and period go together, with network = \"other\"; copy them from a relay's /info"
            ),
        };
        BeaconSettings::new(defaults.network, self.relays.clone().unwrap_or(defaults.relays))
            .map(Some)
    }
}
