//! Sending a counted leaf, so that no other transaction of the account can land with the same one.

use alloy::primitives::U256;
use alloy::rpc::types::TransactionReceipt;
use anyhow::{Result, ensure};
use rand::Rng;

use super::setup::Trader;
use crate::chain::{Call, ChainError};
use crate::exchange::LEAF_GAS;

/// A transaction with a new leaf, and what became of it.
pub struct SentLeaf {
    pub index: u32,
    pub nonce: u64,
    pub outcome: Result<TransactionReceipt, ChainError>,
}

impl Trader {
    /// Picks a leaf that is unused at the newest block, and sends `call` with it under the owner's nonce at
    /// that block. If the account sends anything else meanwhile, from any machine, this one is displaced.
    pub(super) async fn send_new_leaf(&self, call: impl Fn(U256) -> Call) -> Result<SentLeaf> {
        let (chain, owner) = (self.exchange.chain(), self.owner.address());
        let view = self.exchange.sync().await?;
        let nonce = chain.nonce_at(owner, view.head.number).await?;
        ensure!(
            chain.block(view.head.number).await?.hash == view.head.hash,
            "the chain reorganised while a note was chosen; try again"
        );
        let index = self.wallet.take_index(&view.ledger, owner)?;
        drop(view);
        self.wallet.flush().await?;

        // Two copies of a wallet could otherwise sign the very same transaction, and each take it for its own.
        let extra_gas = LEAF_GAS + rand::thread_rng().gen_range(0..1 << 16);
        let call = Call { extra_gas, ..call(self.wallet.keys().note(index).leaf()) };
        Ok(SentLeaf { index, nonce, outcome: self.owner.send_with_nonce(call, nonce).await })
    }
}
