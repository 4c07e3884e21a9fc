//! Deploying an exchange, of either edition, and test tokens for it.
//!
//! [`exchange`] only sends the transactions. A [`Job`] sends the same ones from a parameter file, after
//! checking and costing them, and can be resumed.

mod beacon;
mod builder;
mod config;
mod contract;
mod edition;
mod error;
mod explorer;
mod job;
mod journal;
mod link;
mod local;
mod own_build;
mod packaging;
mod params;
mod program;
mod solidity;
mod stylus;

use anyhow::Result;
use fairtradex_circuits::VerifyingKey;
use fairtradex_protocol::abi::Params;
use fairtradex_sdk::chain::Sender;
use fairtradex_sdk::deployment::{Deployment, Edition};
use fairtradex_sdk::progress::Progress;
use fairtradex_sdk::token::Token;

use builder::Builder;
use journal::Journal;

pub use builder::Step;
pub use config::Config;
pub use error::DeployError;
pub use fairtradex_sdk::beacon::is_local_chain as is_local;
pub use fairtradex_sdk::verify::creation_code;
pub use job::{Job, Plan};
pub use link::{Artifact, Link};
pub use local::{cache_program, ensure_can_fund, fund, mint};
pub use own_build::StylusBuild;
pub use params::check_params;
pub use program::Program;

/// Deploys an exchange of the latest version, whose proofs are checked with `key`. It does not ask
/// whether that key is safe.
pub async fn exchange(
    sender: &Sender,
    edition: Edition,
    params: &Params,
    key: &VerifyingKey,
    progress: &Progress,
) -> Result<Deployment> {
    check_params(params)?;
    let base = Token::fetch(sender.chain(), params.base, "BASE").await?;
    let quote = Token::fetch(sender.chain(), params.quote, "QUOTE").await?;
    let journal = Journal::begin(sender, edition).await?;
    let mut builder = Builder::sending(sender, &journal, progress).await?;
    Ok(builder.exchange(base, quote, params.clone(), key, stylus::PROGRAM).await?.deployment)
}

/// Creates an ERC-20 token that anyone can [`mint`].
pub async fn test_token(sender: &Sender, name: &str, symbol: &str, decimals: u8) -> Result<Token> {
    let journal = Journal::begin(sender, Edition::Solidity).await?;
    Builder::sending(sender, &journal, &Progress::default())
        .await?
        .test_token(name, symbol, decimals)
        .await
}
