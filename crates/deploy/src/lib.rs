//! Deploying an exchange, of either edition, and test tokens for it.
//!
//! [`exchange`] only sends the transactions. A [`Job`] sends the same ones from a parameter file, after
//! checking and costing them, and can be resumed.

mod builder;
mod config;
mod contract;
mod job;
mod journal;
mod link;
mod local;
mod program;
mod solidity;
mod stylus;

use alloy::sol_types::SolError;
use anyhow::Result;
use fairtradex_auction::{MAX_AMOUNT, MAX_ORDERS, Tick};
use fairtradex_circuits::VerifyingKey;

use crate::abi::IFairTraDEX::{InvalidParams, ParamRule};
use crate::abi::Params;
use crate::chain::{ChainError, Sender};
use crate::deployment::{Deployment, Edition};
use crate::progress::Progress;
use crate::token::Token;
use builder::Builder;
use journal::Journal;

pub use config::Config;
pub use job::{Job, Plan, Step};
pub use link::{Artifact, Link};
pub(crate) use local::ensure_can_fund;
pub use local::{cache_program, fund, is_local, mint};
pub use program::{Program, creation_code};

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
    Ok(builder.exchange(base, quote, params.clone(), key).await?.deployment)
}

/// Creates an ERC-20 token that anyone can [`mint`].
pub async fn test_token(sender: &Sender, name: &str, symbol: &str, decimals: u8) -> Result<Token> {
    let journal = Journal::begin(sender, Edition::Solidity).await?;
    Builder::sending(sender, &journal, &Progress::default())
        .await?
        .test_token(name, symbol, decimals)
        .await
}

/// Checks the rules that the constructor would, as far as they need no chain.
///
/// # Errors
/// With the [`ChainError`] that the constructor's refusal would be.
pub fn check_params(params: &Params) -> Result<()> {
    let p = params;
    let amounts = [p.clientEscrow, p.maxSell, p.minNotional, p.makerEscrow];
    let rules = [
        (ParamRule::Tokens, p.base != p.quote),
        (ParamRule::Tick, Tick::new(p.tickNumerator, p.tickDenominator).is_some()),
        (ParamRule::Amounts, amounts.iter().all(|amount| (1..=MAX_AMOUNT).contains(amount))),
        (ParamRule::MakerEscrow, p.makerEscrow / 2 >= p.minNotional),
        (ParamRule::RoundSize, p.max_orders() as usize <= MAX_ORDERS),
        (
            ParamRule::Windows,
            ![p.commitWindow, p.revealWindow, p.graceWindow, p.graceBlocks].contains(&0),
        ),
    ];
    match rules.into_iter().find(|(_, holds)| !holds) {
        Some((rule, _)) => {
            Err(ChainError::Reverted(InvalidParams { rule }.abi_encode().into()).into())
        }
        None => Ok(()),
    }
}
