//! Handing a call to the system contract that it is for.

use alloy::primitives::{Bytes, U256};
use alloy::sol_types::{SolInterface, SolValue};
use revm::interpreter::{InstructionResult, InterpreterAction};

use super::abi::{ArbOwnerPublic::ArbOwnerPublicCalls, ArbSys::ArbSysCalls};
use super::addresses::{ARB_SYS, ARB_WASM, ARB_WASM_CACHE};
use super::call::{READ_GAS, Revert, allow, charge, forfeit};
use super::{cache, wasm};
use crate::frame::Frame;
use crate::stylus::code::MAX_FRAGMENTS;

/// The first version with fragments. ArbSys adds 55 to it.
const ARBOS_VERSION: u64 = 60;

/// Runs the precompile that the frame has called.
pub fn run_precompile(frame: &mut Frame) -> InterpreterAction {
    let copy_gas = |bytes: usize| 3 * bytes.div_ceil(32) as u64;
    let input = frame.input();
    let outcome = charge(frame, READ_GAS + copy_gas(input.len().saturating_sub(4)))
        .and_then(|()| dispatch(frame, &input));
    let (result, output) = match outcome {
        Ok(output) => (InstructionResult::Return, output.into()),
        Err(Revert(output)) => (InstructionResult::Revert, output),
    };
    // A revert keeps its reason even if it has taken all the gas.
    match charge(frame, copy_gas(output.len())) {
        Err(_) if result.is_ok() => frame.finish(InstructionResult::Revert, Bytes::new()),
        _ => frame.finish(result, output),
    }
}

fn dispatch(frame: &mut Frame, input: &[u8]) -> Result<Vec<u8>, Revert> {
    let address = frame.address();
    let delegated = frame.interpreter.input.bytecode_address != Some(address);
    allow(frame, !delegated && (address == ARB_WASM || frame.value().is_zero()))?;
    match address {
        ARB_WASM => decode(frame, input).and_then(|call| wasm::run(frame, call)),
        ARB_WASM_CACHE => decode(frame, input).and_then(|call| cache::run(frame, call)),
        ARB_SYS => Ok(match decode(frame, input)? {
            ArbSysCalls::arbBlockNumber(_) => frame.ctx.block.number.abi_encode(),
            ArbSysCalls::arbChainID(_) => frame.ctx.cfg.chain_id.abi_encode(),
            ArbSysCalls::arbOSVersion(_) => (55 + ARBOS_VERSION).abi_encode(),
        }),
        _ => {
            let ArbOwnerPublicCalls::getMaxStylusContractFragments(_) = decode(frame, input)?;
            Ok(U256::from(MAX_FRAGMENTS).abi_encode())
        }
    }
}

fn decode<Calls: SolInterface>(frame: &mut Frame, input: &[u8]) -> Result<Calls, Revert> {
    Calls::abi_decode(input).map_err(|_| forfeit(frame, Revert::default()))
}
