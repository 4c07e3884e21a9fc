//! Where a deployment began. That is all it takes to resume one: what has been done since is read from
//! the chain, so it does not matter when the interruption came.

use std::time::{Duration, Instant};

use alloy::eips::BlockNumberOrTag::{Latest, Pending};
use alloy::primitives::{Address, B256, Bytes, U256};
use serde::{Deserialize, Serialize};

use crate::chain::{Call, ChainError, Sender};
use crate::deployment::Edition;
use crate::files::Versioned;
use crate::progress::Progress;

/// How long an interrupted run's transaction gets to be mined before it is replaced.
const PENDING_PATIENCE: Duration = Duration::from_secs(30);

#[derive(Serialize, Deserialize)]
pub struct Journal {
    pub chain_id: u64,
    pub account: Address,
    pub edition: Edition,
    pub first_block: u64,
    /// Tells a local chain from the same one restarted.
    pub first_block_hash: B256,
    pub first_nonce: u64,
    /// Fixes the address of a Stylus exchange.
    pub salt: B256,
}

impl Versioned for Journal {
    const KIND: &'static str = "deployment journal";
    const VERSION: u32 = 1;
    const CURE: &'static str = "delete it to start again, and pay again for what was done";
}

impl Journal {
    /// A deployment that begins now.
    pub async fn begin(sender: &Sender, edition: Edition) -> Result<Self, ChainError> {
        let head = sender.chain().head().await?;
        Ok(Self {
            chain_id: sender.chain().id(),
            account: sender.address(),
            edition,
            first_block: head.number,
            first_block_hash: head.hash,
            first_nonce: mined_nonce(sender).await?,
            // With no zero byte its calldata always costs the same, so a dry run is exact.
            salt: B256::random() | B256::repeat_byte(1),
        })
    }

    /// Every contract that the account has created since, with its code.
    pub async fn contracts_created(
        &self,
        sender: &Sender,
    ) -> Result<Vec<(Address, Bytes)>, ChainError> {
        let mut contracts = Vec::new();
        for nonce in self.first_nonce..mined_nonce(sender).await? {
            let address = self.account.create(nonce);
            contracts.push((address, sender.chain().code(address).await?));
        }
        contracts.retain(|(_, code)| !code.is_empty());
        Ok(contracts)
    }
}

pub async fn mined_nonce(sender: &Sender) -> Result<u64, ChainError> {
    sender.chain().nonce(sender.address(), Latest).await
}

/// Waits for the account's pending transactions, so that none lands after we have looked for its
/// contract. One that stays stuck is replaced by an empty one.
pub async fn await_pending(sender: &Sender, progress: &Progress) -> Result<(), ChainError> {
    let started = Instant::now();
    while sender.chain().nonce(sender.address(), Pending).await? > mined_nonce(sender).await? {
        progress.waiting("waiting for a transaction that the interrupted run sent");
        if started.elapsed() > PENDING_PATIENCE {
            sender.send(Call::pay(sender.address(), U256::ZERO)).await?;
        }
        tokio::time::sleep(Duration::from_millis(250)).await;
    }
    Ok(())
}
