//! Which programs are active. This lives in ArbWasm's storage, so it reverts like any other state.

use std::sync::Arc;

use alloy::primitives::{B256, U256};
use revm::context::JournalTr;

use super::abi::ArbWasm::{ProgramExpired, ProgramNeedsUpgrade, ProgramNotActivated};
use super::addresses::ARB_WASM;
use super::call::Revert;
use crate::context::Context;
use crate::stylus::Module;

pub const DAY: u64 = 24 * HOUR;
pub const EXPIRY_DAYS: u16 = 365;
const HOUR: u64 = 3600;

/// The record of an activated code hash.
pub struct Activation {
    pub module: Arc<Module>,
    pub cached: bool,
    pub(super) module_hash: B256,
    /// The hour of the activation, or of the last keepalive.
    pub(super) hour: u64,
    /// The version of Stylus that it was activated for.
    pub(super) version: u16,
}

impl Activation {
    /// The record of a code hash, expired or not.
    pub(super) fn find(ctx: &mut Context, code_hash: B256) -> Option<Self> {
        let [module_slot, status_slot] = slots(code_hash);
        let module_hash = load(ctx, module_slot).into();
        let module = ctx.chain.modules().get(&module_hash).cloned()?;
        let [hour, cached, version, _] = load(ctx, status_slot).into_limbs();
        Some(Self { module, cached: cached != 0, module_hash, hour, version: version as u16 })
    }

    /// The record of a program that can be called.
    pub fn live(ctx: &mut Context, code_hash: B256) -> Result<Self, Revert> {
        let activation = Self::find(ctx, code_hash).ok_or(ProgramNotActivated {})?;
        let (version, current) = (activation.version, ctx.chain.stylus_version);
        if version != current {
            return Err(ProgramNeedsUpgrade { version, stylusVersion: current }.into());
        }
        let age = activation.age(ctx);
        if age > u64::from(EXPIRY_DAYS) * DAY {
            return Err(ProgramExpired { ageInSeconds: age }.into());
        }
        Ok(activation)
    }

    pub(super) fn age(&self, ctx: &Context) -> u64 {
        now(ctx).saturating_sub(self.hour.saturating_mul(HOUR))
    }

    pub(super) fn save(&self, ctx: &mut Context, code_hash: B256) {
        let [module_slot, status_slot] = slots(code_hash);
        store(ctx, module_slot, self.module_hash.into());
        store(
            ctx,
            status_slot,
            U256::from_limbs([self.hour, self.cached.into(), self.version.into(), 0]),
        );
    }
}

pub fn this_hour(ctx: &Context) -> u64 {
    now(ctx) / HOUR
}

/// The fee in wei for keeping machine code, whose price grows exponentially with recent demand.
pub fn data_fee(ctx: &mut Context, bytes: u64) -> U256 {
    const DEMAND_SLOT: U256 = U256::ZERO;
    // Nitro's figures: demand drains by a terabyte a year, and 5 MB cost about a dollar.
    const DRAIN_PER_SECOND: u64 = 34_865;
    const MIN_WEI_PER_BYTE: u64 = 82_928_201;
    const INERTIA: u64 = 21_360_419;
    const ONE: u64 = 10_000;

    let [demand, updated, ..] = load(ctx, DEMAND_SLOT).into_limbs();
    let drained = now(ctx).saturating_sub(updated).saturating_mul(DRAIN_PER_SECOND);
    let demand = demand.saturating_sub(drained).saturating_add(bytes).min(u32::MAX.into());
    store(ctx, DEMAND_SLOT, U256::from_limbs([demand, now(ctx), 0, 0]));

    // Twelve terms of the series for e^x, in basis points.
    let x = ONE * demand / INERTIA;
    let growth = (1..=12).rev().fold(ONE, |sum, term| ONE + sum.saturating_mul(x) / (term * ONE));
    U256::from(MIN_WEI_PER_BYTE) * U256::from(growth) / U256::from(ONE) * U256::from(bytes)
}

fn now(ctx: &Context) -> u64 {
    ctx.block.timestamp.saturating_to()
}

fn slots(code_hash: B256) -> [U256; 2] {
    let first = U256::from_be_bytes(code_hash.0);
    [first, first.wrapping_add(U256::ONE)]
}

fn load(ctx: &mut Context, slot: U256) -> U256 {
    let Ok(_) = ctx.journaled_state.load_account(ARB_WASM);
    let Ok(load) = ctx.journaled_state.sload(ARB_WASM, slot);
    load.data
}

/// Writes a slot of the account that [`load`] has brought in.
fn store(ctx: &mut Context, slot: U256, value: U256) {
    ctx.journaled_state.touch_account(ARB_WASM);
    let Ok(_) = ctx.journaled_state.sstore(ARB_WASM, slot, value);
}
