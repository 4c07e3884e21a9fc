//! What is done only on a chain whose money is worthless.

use alloy::primitives::{Address, U256, keccak256};
use anyhow::{Context, Result, ensure};
use fairtradex_sdk::arbitrum::{ARB_WASM_CACHE, ArbWasmCache};
use fairtradex_sdk::beacon::is_local_chain;
use fairtradex_sdk::chain::{Call, Chain, Sender};
use fairtradex_sdk::deployment::Deployment;
use fairtradex_sdk::faucet;
use fairtradex_sdk::token::Token;

use crate::error::DeployError;

/// Recipients in one transaction: under 7M gas.
const MINT_CHUNK: usize = 256;

alloy::sol! {
    function mintMany(address[] recipients, uint256 amount);
}

/// Mints `amount` atoms of a [`test_token`](super::test_token) to each of `recipients`.
pub async fn mint(
    sender: &Sender,
    token: &Token,
    recipients: &[Address],
    amount: U256,
) -> Result<()> {
    for recipients in recipients.chunks(MINT_CHUNK) {
        let call =
            Call::new(token.address, mintManyCall { recipients: recipients.to_vec(), amount });
        let minted = sender.send(call).await;
        minted.with_context(|| {
            format!("could not mint {}; check that it is a test token", token.symbol)
        })?;
    }
    Ok(())
}

/// Caches a Stylus program, which makes every call cheaper. Only the devnet lets any account do so.
pub async fn cache_program(sender: &Sender, program: Address) -> Result<()> {
    let codehash = keccak256(sender.chain().code(program).await?);
    if sender.chain().read(ARB_WASM_CACHE, ArbWasmCache::codehashIsCachedCall { codehash }).await? {
        return Ok(());
    }
    let call = Call::new(ARB_WASM_CACHE, ArbWasmCache::cacheProgramCall { program });
    sender.send(call).await.map(drop).context("could not cache the Stylus program")
}

/// Tops `account` up with test tokens and gas money, enough to trade and make markets. Returns what it
/// then holds.
pub async fn fund(
    sender: &Sender,
    deployment: &Deployment,
    account: Address,
) -> Result<Vec<(Token, U256)>> {
    ensure_can_fund(sender.chain()).await?;
    faucet::fund_from(sender, deployment, account).await
}

/// Fails with [`DeployError::NotLocal`] unless [`fund`] may be used on `chain`.
pub async fn ensure_can_fund(chain: &Chain) -> Result<()> {
    ensure!(is_local_chain(chain).await?, DeployError::NotLocal { chain_id: chain.id() });
    Ok(())
}
