//! The file that names one exchange. Deploying writes it, and everything else starts from it.

use std::fmt;
#[cfg(not(target_family = "wasm"))]
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use alloy::primitives::{Address, B256};
use anyhow::{Context, Result, ensure};
use fairtradex_auction::Tick;
use fairtradex_protocol::abi::Params;
use fairtradex_protocol::encoding::Domain;
use fairtradex_protocol::text::decimal;
use fairtradex_protocol::units::Scale;
use serde::{Deserialize, Serialize};

use crate::beacon::BeaconSettings;
use crate::chain::Chain;
use crate::error::Error;
#[cfg(not(target_family = "wasm"))]
use crate::files;
use crate::format::{self, Versioned};
use crate::token::Token;
use crate::version::Version;

pub use fairtradex_protocol::proving_key::{KeyOrigin, key_hash};

/// The version 1 exchanges that this process has read about or connected to. A [`Deployment`] has no
/// field for its version, and this is how [`Versioned::save`] knows not to mark one of them as later.
static VERSION_1: Mutex<Vec<(Domain, Params)>> = Mutex::new(Vec::new());

/// The beacons of the files that this process has read, which [`Versioned::save`] keeps in the same way.
static BEACONS: Mutex<Vec<(Domain, BeaconSettings)>> = Mutex::new(Vec::new());

/// The two implementations of the contract.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub enum Edition {
    /// Rust, for Arbitrum Stylus
    Stylus,
    /// Solidity, for any EVM chain
    Solidity,
}

/// One exchange on one chain.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Deployment {
    /// The chain's EIP-155 id.
    pub chain_id: u64,
    /// Which contract is deployed.
    pub edition: Edition,
    /// The exchange's address.
    pub address: Address,
    /// No event of the exchange is older than this block.
    pub first_block: u64,
    /// The [`key_hash`] of its verifying key.
    pub key_hash: B256,
    /// The token that sells spend.
    pub base: Token,
    /// The token that buys spend.
    pub quote: Token,
    /// The parameters, in atoms.
    #[serde(with = "StoredParams")]
    pub params: Params,
}

/// A deployment file. Its version is its exchange's, so that a program too old for that exchange refuses
/// the file instead of committing an order that it could not reveal.
#[derive(Clone, Debug, PartialEq)]
pub struct DeploymentFile {
    /// The version of the exchange, as the file states it.
    pub version: Version,
    /// The exchange.
    pub deployment: Deployment,
    /// What its envelopes are encrypted to. Without one, everyone stays until their reveal.
    pub beacon: Option<BeaconSettings>,
}

/// What a deployment file holds beside its version.
#[derive(Serialize, Deserialize)]
struct Contents {
    #[serde(flatten)]
    deployment: Deployment,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    beacon: Option<BeaconSettings>,
}

impl Versioned for Contents {
    const KIND: &'static str = Deployment::KIND;
    const VERSION: u32 = Deployment::VERSION;
    const CURE: &'static str = Deployment::CURE;

    fn migrate(from: u32, fields: &mut serde_json::Value) -> Result<()> {
        Deployment::migrate(from, fields)
    }
}

impl DeploymentFile {
    /// Reads a file of any version that this program serves.
    #[cfg(not(target_family = "wasm"))]
    pub fn load(path: &Path) -> Result<Self> {
        Self::parse(&path.display().to_string(), &files::read_text(path)?)
    }

    /// Reads the `text` of such a file, which errors call `name`.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        // First without the beacon, since an error inside a flattened struct cannot name its line.
        let (number, deployment) = format::decode::<Deployment>(name, text)?;
        let (_, Contents { beacon, .. }) = format::decode(name, text)?;
        let version = Version::from_number(number).context("the file's version is unknown")?;
        deployment.remember(version);
        let mut beacons = BEACONS.lock().unwrap_or_else(PoisonError::into_inner);
        beacons.retain(|(domain, _)| *domain != deployment.domain());
        beacons.extend(beacon.clone().map(|beacon| (deployment.domain(), beacon)));
        Ok(Self { version, deployment, beacon })
    }

    /// Writes the file, atomically.
    #[cfg(not(target_family = "wasm"))]
    pub fn save(&self, path: &Path) -> Result<()> {
        let Self { deployment, beacon, .. } = self.clone();
        files::write(
            path,
            format::encode(&Contents { deployment, beacon }, self.version.number())?.as_bytes(),
        )
    }

    /// Fails unless the file states the version that its exchange `answered` on the chain.
    pub fn check_version(&self, answered: Version) -> Result<()> {
        ensure!(
            self.version == answered,
            Error::WrongVersion {
                address: self.deployment.address,
                stated: self.version,
                answered
            }
        );
        Ok(())
    }
}

/// For programs that need not know the version. [`DeploymentFile`] states it.
impl Versioned for Deployment {
    const KIND: &'static str = "deployment file";
    const VERSION: u32 = Version::LATEST.number();
    const CURE: &'static str = "use the file that was written when the exchange was deployed";

    /// Versions 1 and 2 have the same fields.
    fn migrate(_from: u32, _fields: &mut serde_json::Value) -> Result<()> {
        Ok(())
    }

    #[cfg(not(target_family = "wasm"))]
    fn load(path: &Path) -> Result<Self> {
        Ok(DeploymentFile::load(path)?.deployment)
    }

    /// Writes the version that this deployment was loaded or connected as, and otherwise the latest, and
    /// the beacon that it was loaded with.
    #[cfg(not(target_family = "wasm"))]
    fn save(&self, path: &Path) -> Result<()> {
        let known = VERSION_1.lock().unwrap_or_else(PoisonError::into_inner);
        let is_old = known.contains(&(self.domain(), self.params.clone()));
        drop(known);
        let version = if is_old { Version::V1 } else { Version::LATEST };
        let beacons = BEACONS.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let beacon = beacons.into_iter().find(|(domain, _)| *domain == self.domain());
        DeploymentFile { version, deployment: self.clone(), beacon: beacon.map(|(_, it)| it) }
            .save(path)
    }
}

impl Deployment {
    /// What every hash for this exchange starts with.
    pub fn domain(&self) -> Domain {
        Domain { chain_id: self.chain_id, exchange: self.address }
    }

    /// Fails unless it is on `chain`.
    pub fn check_chain(&self, chain: &Chain) -> Result<()> {
        ensure!(
            chain.id() == self.chain_id,
            Error::WrongChain { expected: self.chain_id, served: chain.id() }
        );
        Ok(())
    }

    /// How its prices and amounts are written.
    pub fn scale(&self) -> Result<Scale> {
        let tick = Tick::new(self.params.tickNumerator, self.params.tickDenominator);
        let tick = tick.context("the deployment's tick is out of range")?;
        Ok(Scale::new(tick, self.base.decimals, self.quote.decimals))
    }

    /// Everything that the exchange pays out: quote, base and the native coin.
    pub fn assets(&self) -> [Token; 3] {
        [self.quote.clone(), self.base.clone(), Token::native()]
    }

    /// A name for files about this exchange.
    pub fn file_stem(&self) -> String {
        format!("{}-{:#x}", self.chain_id, self.address)
    }

    /// Notes this exchange's version, for [`Versioned::save`].
    pub(crate) fn remember(&self, version: Version) {
        let mut known = VERSION_1.lock().unwrap_or_else(PoisonError::into_inner);
        let exchange = (self.domain(), self.params.clone());
        known.retain(|other| *other != exchange);
        known.extend((version == Version::V1).then_some(exchange));
    }
}

impl fmt::Display for Edition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Stylus => "Stylus",
            Self::Solidity => "Solidity",
        })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Params")]
#[allow(non_snake_case)]
struct StoredParams {
    base: Address,
    quote: Address,
    #[serde(rename = "tick_numerator", with = "decimal")]
    tickNumerator: u128,
    #[serde(rename = "tick_denominator", with = "decimal")]
    tickDenominator: u128,
    #[serde(rename = "client_escrow", with = "decimal")]
    clientEscrow: u128,
    #[serde(rename = "max_sell", with = "decimal")]
    maxSell: u128,
    #[serde(rename = "min_notional", with = "decimal")]
    minNotional: u128,
    #[serde(rename = "maker_escrow", with = "decimal")]
    makerEscrow: u128,
    #[serde(rename = "relayer_fee", with = "decimal")]
    relayerFee: u128,
    #[serde(rename = "resolver_fee", with = "decimal")]
    resolverFee: u128,
    #[serde(rename = "note_fee", with = "decimal")]
    noteFee: u128,
    #[serde(rename = "commit_window")]
    commitWindow: u32,
    #[serde(rename = "reveal_window")]
    revealWindow: u32,
    #[serde(rename = "grace_window")]
    graceWindow: u32,
    #[serde(rename = "grace_blocks")]
    graceBlocks: u32,
}
