//! A block and its transactions.

use alloy::consensus::proofs::{calculate_receipt_root, calculate_transaction_root};
use alloy::consensus::transaction::Recovered;
use alloy::consensus::{Header, ReceiptEnvelope, Sealable, Sealed};
use alloy::primitives::{B256, U256};
use revm::context::BlockEnv;

use crate::state::Version;

/// A signed transaction and its sender.
pub type Tx = Recovered<alloy::consensus::TxEnvelope>;

pub struct Block {
    pub header: Sealed<Header>,
    pub txs: Vec<Mined>,
    /// The state before the first transaction.
    pub(super) starts_from: Version,
}

/// A transaction in a block.
pub struct Mined {
    pub tx: Tx,
    pub receipt: ReceiptEnvelope,
    pub gas_used: u64,
}

impl Block {
    pub(super) fn new(mut header: Header, mut txs: Vec<Mined>, starts_from: Version) -> Self {
        txs.shrink_to_fit();
        let envelopes: Vec<_> = txs.iter().map(|mined| mined.tx.inner().clone()).collect();
        let receipts: Vec<_> = txs.iter().map(|mined| mined.receipt.clone()).collect();
        header.transactions_root = calculate_transaction_root(&envelopes);
        header.receipts_root = calculate_receipt_root(&receipts);
        for receipt in &receipts {
            header.logs_bloom |= *receipt.logs_bloom();
        }
        Self { header: header.seal_slow(), txs, starts_from }
    }
}

pub(super) fn environment(header: &Header) -> BlockEnv {
    BlockEnv {
        number: U256::from(header.number),
        beneficiary: header.beneficiary,
        timestamp: U256::from(header.timestamp),
        gas_limit: header.gas_limit,
        basefee: header.base_fee_per_gas.unwrap_or_default(),
        // Arbitrum has no randomness.
        prevrandao: Some(B256::with_last_byte(1)),
        ..BlockEnv::default()
    }
}
