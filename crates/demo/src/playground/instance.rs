//! The playground's exchange: WETH for USDC, around 1,540.

use alloy::signers::local::PrivateKeySigner;
use anyhow::{Context, Result};
use fairtradex_deploy as deploy;
use fairtradex_protocol::abi::Params;
use fairtradex_sdk::chain::{Chain, Sender};
use fairtradex_sdk::deployment::{Deployment, Edition};
use fairtradex_sdk::exchange::Exchange;
use fairtradex_sdk::faucet;
use fairtradex_sdk::progress::Progress;

use super::options::Options;

/// The atoms of one quote token.
pub const USDC: u128 = 1_000_000;
/// The atoms of a thousandth of the base token, or of the native coin.
pub const MILLI_ETHER: u128 = 1_000_000_000_000_000;

/// Deploys two test tokens and an exchange for them. The amounts are those of `deploy/devnet.toml`.
pub async fn deploy(chain: &Chain, options: &Options) -> Result<Deployment> {
    let Options { edition, commit_window, .. } = *options;
    let key = options.prover.verifying_key();
    let signer = fairtradex_devnet::accounts().first().context("the chain has no account")?.clone();
    let deployer = Sender::new(chain.clone(), signer);
    let params = Params {
        base: deploy::test_token(&deployer, "Test ether", "WETH", 18).await?.address,
        quote: deploy::test_token(&deployer, "Test dollar", "USDC", 6).await?.address,
        // A tick is a cent.
        tickNumerator: 1,
        tickDenominator: 100_000_000_000_000,
        clientEscrow: 10_000 * USDC,
        maxSell: 6_500 * MILLI_ETHER,
        minNotional: 100_000 * USDC,
        makerEscrow: 200_000 * USDC,
        relayerFee: MILLI_ETHER,
        resolverFee: MILLI_ETHER / 2,
        noteFee: MILLI_ETHER / 10,
        commitWindow: commit_window,
        // Envelopes open 15 s into it, or halfway for those who stay, and keepers need time after that.
        revealWindow: commit_window.saturating_mul(3),
        graceWindow: 15,
        graceBlocks: 2,
    };
    let deployment =
        deploy::exchange(&deployer, edition, &params, key, &Progress::default()).await?;
    if edition == Edition::Stylus {
        deploy::cache_program(&deployer, deployment.address).await?;
    }
    Ok(deployment)
}

/// A new account that the faucet has funded. The chain's well-known accounts are left to the user.
pub async fn funded_account(exchange: &Exchange) -> Result<Sender> {
    let sender = Sender::new(exchange.chain().clone(), PrivateKeySigner::random());
    top_up(exchange, &sender).await.map(|()| sender)
}

pub async fn top_up(exchange: &Exchange, account: &Sender) -> Result<()> {
    faucet::fund(exchange.chain(), exchange.deployment(), account.address()).await.map(drop)
}
