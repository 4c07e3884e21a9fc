//! A revm frame as it is used by code that is not EVM bytecode.

use alloy::primitives::{Address, B256, Bytes, Log, LogData, U256};
use revm::context::JournalTr;
use revm::interpreter::{
    CallInput, CallInputs, CallScheme, CallValue, CreateInputs, CreateScheme, FrameInput,
    InstructionResult, Interpreter, InterpreterAction, InterpreterResult, StateLoad,
};
use revm::state::{AccountInfo, Bytecode};

use crate::context::{Context, peek};

/// Gas for a transaction's first touch of an account (EIP-2929).
pub const COLD_ACCOUNT_GAS: u64 = 2600;
const WARM_ACCOUNT_GAS: u64 = 100;
const TRANSFER_GAS: u64 = 9000;
const NEW_ACCOUNT_GAS: u64 = 25_000;
const STIPEND_GAS: u64 = 2300;
const CREATE_GAS: u64 = 32_000;
const HASH_WORD_GAS: u64 = 6;

/// The EVM's price for a log.
pub fn log_gas(topics: u64, data_bytes: u64) -> u64 {
    375 * (1 + topics) + 8 * data_bytes
}

/// The frame being run. Its interpreter never steps, but keeps the gas and children's results.
pub struct Frame<'f, 'a> {
    pub ctx: &'f mut Context<'a>,
    pub interpreter: &'f mut Interpreter,
}

/// A call that a frame wants to make.
pub struct Call {
    pub scheme: CallScheme,
    pub to: Address,
    pub value: U256,
    pub input: Bytes,
}

/// A call or creation that is ready to start.
pub struct Child {
    pub input: FrameInput,
    /// What it costs if it uses all the gas that it is given.
    pub gas: u64,
}

impl Frame<'_, '_> {
    pub fn address(&self) -> Address {
        self.interpreter.input.target_address
    }

    pub fn caller(&self) -> Address {
        self.interpreter.input.caller_address
    }

    pub fn value(&self) -> U256 {
        self.interpreter.input.call_value
    }

    pub fn input(&self) -> Bytes {
        self.interpreter.input.input.bytes(self.ctx)
    }

    pub fn is_static(&self) -> bool {
        self.interpreter.runtime_flag.is_static
    }

    pub fn code_hash(&mut self) -> B256 {
        self.interpreter.bytecode.get_or_calculate_hash()
    }

    /// What the last child returned.
    pub fn return_data(&self) -> &Bytes {
        &self.interpreter.return_data.0
    }

    /// Takes the last child's result: zero if it failed, else one or the new contract's address.
    pub fn child_result(&mut self) -> B256 {
        self.interpreter.stack.pop().unwrap_or_default().into()
    }

    /// Loads an account with its code, and returns the gas that this costs.
    pub fn account(&mut self, address: Address) -> (AccountInfo, u64) {
        let Ok(load) = self.ctx.journaled_state.load_account_with_code(address);
        (load.info.clone(), if load.is_cold { COLD_ACCOUNT_GAS } else { WARM_ACCOUNT_GAS })
    }

    pub fn sload(&mut self, key: U256) -> StateLoad<U256> {
        let Ok(load) = self.ctx.journaled_state.sload(self.interpreter.input.target_address, key);
        load
    }

    /// Writes a slot, notes any refund, and returns the gas that this costs.
    pub fn sstore(&mut self, key: U256, value: U256) -> u64 {
        let address = self.address();
        let Ok(store) = self.ctx.journaled_state.sstore(address, key, value);
        let prices = &self.ctx.cfg.gas_params;
        self.interpreter.gas.record_refund(prices.sstore_refund(true, &store.data));
        prices.sstore_static_gas() + prices.sstore_dynamic_gas(true, &store.data, store.is_cold)
    }

    pub fn log(&mut self, data: LogData) {
        let address = self.address();
        self.ctx.journaled_state.log(Log { address, data });
    }

    /// Prepares a call with up to `wanted` gas, unless `budget` does not cover its base price.
    pub fn call(&mut self, call: Call, budget: u64, wanted: u64) -> Option<Child> {
        let Call { scheme, to, value, input } = call;
        let (callee, mut base) = self.account(to);
        let mut stipend = 0;
        if !value.is_zero() {
            base += TRANSFER_GAS + if callee.is_empty() { NEW_ACCOUNT_GAS } else { 0 };
            stipend = STIPEND_GAS;
        }
        let gas_limit = wanted.min(budget.checked_sub(base)? * 63 / 64) + stipend;
        // An EIP-7702 account runs its delegate's code. Unlike the EVM, Stylus charges nothing for that.
        let callee = match callee.code.as_ref().and_then(Bytecode::eip7702_address) {
            Some(delegate) => peek(self.ctx, delegate),
            None => callee,
        };

        let (target_address, caller, value) = match scheme {
            CallScheme::DelegateCall => {
                (self.address(), self.caller(), CallValue::Apparent(self.value()))
            }
            _ => (to, self.address(), CallValue::Transfer(value)),
        };
        let inputs = CallInputs {
            input: CallInput::Bytes(input),
            return_memory_offset: 0..0,
            gas_limit,
            reservoir: 0,
            bytecode_address: to,
            known_bytecode: (callee.code_hash, callee.code.unwrap_or_default()),
            target_address,
            caller,
            value,
            scheme,
            is_static: self.is_static() || scheme == CallScheme::StaticCall,
            charged_new_account_state_gas: false,
        };
        Some(Child { input: FrameInput::Call(Box::new(inputs)), gas: base + gas_limit })
    }

    /// Prepares a creation, unless `budget` does not cover its base price.
    pub fn create(
        &self,
        code: Bytes,
        value: U256,
        salt: Option<U256>,
        budget: u64,
    ) -> Option<Child> {
        let hashing = salt.map_or(0, |_| HASH_WORD_GAS * code.len().div_ceil(32) as u64);
        let spare = budget.checked_sub(CREATE_GAS + hashing)?;
        let scheme = salt.map_or(CreateScheme::Create, |salt| CreateScheme::Create2 { salt });
        let inputs = CreateInputs::new(self.address(), scheme, value, code, spare - spare / 64, 0);
        Some(Child { input: FrameInput::Create(Box::new(inputs)), gas: budget - spare / 64 })
    }

    /// Ends the frame with the gas that it has left.
    pub fn finish(&self, result: InstructionResult, output: Bytes) -> InterpreterAction {
        InterpreterAction::Return(InterpreterResult { result, output, gas: self.interpreter.gas })
    }
}
