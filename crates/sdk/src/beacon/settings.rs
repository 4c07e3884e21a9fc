//! An exchange's beacon, as its deployment file states it.

use std::fmt;

use alloy::primitives::FixedBytes;
use anyhow::{Result, ensure};
use fairtradex_protocol::text::printable;
use fairtradex_timelock::{LocalNetwork, Network, PUBLIC_KEY_BYTES, SCHEME};
use reqwest::Url;
use serde::{Deserialize, Serialize};

use super::error::BeaconError;
use crate::arbitrum::if_answered;
use crate::chain::Chain;
use crate::http;

/// Where the local beacon listens, unless it is told otherwise.
pub const LOCAL_PORT: u16 = 8651;

/// The public relays of the League of Entropy. Protocol Labs runs three, and Cloudflare the last.
const QUICKNET_RELAYS: [&str; 4] = [
    "https://api.drand.sh",
    "https://api2.drand.sh",
    "https://api3.drand.sh",
    "https://drand.cloudflare.com",
];
/// The default ids of Anvil and Hardhat, of Geth's development mode, and of Nitro's and our devnet.
const LOCAL_CHAIN_IDS: [u64; 3] = [31_337, 1_337, 412_346];

/// A drand network, and where to fetch its beacons. Everyone on one exchange must use the same network.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub struct BeaconSettings {
    /// What beacons are verified against.
    pub network: Network,
    /// The relays' URLs, without the chain hash. None of them is trusted.
    pub relays: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct Stored {
    scheme: String,
    hash: FixedBytes<32>,
    public_key: FixedBytes<PUBLIC_KEY_BYTES>,
    genesis_time: u64,
    period: u32,
    relays: Vec<String>,
}

impl BeaconSettings {
    /// Any network, served by `relays`.
    ///
    /// # Errors
    /// If there is no relay, one is not a URL, or the network is quicknet with a value changed.
    pub fn new(network: Network, relays: Vec<String>) -> Result<Self> {
        // With an earlier genesis or a shorter period, envelopes would open before the deadline.
        let quicknet = Network::quicknet();
        ensure!(
            network == quicknet
                || (network.hash() != quicknet.hash()
                    && network.public_key() != quicknet.public_key()),
            "the beacon has quicknet's hash or key, but not all of its hash, key, genesis time and period"
        );
        let settings = Self { network, relays };
        settings.relay_urls().map(|_| settings)
    }

    /// drand's quicknet, from its public relays.
    pub fn quicknet() -> Self {
        Self { network: Network::quicknet(), relays: QUICKNET_RELAYS.map(str::to_owned).into() }
    }

    /// The beacon of a local chain, served at `url`.
    pub fn local(url: &str) -> Self {
        Self { network: LocalNetwork::default().network().clone(), relays: vec![url.to_owned()] }
    }

    /// Whether its key is the local beacon's, which everyone knows.
    pub fn is_local(&self) -> bool {
        self.network.public_key() == LocalNetwork::default().network().public_key()
    }

    /// Fails unless it has a relay, and each is a URL.
    pub(super) fn relay_urls(&self) -> Result<Vec<Url>> {
        ensure!(!self.relays.is_empty(), "a beacon needs at least one relay; name one");
        self.relays.iter().map(|url| http::parse_url(url, "a beacon's relay")).collect()
    }

    /// Fails with [`BeaconError::NotLocal`] if it is the local beacon and `chain` is not a local chain.
    pub async fn check_chain(&self, chain: &Chain) -> Result<()> {
        ensure!(
            !self.is_local() || is_local_chain(chain).await?,
            BeaconError::NotLocal { chain_id: chain.id() }
        );
        Ok(())
    }
}

/// Whether the node has a development chain's id and answers a development node's method. Its URL
/// proves nothing, since a loopback port can lead anywhere.
pub async fn is_local_chain(chain: &Chain) -> Result<bool> {
    Ok(LOCAL_CHAIN_IDS.contains(&chain.id())
        && if_answered(chain.request::<bool>("anvil_getAutomine", [(); 0]).await)?.is_some())
}

impl TryFrom<Stored> for BeaconSettings {
    type Error = anyhow::Error;

    fn try_from(stored: Stored) -> Result<Self> {
        let Stored { scheme, hash, public_key, genesis_time, period, relays } = stored;
        ensure!(
            scheme == SCHEME,
            "the beacon's scheme is {}, and this program knows only {SCHEME}",
            printable(&scheme, 40)
        );
        Self::new(Network::new(hash.0, &public_key.0, genesis_time, period)?, relays)
    }
}

impl From<BeaconSettings> for Stored {
    fn from(BeaconSettings { network, relays }: BeaconSettings) -> Self {
        Self {
            scheme: SCHEME.to_owned(),
            hash: network.hash().into(),
            public_key: network.public_key().into(),
            genesis_time: network.genesis_time(),
            period: network.period(),
            relays,
        }
    }
}

/// Names the network and the relays' hosts.
impl fmt::Display for BeaconSettings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.network == Network::quicknet() {
            f.write_str("drand's quicknet")?;
        } else if self.is_local() {
            f.write_str("the local beacon")?;
        } else {
            write!(f, "the drand network {:x}", FixedBytes(self.network.hash()))?;
        }
        let hosts: Vec<_> = self.relay_urls().unwrap_or_default().iter().map(http::host).collect();
        write!(f, ", from {}", hosts.join(", "))
    }
}
