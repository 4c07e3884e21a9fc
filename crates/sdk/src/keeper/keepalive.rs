//! Keeping a Stylus program from expiring.

use alloy::primitives::{U256, keccak256};
use anyhow::{Context, Result};

use crate::arbitrum::{self, ACTIVATION_GAS, ARB_WASM, ArbWasm, DATA_FEE_ALLOWANCE, ProgramState};
use crate::chain::{Call, Sender};
use crate::deployment::{Deployment, Edition};
use crate::error::Error;
use crate::progress::{Fields, Progress};

/// A program lives 365 days. Renewing costs a data fee, so it is left until this many remain.
const RENEW_WITHIN_DAYS: u64 = 90;

/// Renews a Stylus exchange that has under 90 days left, or activates it again if it has expired or the
/// chain has a new version of Stylus. It needs no [`Exchange`](crate::exchange::Exchange), since a stopped
/// program answers no call.
///
/// # Errors
/// [`Error::ActivationsPaused`] or [`Error::NoProgram`], with nothing sent.
pub async fn keep_alive(
    deployment: &Deployment,
    sender: &Sender,
    progress: &Progress,
) -> Result<()> {
    let (chain, program) = (sender.chain(), deployment.address);
    if deployment.edition != Edition::Stylus {
        return Ok(());
    }
    let state = ProgramState::of(chain, program).await?;
    let renews = match state {
        ProgramState::Active { seconds_left } if seconds_left >= RENEW_WITHIN_DAYS * 86_400 => {
            return Ok(());
        }
        state => matches!(state, ProgramState::Active { .. }),
    };
    let value = (chain.balance(sender.address()).await? / U256::from(2)).min(DATA_FEE_ALLOWANCE);
    let (receipt, done) = if renews {
        let codehash = keccak256(chain.code(program).await?);
        let call = Call::new(ARB_WASM, ArbWasm::codehashKeepaliveCall { codehash });
        let sent = sender.send_repeatable(call.with_value(value)).await;
        (sent.context("could not keep the Stylus program alive")?, "renewed the Stylus program")
    } else {
        // An activation cannot be simulated, and one that a pause refuses loses all its gas.
        let Err(stopped) = arbitrum::check_program(chain, program).await else { return Ok(()) };
        let Some(Error::ProgramExpired { .. } | Error::ProgramNeedsUpgrade { .. }) =
            stopped.downcast_ref()
        else {
            return Err(stopped);
        };
        let call = Call::new(ARB_WASM, ArbWasm::activateProgramCall { program });
        let sent = sender.send_unsimulated(call.with_value(value), ACTIVATION_GAS).await;
        // Another keeper may have been first.
        if sent.is_err() && arbitrum::time_left(chain, program).await? > 0 {
            return Ok(());
        }
        let receipt = sent.context("could not activate the Stylus program again")?;
        (receipt, "activated the Stylus program again")
    };
    let fields = Fields::default().step("keep_alive").transaction(receipt.transaction_hash);
    progress.about(fields).step(done);
    Ok(())
}
