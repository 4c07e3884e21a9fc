//! Keeping a Stylus program from expiring.

use alloy::primitives::{U256, keccak256};
use anyhow::{Context, Result};

use super::Keeper;
use crate::arbitrum::{self, ARB_WASM, ArbWasm};
use crate::chain::Call;
use crate::deployment::Edition;

/// A program lives 365 days. Renewing costs a data fee, so it is left until this many remain.
const RENEW_WITHIN_DAYS: u64 = 90;
/// Sent to cover the data fee, which is far less. ArbWasm returns the rest.
const FEE_ALLOWANCE: u64 = 10_000_000_000_000_000;

impl Keeper {
    /// Renews a Stylus exchange that has under 90 days left, or activates it again if it has expired.
    /// Returns whether it sent anything.
    pub async fn keep_alive(&self) -> Result<bool> {
        let (chain, deployment) = (self.exchange.chain(), self.exchange.deployment());
        if deployment.edition != Edition::Stylus {
            return Ok(false);
        }
        let program = deployment.address;
        let call = match arbitrum::time_left(chain, program).await? {
            0 => Call::new(ARB_WASM, ArbWasm::activateProgramCall { program }),
            seconds if seconds < RENEW_WITHIN_DAYS * 86_400 => {
                let codehash = keccak256(chain.code(program).await?);
                Call::new(ARB_WASM, ArbWasm::codehashKeepaliveCall { codehash })
            }
            _ => return Ok(false),
        };
        let half_balance = chain.balance(self.sender.address()).await? / U256::from(2);
        let call = call.with_value(half_balance.min(U256::from(FEE_ALLOWANCE)));
        self.sender.send(call).await.context("could not keep the Stylus program alive")?;
        self.exchange.progress().step("renewed the Stylus program");
        Ok(true)
    }
}
