//! Which transactions may wait for a block.

use alloy::consensus::{Transaction, TxType};
use alloy::eips::Encodable2718;
use alloy::primitives::{Address, B256, U256};
use revm::context::result::InvalidTransaction;

use super::block::Tx;
use super::history::Chain;
use crate::error::{Error, Result};
use crate::vm::MAX_GAS;

/// Arbitrum's limit on the size of one transaction.
const MAX_TX_BYTES: usize = 95_000;
/// EIP-3860's limit.
const MAX_INIT_CODE_BYTES: usize = 49_152;
const MAX_POOLED: usize = 4096;

impl Chain {
    /// Accepts a transaction, in place of a cheaper one with its nonce if there is one.
    pub fn submit(&mut self, tx: Tx) -> Result<B256> {
        let hash = *tx.tx_hash();
        check_form(&tx)?;
        self.check_state(&tx)?;

        let rival = |other: &Tx| other.signer() == tx.signer() && other.nonce() == tx.nonce();
        if let Some(index) = self.pool.iter().position(rival) {
            let rival = &self.pool[index];
            require(*rival.tx_hash() != hash, "already known")?;
            let outbids = tx.max_fee_per_gas() > rival.max_fee_per_gas();
            require(outbids, "replacement transaction underpriced")?;
            self.pool.remove(index);
        }
        require(self.pool.len() < MAX_POOLED, "txpool is full")?;
        self.pool.push(tx);
        self.mine_ready();
        Ok(hash)
    }

    /// The nonce after those of the sender's transactions that wait without a gap.
    pub fn pending_nonce(&self, sender: Address) -> u64 {
        let own = self.pool.iter().filter(|tx| tx.signer() == sender);
        let mut waiting: Vec<u64> = own.map(|tx| tx.nonce()).collect();
        waiting.sort_unstable();
        let mined = self.latest().account(sender).nonce;
        waiting.into_iter().fold(mined, |next, nonce| next + u64::from(nonce == next))
    }

    fn check_state(&self, tx: &Tx) -> Result<()> {
        let sender = self.latest().account(tx.signer());
        let (id, next, nonce) = (self.id, sender.nonce, tx.nonce());
        let on_this_chain = tx.chain_id().is_none_or(|signed_for| signed_for == id);
        require(on_this_chain, format!("invalid chain id for signer: this is chain {id}"))?;
        require(nonce >= next, format!("nonce too low: next nonce {next}, tx nonce {nonce}"))?;
        let covers_base_fee = tx.max_fee_per_gas() >= self.base_fee.into();
        require(covers_base_fee, "max fee per gas less than block base fee")?;

        let most_for_gas = U256::from(tx.gas_limit()) * U256::from(tx.max_fee_per_gas());
        let (fee, balance) = (most_for_gas.saturating_add(tx.value()), sender.balance);
        if fee > balance {
            let (fee, balance) = (fee.into(), balance.into());
            return Err(InvalidTransaction::LackOfFundForMaxFee { fee, balance }.into());
        }
        Ok(())
    }
}

fn check_form(tx: &Tx) -> Result<()> {
    require(tx.tx_type() != TxType::Eip4844, "transaction type not supported")?;
    let authorizes = tx.authorization_list().is_none_or(|list| !list.is_empty());
    require(authorizes, "set code tx must have at least one authorization tuple")?;
    let (size, gas, least) = (tx.encode_2718_len(), tx.gas_limit(), intrinsic_gas(tx));
    require(size <= MAX_TX_BYTES, format!("oversized data: {size} bytes, limit {MAX_TX_BYTES}"))?;
    let init_code_fits = !tx.is_create() || tx.input().len() <= MAX_INIT_CODE_BYTES;
    require(init_code_fits, "max initcode size exceeded")?;
    require(gas <= MAX_GAS, format!("transaction gas limit too high: {gas}, cap {MAX_GAS}"))?;
    require(gas >= least, format!("intrinsic gas too low: have {gas}, want {least}"))?;
    require(tx.nonce() < u64::MAX, "nonce has max value")?;
    let tip_fits = tx.priority_fee_or_price() <= tx.max_fee_per_gas();
    require(tip_fits, "max priority fee per gas higher than max fee per gas")
}

fn intrinsic_gas(tx: &Tx) -> u64 {
    let data: usize = tx.input().iter().map(|byte| if *byte == 0 { 4 } else { 16 }).sum();
    let creation = if tx.is_create() { 32_000 + 2 * tx.input().len().div_ceil(32) } else { 0 };
    let listed = tx.access_list().into_iter().flat_map(|list| list.iter());
    let access: usize = listed.map(|item| 2400 + 1900 * item.storage_keys.len()).sum();
    let authorizations = 25_000 * tx.authorization_list().map_or(0, <[_]>::len);
    (21_000 + data + creation + access + authorizations) as u64
}

fn require(holds: bool, otherwise: impl Into<String>) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Rejected(otherwise.into())) }
}
