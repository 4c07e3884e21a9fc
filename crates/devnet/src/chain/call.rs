//! Calls and gas estimates, which change nothing.

use alloy::consensus::TxType;
use alloy::eips::BlockId;
use alloy::primitives::{Bytes, TxKind, U256};
use alloy::rpc::types::TransactionRequest;
use alloy::rpc::types::state::StateOverride;
use revm::DatabaseRef;
use revm::context::TxEnv;
use revm::context::result::ExecutionResult;

use super::history::Chain;
use crate::context::Overlay;
use crate::error::{Error, Result};
use crate::state::set_code;
use crate::vm::{MAX_GAS, Vm};

impl Chain {
    /// A machine on the state after a block. The pending block holds what the pool would give it.
    pub fn vm_at(&self, id: BlockId) -> Result<Vm<'_>> {
        if id.is_pending() {
            // Nitro has no pending block, and simulates on the newest, so calls see that one's coinbase.
            return Ok(self.draft().vm.with_coinbase(self.head().beneficiary));
        }
        let header = &self.block(id).ok_or(Error::UnknownBlock)?.header;
        let child = self.blocks().get(header.number as usize + 1);
        Ok(self.vm(header, child.map_or(self.state.version(), |child| child.starts_from)))
    }

    /// What a call returns.
    pub fn call(
        &self,
        request: TransactionRequest,
        block: BlockId,
        overrides: StateOverride,
    ) -> Result<Bytes> {
        let (mut vm, tx) = self.prepare(request, block, overrides)?;
        Ok(succeeded(vm.simulate(tx)?)?.into_output().unwrap_or_default())
    }

    /// A gas limit with which a call succeeds, at most about 3% above the least.
    pub fn estimate_gas(
        &self,
        request: TransactionRequest,
        block: BlockId,
        overrides: StateOverride,
    ) -> Result<u64> {
        let (mut vm, tx) = self.prepare(request, block, overrides)?;
        let spent = succeeded(vm.simulate(tx.clone())?)?.gas().total_gas_spent();
        let mut enough = tx.gas_limit;
        let mut succeeds = |gas_limit| {
            vm.simulate(TxEnv { gas_limit, ..tx.clone() }).is_ok_and(|result| result.is_success())
        };
        if succeeds(spent) {
            return Ok(spent);
        }

        // A call that needs more than it spends mostly needs a stipend, or a 64th held back.
        let (mut short, mut guess) = (spent, (spent + 2300) * 64 / 63);
        while guess < enough {
            if succeeds(guess) {
                enough = guess;
            } else {
                short = guess;
            }
            if enough - short <= enough / 32 {
                break;
            }
            guess = short.midpoint(enough).min(2 * short);
        }
        Ok(enough)
    }

    fn prepare(
        &self,
        request: TransactionRequest,
        block: BlockId,
        overrides: StateOverride,
    ) -> Result<(Vm<'_>, TxEnv)> {
        let mut vm = self.vm_at(block)?;
        apply(vm.state(), overrides);

        let data = request.input.try_into_unique_input();
        let data = data.map_err(|error| Error::InvalidParams(error.to_string()))?;
        let (caller, value) = (request.from.unwrap_or_default(), request.value.unwrap_or_default());
        let gas_price = request.gas_price.or(request.max_fee_per_gas).unwrap_or_default();
        let Ok(sender) = vm.state().basic_ref(caller);
        let spare = sender.unwrap_or_default().balance.saturating_sub(value);
        // With no limit given, take what the sender can pay for, but let a pauper hear of funds.
        let affordable = spare.checked_div(U256::from(gas_price)).map(|gas| gas.saturating_to());
        let gas = request.gas.or(affordable.filter(|gas| *gas >= 21_000)).unwrap_or(MAX_GAS);
        let authorizations = request.authorization_list.unwrap_or_default();
        let tx_type = if authorizations.is_empty() { TxType::Eip2930 } else { TxType::Eip7702 };
        let mut tx = TxEnv {
            tx_type: tx_type.into(),
            caller,
            gas_limit: gas.min(MAX_GAS),
            gas_price,
            kind: request.to.unwrap_or(TxKind::Create),
            value,
            data: data.unwrap_or_default(),
            chain_id: Some(self.id),
            access_list: request.access_list.unwrap_or_default(),
            ..TxEnv::default()
        };
        tx.set_signed_authorization(authorizations);
        Ok((vm, tx))
    }
}

fn succeeded(result: ExecutionResult) -> Result<ExecutionResult> {
    match result {
        ExecutionResult::Success { .. } => Ok(result),
        ExecutionResult::Revert { output, .. } => Err(Error::Reverted(output)),
        ExecutionResult::Halt { reason, .. } => Err(Error::Halted(reason)),
    }
}

fn apply(state: &mut Overlay, overrides: StateOverride) {
    for (address, wanted) in overrides {
        let Ok(account) = state.basic_ref(address);
        let mut account = account.unwrap_or_default();
        account.balance = wanted.balance.unwrap_or(account.balance);
        account.nonce = wanted.nonce.unwrap_or(account.nonce);
        if let Some(code) = wanted.code {
            set_code(&mut account, code);
        }
        state.insert_account_info(address, account);

        if wanted.state.is_some() {
            let Ok(()) = state.replace_account_storage(address, Default::default());
        }
        for (key, value) in wanted.state.into_iter().chain(wanted.state_diff).flatten() {
            let Ok(()) = state.insert_account_storage(address, key.into(), value.into());
        }
    }
}
