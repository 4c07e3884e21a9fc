//! StylusDeployer: creates, activates and initialises a program in one transaction.

use alloy::primitives::{Address, B256, Bytes, U256, keccak256};
use alloy::sol_types::{Panic, PanicKind, SolCall, SolInterface, SolValue};
use revm::interpreter::{CallScheme, InstructionResult, InterpreterAction};

use super::abi::ArbWasm::activateProgramCall;
use super::abi::StylusDeployer::{self as abi, StylusDeployerCalls as Calls};
use super::activation::Activation;
use super::addresses::ARB_WASM;
use super::call::{Revert, allow, charge, emit, forfeit};
use crate::frame::{Call, Child, Frame};

type Step = Result<InterpreterAction, Revert>;

/// One call to the deployer.
#[derive(Default)]
pub struct Deployment {
    stage: Stage,
    bytecode: Bytes,
    init_data: Bytes,
    init_value: U256,
    contract: Address,
    data_fee: U256,
}

/// The child that the deployer waits for.
#[derive(Clone, Copy, Default)]
enum Stage {
    #[default]
    Start,
    Creation,
    Activation,
    Initialisation,
    Refund,
}

impl Deployment {
    /// Goes on until the next child, or the end.
    pub fn run(&mut self, frame: &mut Frame) -> InterpreterAction {
        self.step(frame)
            .unwrap_or_else(|Revert(data)| frame.finish(InstructionResult::Revert, data))
    }

    fn step(&mut self, frame: &mut Frame) -> Step {
        let (result, data) = (frame.child_result(), frame.return_data().clone());
        match (self.stage, !result.is_zero()) {
            (Stage::Start, _) => self.start(frame),
            (Stage::Creation, true) => self.activate(frame, Address::from_word(result)),
            (Stage::Activation, true) => {
                let activated = activateProgramCall::abi_decode_returns(&data);
                self.data_fee = activated.map_err(|_| Revert::default())?.dataFee;
                self.initialise(frame)
            }
            (Stage::Initialisation, true) => self.refund(frame),
            (Stage::Refund, true) => self.finish(frame),

            (Stage::Creation, false) if data.is_empty() => {
                Err(abi::ContractDeploymentError { bytecode: self.bytecode.clone() }.into())
            }
            (Stage::Creation | Stage::Activation, false) => Err(Revert(data)),
            (Stage::Initialisation, false) => {
                Err(abi::ContractInitializationError { newContract: self.contract, data }.into())
            }
            (Stage::Refund, false) => {
                Err(abi::RefundExcessValueError { excessValue: self.spare_value(frame)? }.into())
            }
        }
    }

    fn start(&mut self, frame: &mut Frame) -> Step {
        let answer = match Calls::abi_decode(&frame.input()).map_err(|_| Revert::default())? {
            Calls::deploy(call) => return self.create(frame, call),
            _ if !frame.value().is_zero() => return Err(Revert::default()),
            Calls::initSalt(call) => init_salt(call.salt, &call.initData).abi_encode(),
            Calls::requiresActivation(call) => {
                requires_activation(frame, call.program)?.abi_encode()
            }
        };
        Ok(frame.finish(InstructionResult::Return, answer.into()))
    }

    fn create(&mut self, frame: &mut Frame, call: abi::deployCall) -> Step {
        if call.bytecode.is_empty() {
            return Err(abi::EmptyBytecode {}.into());
        }
        allow(frame, !frame.is_static())?;
        let salt = (!call.salt.is_zero()).then(|| init_salt(call.salt, &call.initData).into());
        (self.bytecode, self.init_data) = (call.bytecode, call.initData);
        self.init_value = call.initValue;

        let gas = frame.interpreter.gas.remaining();
        let child = frame.create(self.bytecode.clone(), U256::ZERO, salt, gas);
        self.wait_for(frame, Stage::Creation, child)
    }

    fn activate(&mut self, frame: &mut Frame, program: Address) -> Step {
        self.contract = program;
        if !requires_activation(frame, program)? {
            return self.initialise(frame);
        }
        let input = activateProgramCall { program }.abi_encode().into();
        let child = call(frame, ARB_WASM, self.spare_value(frame)?, input);
        self.wait_for(frame, Stage::Activation, child)
    }

    fn initialise(&mut self, frame: &mut Frame) -> Step {
        if !self.init_data.is_empty() {
            let child = call(frame, self.contract, self.init_value, self.init_data.clone());
            return self.wait_for(frame, Stage::Initialisation, child);
        }
        if !self.init_value.is_zero() {
            return Err(abi::InitValueButNotInitData {}.into());
        }
        self.refund(frame)
    }

    fn refund(&mut self, frame: &mut Frame) -> Step {
        let excess = self.spare_value(frame)?;
        if excess.is_zero() {
            return self.finish(frame);
        }
        let child = call(frame, frame.caller(), excess, Bytes::new());
        self.wait_for(frame, Stage::Refund, child)
    }

    fn finish(&self, frame: &mut Frame) -> Step {
        emit(frame, &abi::ContractDeployed { deployedContract: self.contract })?;
        Ok(frame.finish(InstructionResult::Return, self.contract.abi_encode().into()))
    }

    /// The call's value, less the constructor's share and any fee paid so far.
    fn spare_value(&self, frame: &Frame) -> Result<U256, Revert> {
        let spare = frame.value().checked_sub(self.init_value.saturating_add(self.data_fee));
        spare.ok_or_else(|| Panic::from(PanicKind::UnderOverflow).into())
    }

    fn wait_for(&mut self, frame: &mut Frame, stage: Stage, child: Option<Child>) -> Step {
        let child = child.ok_or_else(|| forfeit(frame, Revert::default()))?;
        charge(frame, child.gas)?;
        self.stage = stage;
        Ok(InterpreterAction::NewFrame(child.input))
    }
}

fn call(frame: &mut Frame, to: Address, value: U256, input: Bytes) -> Option<Child> {
    let gas = frame.interpreter.gas.remaining();
    frame.call(Call { scheme: CallScheme::Call, to, value, input }, gas, gas)
}

/// Binds the address to the constructor's arguments, so that nobody can take it with others.
fn init_salt(salt: B256, init_data: &[u8]) -> B256 {
    keccak256([salt.as_slice(), init_data].concat())
}

fn requires_activation(frame: &mut Frame, program: Address) -> Result<bool, Revert> {
    let (account, gas) = frame.account(program);
    charge(frame, gas)?;
    Ok(Activation::live(frame.ctx, account.code_hash).is_err())
}
