//! Blocks, transactions, receipts and logs in the shapes that clients expect.

use alloy::consensus::Transaction as _;
use alloy::rpc::types::{self, BlockTransactions, Header, Log, Transaction, TransactionReceipt};

use crate::chain::{Block, Tx};

pub fn block(block: &Block, full: bool) -> types::Block {
    let transactions = if full {
        BlockTransactions::Full((0..block.txs.len()).map(|index| mined(block, index)).collect())
    } else {
        BlockTransactions::Hashes(block.txs.iter().map(|mined| *mined.tx.tx_hash()).collect())
    };
    types::Block::new(Header::from_sealed(block.header.clone()), transactions)
}

pub fn waiting(tx: &Tx) -> Transaction {
    Transaction {
        inner: tx.clone(),
        block_hash: None,
        block_number: None,
        block_timestamp: None,
        transaction_index: None,
        effective_gas_price: Some(tx.max_fee_per_gas()),
    }
}

pub fn mined(block: &Block, index: usize) -> Transaction {
    let tx = &block.txs[index].tx;
    Transaction {
        inner: tx.clone(),
        block_hash: Some(block.header.hash()),
        block_number: Some(block.header.number),
        block_timestamp: Some(block.header.timestamp),
        transaction_index: Some(index as u64),
        effective_gas_price: Some(tx.effective_gas_price(block.header.base_fee_per_gas)),
    }
}

pub fn receipt(block: &Block, index: usize) -> TransactionReceipt {
    let (mined, earlier) = (&block.txs[index], &block.txs[..index]);
    let mut position = earlier.iter().map(|mined| mined.receipt.logs().len()).sum::<usize>();
    let tx = &mined.tx;
    TransactionReceipt {
        inner: mined.receipt.clone().map_logs(|inner| {
            position += 1;
            log(block, index, position - 1, inner)
        }),
        transaction_hash: *tx.tx_hash(),
        transaction_index: Some(index as u64),
        block_hash: Some(block.header.hash()),
        block_number: Some(block.header.number),
        gas_used: mined.gas_used,
        effective_gas_price: tx.effective_gas_price(block.header.base_fee_per_gas),
        blob_gas_used: None,
        blob_gas_price: None,
        from: tx.signer(),
        to: tx.to(),
        contract_address: tx.is_create().then(|| tx.signer().create(tx.nonce())),
    }
}

pub fn logs(block: &Block) -> impl Iterator<Item = Log> {
    let txs = block.txs.iter().enumerate();
    txs.flat_map(|(index, mined)| mined.receipt.logs().iter().map(move |inner| (index, inner)))
        .enumerate()
        .map(|(position, (index, inner))| log(block, index, position, inner.clone()))
}

fn log(block: &Block, tx_index: usize, position: usize, inner: alloy::primitives::Log) -> Log {
    Log {
        inner,
        block_hash: Some(block.header.hash()),
        block_number: Some(block.header.number),
        block_timestamp: Some(block.header.timestamp),
        transaction_hash: Some(*block.txs[tx_index].tx.tx_hash()),
        transaction_index: Some(tx_index as u64),
        log_index: Some(position as u64),
        removed: false,
    }
}

/// The tip paid at each percentile of a block's gas.
pub fn tips(block: &Block, percentiles: &[f64]) -> Vec<u128> {
    let base_fee = block.header.base_fee_per_gas.unwrap_or_default();
    let tip = |tx: &Tx| tx.effective_tip_per_gas(base_fee).unwrap_or_default();
    let mut paid: Vec<_> = block.txs.iter().map(|mined| (tip(&mined.tx), mined.gas_used)).collect();
    paid.sort_unstable();
    let at = |percentile: &f64| {
        let (wanted, mut seen) = ((block.header.gas_used as f64 * percentile / 100.0) as u64, 0);
        let reached = paid.iter().find(|(_, gas)| {
            seen += gas;
            seen >= wanted
        });
        reached.map_or(0, |(tip, _)| *tip)
    };
    percentiles.iter().map(at).collect()
}
