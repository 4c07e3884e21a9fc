//! Arbitrum's system contracts, and what they remember.

mod abi;
mod activation;
mod cache;
mod deployer;
mod wasm;

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use alloy::primitives::{Address, B256, Bytes, U256, address};
use alloy::sol_types::{SolError, SolEvent, SolInterface, SolValue};
use revm::interpreter::{InstructionResult, InterpreterAction};

use crate::stylus::Module;
use crate::stylus::code::MAX_FRAGMENTS;
use crate::stylus::pricing::Pages;
use crate::vm::{Frame, log_gas};
use abi::{ArbOwnerPublic::ArbOwnerPublicCalls, ArbSys::ArbSysCalls};

pub use activation::{Activation, peek};
pub use deployer::Deployment;

const ARB_SYS: Address = Address::with_last_byte(0x64);
const ARB_OWNER_PUBLIC: Address = Address::with_last_byte(0x6b);
const ARB_WASM: Address = Address::with_last_byte(0x71);
const ARB_WASM_CACHE: Address = Address::with_last_byte(0x72);
pub const PRECOMPILES: [Address; 4] = [ARB_SYS, ARB_OWNER_PUBLIC, ARB_WASM, ARB_WASM_CACHE];
/// Where cargo-stylus expects StylusDeployer.
pub const DEPLOYER: Address = address!("cEcba2F1DC234f70Dd89F2041029807F8D03A990");
/// The code of a system contract, so that Solidity will call it.
pub const CODE: &[u8] = &[0xFE];

/// The first version with fragments. ArbSys adds 55 to it.
const ARBOS_VERSION: u64 = 60;
const STYLUS_VERSION: u16 = 2;
/// How many of a block's programs count as cached.
const BLOCK_CACHE_SIZE: u16 = 32;
/// Gas for ArbOS to read a slot of its own.
const READ_GAS: u64 = 800;
/// Gas for ArbOS to write one.
const WRITE_GAS: u64 = 20_000;

/// What execution needs besides accounts. A clone shares the compiled modules.
#[derive(Clone, Default)]
pub struct ArbOs {
    activations_paused: bool,
    modules: Arc<Mutex<HashMap<B256, Arc<Module>>>>,
    /// Code hashes of the programs called in this block, the latest first.
    recent: VecDeque<B256>,
    pub pages: Pages,
}

impl ArbOs {
    pub fn new(activations_paused: bool) -> Self {
        Self { activations_paused, ..Self::default() }
    }

    /// Notes a call to a program, and says whether the block has called it lately.
    pub fn note_call(&mut self, code_hash: B256) -> bool {
        let place = self.recent.iter().position(|recent| *recent == code_hash);
        let earlier = place.and_then(|place| self.recent.remove(place));
        self.recent.push_front(code_hash);
        self.recent.truncate(BLOCK_CACHE_SIZE.into());
        earlier.is_some()
    }

    pub fn forget_calls(&mut self) {
        self.recent.clear();
    }

    fn modules(&self) -> MutexGuard<'_, HashMap<B256, Arc<Module>>> {
        self.modules.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The data that a system contract reverts with.
#[derive(Default)]
pub struct Revert(Bytes);

impl<E: SolError> From<E> for Revert {
    fn from(error: E) -> Self {
        Self(error.abi_encode().into())
    }
}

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

/// A call that breaks the rules of calling loses all its gas.
fn allow(frame: &mut Frame, allowed: bool) -> Result<(), Revert> {
    if allowed { Ok(()) } else { Err(forfeit(frame, Revert::default())) }
}

fn forfeit(frame: &mut Frame, revert: Revert) -> Revert {
    frame.interpreter.gas.spend_all();
    revert
}

fn charge(frame: &mut Frame, gas: u64) -> Result<(), Revert> {
    let paid = frame.interpreter.gas.record_regular_cost(gas);
    allow(frame, paid)
}

fn emit(frame: &mut Frame, event: &impl SolEvent) -> Result<(), Revert> {
    let log = event.encode_log_data();
    charge(frame, log_gas(log.topics().len() as u64, log.data.len() as u64))?;
    frame.log(log);
    Ok(())
}

/// Reads an account's code hash, at the price of a cold account.
fn code_hash(frame: &mut Frame, address: Address) -> Result<B256, Revert> {
    charge(frame, crate::vm::COLD_ACCOUNT_GAS)?;
    Ok(activation::peek(frame.ctx, address).code_hash)
}
