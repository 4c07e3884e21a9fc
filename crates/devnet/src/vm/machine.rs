//! Running transactions and calls.

use alloy::primitives::Address;
use revm::MainBuilder;
use revm::context::result::{EVMError, ExecutionResult, InvalidTransaction};
use revm::context::{BlockEnv, CfgEnv, JournalTr, TxEnv};
use revm::database::CacheDB;
use revm::handler::{Handler, MainnetEvm};
use revm::primitives::hardfork::SpecId;
use revm::state::EvmState;

use super::handler::ArbHandler;
use crate::context::{ArbOs, Context, Overlay};
use crate::state::View;

/// Arbitrum's limit on the gas of one transaction.
pub const MAX_GAS: u64 = 32_000_000;

/// Runs the transactions of one block.
pub struct Vm<'a>(MainnetEvm<Context<'a>>);

impl<'a> Vm<'a> {
    pub fn new(state: View<'a>, block: BlockEnv, chain_id: u64, arbos: ArbOs) -> Self {
        let mut cfg = CfgEnv::new_with_spec(SpecId::OSAKA).with_chain_id(chain_id);
        cfg.tx_gas_limit_cap = Some(MAX_GAS);
        cfg.disable_eip7623 = true;
        // Contracts can be impersonated.
        cfg.disable_eip3607 = true;
        let context: revm::Context<BlockEnv, TxEnv, CfgEnv, Overlay<'a>> =
            revm::Context::new(CacheDB::new(state), SpecId::OSAKA);
        Self(context.with_cfg(cfg).with_block(block).with_chain(arbos).build_mainnet())
    }

    pub fn with_coinbase(mut self, coinbase: Address) -> Self {
        self.0.ctx.block.beneficiary = coinbase;
        self
    }

    pub fn state(&mut self) -> &mut Overlay<'a> {
        self.0.ctx.journaled_state.db_mut()
    }

    /// Runs a transaction, and returns its changes without applying them.
    pub fn transact(
        &mut self,
        tx: TxEnv,
    ) -> Result<(ExecutionResult, EvmState), InvalidTransaction> {
        self.0.ctx.tx = tx;
        self.0.ctx.chain.pages = Default::default();
        let result = ArbHandler::default().run(&mut self.0);
        let changes = self.0.ctx.journaled_state.finalize();
        match result {
            Ok(result) => Ok((result, changes)),
            Err(EVMError::Transaction(invalid)) => Err(invalid),
            Err(other) => Err(InvalidTransaction::Str(other.to_string().into())),
        }
    }

    /// Runs a call as if it were alone in its block, with any nonce and gas price.
    pub fn simulate(&mut self, tx: TxEnv) -> Result<ExecutionResult, InvalidTransaction> {
        self.0.ctx.cfg.disable_nonce_check = true;
        self.0.ctx.cfg.disable_base_fee = true;
        self.0.ctx.chain.is_simulation = true;
        self.0.ctx.chain.forget_calls();
        Ok(self.transact(tx)?.0)
    }
}
