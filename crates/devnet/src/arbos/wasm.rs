//! ArbWasm: activation, keepalive, and questions about programs and prices.

use std::fmt::Display;
use std::sync::Arc;

use alloy::primitives::{Address, B256, Bytes, U256, keccak256};
use alloy::sol_types::{self, SolValue};
use revm::context::JournalTr;

use super::abi::ArbWasm::{self, ArbWasmCalls as Calls};
use super::activation::{self, Activation, DAY, EXPIRY_DAYS};
use super::addresses::ARB_WASM;
use super::call::{READ_GAS, Revert, WRITE_GAS, allow, charge, code_hash, emit, forfeit};
use crate::context::{BLOCK_CACHE_SIZE, Context, peek};
use crate::frame::Frame;
use crate::stylus::{Module, Refusal, code, pricing};

const KEEPALIVE_DAYS: u16 = 31;
/// The fixed part of Nitro's price for an activation.
const ACTIVATION_GAS: u64 = 1_659_168;
/// Gas for reading the Stylus parameters.
const PARAMETERS_GAS: u64 = 100;

pub fn run(frame: &mut Frame, call: Calls) -> Result<Vec<u8>, Revert> {
    let writes = matches!(call, Calls::activateProgram(_) | Calls::codehashKeepalive(_));
    allow(frame, if writes { !frame.is_static() } else { frame.value().is_zero() })?;
    charge(frame, PARAMETERS_GAS)?;
    Ok(match call {
        Calls::activateProgram(call) => {
            (frame.ctx.chain.stylus_version, activate(frame, call.program)?).abi_encode()
        }
        Calls::codehashKeepalive(call) => keep_alive(frame, call.codehash).map(|()| Vec::new())?,

        Calls::codehashVersion(call) => live(frame, call.codehash).map(version)?,
        Calls::codehashAsmSize(call) => asm_size(&live(frame, call.codehash)?).abi_encode(),
        Calls::programVersion(call) => live_at(frame, call.program).map(version)?,
        Calls::programInitGas(call) => {
            let module = live_at(frame, call.program)?.module;
            (module.uncached_gas, module.cached_gas).abi_encode()
        }
        Calls::programMemoryFootprint(call) => {
            live_at(frame, call.program)?.module.footprint.abi_encode()
        }
        Calls::programTimeLeft(call) => {
            let age = live_at(frame, call.program)?.age(frame.ctx);
            (u64::from(EXPIRY_DAYS) * DAY - age).abi_encode()
        }

        Calls::activationGas(_) if frame.ctx.chain.activations_paused => u64::MAX.abi_encode(),
        Calls::activationGas(_) => 0_u64.abi_encode(),
        Calls::blockCacheSize(_) => BLOCK_CACHE_SIZE.abi_encode(),
        Calls::expiryDays(_) => EXPIRY_DAYS.abi_encode(),
        Calls::freePages(_) => pricing::FREE_PAGES.abi_encode(),
        Calls::inkPrice(_) => pricing::INK_PER_GAS.abi_encode(),
        Calls::keepaliveDays(_) => KEEPALIVE_DAYS.abi_encode(),
        Calls::maxStackDepth(_) => pricing::STACK_WORDS.abi_encode(),
        Calls::minInitGas(_) => {
            (pricing::UNCACHED_ENTRY_GAS, pricing::CACHED_ENTRY_GAS).abi_encode()
        }
        Calls::pageGas(_) => pricing::PAGE_GAS.abi_encode(),
        Calls::pageLimit(_) => pricing::PAGE_LIMIT.abi_encode(),
        Calls::stylusVersion(_) => frame.ctx.chain.stylus_version.abi_encode(),
    })
}

/// Activates a program, and returns the data fee.
fn activate(frame: &mut Frame, program: Address) -> Result<U256, Revert> {
    if frame.ctx.chain.activations_paused {
        return Err(refuse(frame, "Stylus activations are paused on this chain"));
    }
    if frame.ctx.chain.is_simulation && !frame.ctx.chain.allows_simulated_activations {
        return Err(refuse(frame, "stylus activations not allowed for this request"));
    }
    charge(frame, ACTIVATION_GAS)?;
    let account = peek(frame.ctx, program);
    let (codehash, code) = (account.code_hash, account.code.unwrap_or_default().original_bytes());
    if Activation::live(frame.ctx, codehash).is_ok() {
        return Err(ArbWasm::ProgramUpToDate {}.into());
    }
    if !code::is_stylus(&code) {
        return Err(ArbWasm::ProgramNotWasm {}.into());
    }
    let (module_hash, module) = compile(frame.ctx, &code).map_err(|why| refuse(frame, why))?;
    if frame.ctx.chain.pages.open + u64::from(module.footprint) > pricing::PAGE_LIMIT.into() {
        return Err(refuse(frame, "its memory does not fit beside that of its callers"));
    }

    let fee = take_data_fee(frame, module.asm_bytes)?;
    let cached = Activation::find(frame.ctx, codehash).is_some_and(|expired| expired.cached);
    let (hour, version) = (activation::this_hour(frame.ctx), frame.ctx.chain.stylus_version);
    charge(frame, 2 * WRITE_GAS)?;
    Activation { module, cached, module_hash, hour, version }.save(frame.ctx, codehash);

    let event = ArbWasm::ProgramActivated {
        codehash,
        moduleHash: module_hash,
        program,
        dataFee: fee,
        version,
    };
    emit(frame, &event)?;
    Ok(fee)
}

/// Compiles each module once. The key is the hash of the WASM, as a root's hash does not fix it.
fn compile(ctx: &mut Context, code: &[u8]) -> Result<(B256, Arc<Module>), Refusal> {
    let code_at =
        |address| -> Bytes { peek(ctx, address).code.unwrap_or_default().original_bytes() };
    let wasm = code::unpack(code, code_at)?;
    let hash = keccak256(&wasm);
    if let Some(module) = ctx.chain.modules().get(&hash) {
        return Ok((hash, Arc::clone(module)));
    }
    let module = Arc::new(Module::new(&wasm)?);
    ctx.chain.modules().insert(hash, Arc::clone(&module));
    Ok((hash, module))
}

fn refuse(frame: &mut Frame, reason: impl Display) -> Revert {
    forfeit(frame, sol_types::Revert::from(format!("program activation failed: {reason}")).into())
}

fn keep_alive(frame: &mut Frame, codehash: B256) -> Result<(), Revert> {
    let mut activation = live(frame, codehash)?;
    let age = activation.age(frame.ctx);
    if age < u64::from(KEEPALIVE_DAYS) * DAY {
        return Err(ArbWasm::ProgramKeepaliveTooSoon { ageInSeconds: age }.into());
    }

    let fee = take_data_fee(frame, asm_size(&activation))?;
    charge(frame, WRITE_GAS)?;
    activation.hour = activation::this_hour(frame.ctx);
    activation.save(frame.ctx, codehash);

    emit(frame, &ArbWasm::ProgramLifetimeExtended { codehash, dataFee: fee })
}

/// Pays the fee for so many bytes out of the call's value, and gives the rest back.
fn take_data_fee(frame: &mut Frame, bytes: u64) -> Result<U256, Revert> {
    charge(frame, 5 * READ_GAS + 2 * WRITE_GAS)?;
    let (have, want) = (frame.value(), activation::data_fee(frame.ctx, bytes));
    let change = have.checked_sub(want).ok_or(ArbWasm::ProgramInsufficientValue { have, want })?;
    for (to, amount) in [(frame.ctx.block.beneficiary, want), (frame.caller(), change)] {
        let Ok(failure) = frame.ctx.journaled_state.transfer(ARB_WASM, to, amount);
        allow(frame, failure.is_none())?;
    }
    Ok(want)
}

fn live(frame: &mut Frame, codehash: B256) -> Result<Activation, Revert> {
    charge(frame, READ_GAS)?;
    Activation::live(frame.ctx, codehash)
}

fn live_at(frame: &mut Frame, program: Address) -> Result<Activation, Revert> {
    let codehash = code_hash(frame, program)?;
    live(frame, codehash)
}

fn version(activation: Activation) -> Vec<u8> {
    activation.version.abi_encode()
}

/// ArbOS remembers the size in whole kilobytes.
fn asm_size(activation: &Activation) -> u64 {
    activation.module.asm_bytes.next_multiple_of(1024)
}
