//! Keeping a Stylus program from expiring.

use alloy::primitives::{U256, keccak256};
use anyhow::{Context, Result};

use crate::arbitrum::{self, ARB_WASM, ArbWasm};
use crate::chain::{Call, Sender};
use crate::deployment::{Deployment, Edition};
use crate::progress::{Fields, Progress};

/// A program lives 365 days. Renewing costs a data fee, so it is left until this many remain.
const RENEW_WITHIN_DAYS: u64 = 90;
/// 0.01 of the native coin, sent to cover the data fee, which is far less. ArbWasm returns the rest.
const FEE_ALLOWANCE: u64 = 10_000_000_000_000_000;

/// Renews a Stylus exchange that has under 90 days left, or activates it again if it has expired.
/// It needs no [`Exchange`](crate::exchange::Exchange), since an expired program answers no call.
pub async fn keep_alive(
    deployment: &Deployment,
    sender: &Sender,
    progress: &Progress,
) -> Result<()> {
    let (chain, program) = (sender.chain(), deployment.address);
    if deployment.edition != Edition::Stylus {
        return Ok(());
    }
    let call = match arbitrum::time_left(chain, program).await? {
        0 => Call::new(ARB_WASM, ArbWasm::activateProgramCall { program }),
        seconds if seconds < RENEW_WITHIN_DAYS * 86_400 => {
            let codehash = keccak256(chain.code(program).await?);
            Call::new(ARB_WASM, ArbWasm::codehashKeepaliveCall { codehash })
        }
        _ => return Ok(()),
    };
    let half_balance = chain.balance(sender.address()).await? / U256::from(2);
    let call = call.with_value(half_balance.min(U256::from(FEE_ALLOWANCE)));
    let receipt = sender.send(call).await.context("could not keep the Stylus program alive")?;
    let fields = Fields::default().step("keep_alive").transaction(receipt.transaction_hash);
    progress.about(fields).step("renewed the Stylus program");
    Ok(())
}
