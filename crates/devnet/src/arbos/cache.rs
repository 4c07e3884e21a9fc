//! ArbWasmCache. On this chain there is no auction for room: every account manages the cache.

use alloy::primitives::{Address, B256};
use alloy::sol_types::SolValue;

use super::abi::ArbWasm::ProgramNeedsUpgrade;
use super::abi::ArbWasmCache::{ArbWasmCacheCalls as Calls, UpdateProgramCache};
use super::activation::Activation;
use super::call::{READ_GAS, Revert, WRITE_GAS, allow, charge, code_hash, emit};
use crate::frame::Frame;

pub fn run(frame: &mut Frame, call: Calls) -> Result<Vec<u8>, Revert> {
    charge(frame, READ_GAS)?;
    match call {
        Calls::cacheProgram(call) => {
            let codehash = code_hash(frame, call.program)?;
            Activation::find(frame.ctx, codehash).ok_or(ProgramNeedsUpgrade {
                version: 0,
                stylusVersion: frame.ctx.chain.stylus_version,
            })?;
            Activation::live(frame.ctx, codehash)?;
            set_cached(frame, codehash, true).map(|()| Vec::new())
        }
        Calls::evictCodehash(call) => set_cached(frame, call.codehash, false).map(|()| Vec::new()),
        Calls::codehashIsCached(call) => {
            let activation = Activation::find(frame.ctx, call.codehash);
            Ok(activation.is_some_and(|activation| activation.cached).abi_encode())
        }
        Calls::isCacheManager(_) => Ok(true.abi_encode()),
        Calls::allCacheManagers(_) => Ok(Vec::<Address>::new().abi_encode()),
    }
}

fn set_cached(frame: &mut Frame, codehash: B256, cached: bool) -> Result<(), Revert> {
    allow(frame, !frame.is_static())?;
    let activation = Activation::find(frame.ctx, codehash);
    let Some(activation) = activation.filter(|activation| activation.cached != cached) else {
        return Ok(());
    };
    charge(frame, WRITE_GAS)?;
    Activation { cached, ..activation }.save(frame.ctx, codehash);
    emit(frame, &UpdateProgramCache { manager: frame.caller(), codehash, cached })
}
