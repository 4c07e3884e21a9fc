//! Making blocks.

use std::cmp::Reverse;

use alloy::consensus::{Header, Receipt, ReceiptEnvelope, Transaction};
use alloy::eips::Typed2718;
use alloy::eips::eip1559::{BaseFeeParams, calc_next_block_base_fee};
use alloy::primitives::Address;
use alloy::primitives::map::{B256Set, HashMap};
use revm::DatabaseCommit;
use revm::context::TxEnv;
use revm::context::result::ExecutionResult;
use revm::state::EvmState;

use super::block::{Block, Mined, Tx};
use super::history::Chain;
use crate::vm::{MAX_GAS, Vm};

/// The next block, run but not yet part of the chain.
pub(super) struct Draft<'a> {
    pub vm: Vm<'a>,
    header: Header,
    txs: Vec<Mined>,
    changes: Vec<EvmState>,
    /// The transactions that leave the pool: those in the block, and those that cannot run.
    settled: B256Set,
}

impl Chain {
    /// Mines one block, with whatever is ready.
    pub fn mine(&mut self) {
        let Draft { header, txs, changes, settled, .. } = self.draft();
        let block = Block::new(header, txs, self.state.version());
        changes.into_iter().for_each(|changes| self.state.commit(changes));
        self.pool.retain(|tx| !settled.contains(tx.tx_hash()));
        self.clock.tick();
        let (used, rules) = (block.header.gas_used.min(MAX_GAS), BaseFeeParams::ethereum());
        self.base_fee = calc_next_block_base_fee(used, MAX_GAS, self.base_fee, rules);
        self.append(block);
    }

    /// If automine is on, mines until no transaction is ready.
    pub fn mine_ready(&mut self) {
        while self.automine && self.next_ready(&self.nonces(), &B256Set::default()).is_some() {
            self.mine();
        }
    }

    /// The block that would be mined now.
    pub fn pending(&self) -> Block {
        let Draft { header, txs, .. } = self.draft();
        Block::new(header, txs, self.state.version())
    }

    pub(super) fn draft(&self) -> Draft<'_> {
        let parent = &self.blocks()[self.blocks().len() - 1].header;
        let header =
            self.header(parent.number + 1, parent.hash(), self.clock.after(parent.timestamp));
        let vm = self.vm(&header, self.state.version());
        let mut draft =
            Draft { vm, header, txs: Vec::new(), changes: Vec::new(), settled: B256Set::default() };

        let mut nonces = self.nonces();
        while draft.header.gas_used < MAX_GAS
            && let Some(tx) = self.next_ready(&nonces, &draft.settled)
        {
            draft.settled.insert(*tx.tx_hash());
            if let Ok((result, changes)) = draft.vm.transact(tx_environment(tx)) {
                nonces.insert(tx.signer(), tx.nonce() + 1);
                draft.include(tx, result, changes);
            }
        }
        draft
    }

    /// The next nonce of each sender in the pool.
    fn nonces(&self) -> HashMap<Address, u64> {
        let state = self.latest();
        self.pool.iter().map(|tx| (tx.signer(), state.account(tx.signer()).nonce)).collect()
    }

    /// Of the transactions whose turn has come, the first of those that offer most.
    fn next_ready(&self, nonces: &HashMap<Address, u64>, settled: &B256Set) -> Option<&Tx> {
        let due = self.pool.iter().filter(|tx| tx.nonce() <= nonces[&tx.signer()]);
        due.filter(|tx| tx.max_fee_per_gas() >= self.base_fee.into())
            .filter(|tx| !settled.contains(tx.tx_hash()))
            .min_by_key(|tx| Reverse(tx.max_fee_per_gas()))
    }
}

impl Draft<'_> {
    fn include(&mut self, tx: &Tx, result: ExecutionResult, changes: EvmState) {
        let (gas_used, success) = (result.tx_gas_used(), result.is_success());
        self.header.gas_used += gas_used;
        let receipt = Receipt {
            status: success.into(),
            cumulative_gas_used: self.header.gas_used,
            logs: if success { result.into_logs() } else { Vec::new() },
        };
        let receipt = ReceiptEnvelope::from_typed(tx.tx_type(), receipt.with_bloom());
        self.txs.push(Mined { tx: tx.clone(), receipt, gas_used });
        self.vm.state().commit(changes.clone());
        self.changes.push(changes);
    }
}

fn tx_environment(tx: &Tx) -> TxEnv {
    let mut environment = TxEnv {
        tx_type: tx.ty(),
        caller: tx.signer(),
        gas_limit: tx.gas_limit(),
        gas_price: tx.max_fee_per_gas(),
        gas_priority_fee: tx.max_priority_fee_per_gas(),
        kind: tx.kind(),
        value: tx.value(),
        data: tx.input().clone(),
        nonce: tx.nonce(),
        chain_id: tx.chain_id(),
        access_list: tx.access_list().cloned().unwrap_or_default(),
        ..TxEnv::default()
    };
    environment.set_signed_authorization(tx.authorization_list().unwrap_or_default().to_vec());
    environment
}
