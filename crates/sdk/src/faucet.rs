//! Test tokens and gas money, on a local chain.

use alloy::primitives::{Address, U256, utils::Unit};
use alloy::signers::local::PrivateKeySigner;
use anyhow::{Context, Result, ensure};
use serde::de::IgnoredAny;

use crate::beacon::is_local_chain;
use crate::chain::{Call, Chain, Sender};
use crate::deployment::Deployment;
use crate::error::Error;
use crate::token::Token;

/// A funded account can make markets for some time: it has this many maker's escrows in each token.
const FUNDED_ESCROWS: u64 = 10;
const FUNDED_ETHER: u64 = 10;

alloy::sol! {
    function mint(address to, uint256 amount);
}

/// Tops `account` up with enough to trade and make markets, and returns what it then holds. It needs no
/// key: the node gives a throw-away account the money, so calls never compete for a nonce.
///
/// # Errors
/// [`Error::NotLocal`], or if a token is not one that anyone can mint.
pub async fn fund(
    chain: &Chain,
    deployment: &Deployment,
    account: Address,
) -> Result<Vec<(Token, U256)>> {
    ensure_local(chain).await?;
    let payer = Sender::new(chain.clone(), PrivateKeySigner::random());
    let money = U256::from(10 * FUNDED_ETHER) * Unit::ETHER.wei();
    chain.request::<IgnoredAny>("anvil_setBalance", (payer.address(), money)).await?;
    fund_from(&payer, deployment, account).await
}

/// As [`fund`], with `payer` sending the transactions and the gas money.
pub async fn fund_from(
    payer: &Sender,
    deployment: &Deployment,
    account: Address,
) -> Result<Vec<(Token, U256)>> {
    let (chain, params) = (payer.chain(), &deployment.params);
    ensure_local(chain).await?;
    ensure!(!account.is_zero(), "the zero address cannot be funded; name an account");
    let quote = U256::from(params.makerEscrow) * U256::from(FUNDED_ESCROWS);
    let base = quote * U256::from(params.maxSell) / U256::from(params.clientEscrow.max(1));
    let native = U256::from(FUNDED_ETHER) * Unit::ETHER.wei();

    let mut holdings = Vec::new();
    for (token, wanted) in deployment.assets().into_iter().zip([quote, base, native]) {
        let held = token.balance(chain, account).await?;
        match wanted.saturating_sub(held) {
            U256::ZERO => {}
            lack if token.address.is_zero() => drop(payer.send(Call::pay(account, lack)).await?),
            amount => {
                let minted = payer.send(Call::new(token.address, mintCall { to: account, amount }));
                minted.await.with_context(|| {
                    format!("could not mint {}; check that it is a test token", token.symbol)
                })?;
            }
        }
        holdings.push((token, held.max(wanted)));
    }
    Ok(holdings)
}

async fn ensure_local(chain: &Chain) -> Result<()> {
    ensure!(is_local_chain(chain).await?, Error::NotLocal { chain_id: chain.id() });
    Ok(())
}
