//! What is done only on a chain whose money is worthless.

use alloy::primitives::{Address, U256, keccak256, utils::Unit};
use anyhow::{Context, Result, ensure};
use fairtradex_sdk::arbitrum::{ARB_WASM_CACHE, ArbWasmCache};
use fairtradex_sdk::beacon::is_local_chain;
use fairtradex_sdk::chain::{Call, Chain, Sender};
use fairtradex_sdk::deployment::Deployment;
use fairtradex_sdk::token::Token;

use crate::error::DeployError;

/// Recipients in one transaction: under 7M gas.
const MINT_CHUNK: usize = 256;
/// A funded account can make markets for some time: it has this many maker's escrows in each token.
const FUNDED_ESCROWS: u64 = 10;
const FUNDED_ETHER: u64 = 10;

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
    let (chain, params) = (sender.chain(), &deployment.params);
    ensure_can_fund(chain).await?;
    let quote = U256::from(params.makerEscrow) * U256::from(FUNDED_ESCROWS);
    let base = quote * U256::from(params.maxSell) / U256::from(params.clientEscrow);
    let native = U256::from(FUNDED_ETHER) * Unit::ETHER.wei();

    let mut holdings = Vec::new();
    for (token, wanted) in deployment.assets().into_iter().zip([quote, base, native]) {
        let held = token.balance(chain, account).await?;
        match wanted.saturating_sub(held) {
            U256::ZERO => {}
            lack if token.address.is_zero() => drop(sender.send(Call::pay(account, lack)).await?),
            lack => mint(sender, &token, &[account], lack).await?,
        }
        holdings.push((token, held.max(wanted)));
    }
    Ok(holdings)
}

/// Fails with [`DeployError::NotLocal`] unless [`fund`] may be used on `chain`.
pub async fn ensure_can_fund(chain: &Chain) -> Result<()> {
    ensure!(is_local_chain(chain).await?, DeployError::NotLocal { chain_id: chain.id() });
    Ok(())
}
