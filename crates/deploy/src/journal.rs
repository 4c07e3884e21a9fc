//! Where a deployment began. That is all it takes to resume one: what has been done since is read from
//! the chain, so it does not matter when the interruption came.

use std::path::Path;
use std::time::Duration;

use alloy::eips::BlockNumberOrTag::{Latest, Pending};
use alloy::primitives::{Address, B256, Bytes, U256};
use fairtradex_sdk::chain::{Call, ChainError, Sender};
use fairtradex_sdk::deployment::Edition;
use fairtradex_sdk::files;
use fairtradex_sdk::format::{self, Versioned};
use fairtradex_sdk::progress::Progress;
use serde::{Deserialize, Serialize};

/// How long an interrupted run's transaction gets to be mined before it is replaced.
const PENDING_TIMEOUT: Duration = Duration::from_secs(30);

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
    /// Whether a release that deploys version 1 wrote it. The fields are the same.
    #[serde(skip)]
    pub is_version_1: bool,
}

impl Versioned for Journal {
    const KIND: &'static str = "deployment journal";
    /// A release that deploys version 1 must refuse it, or it would take our exchange for its own.
    const VERSION: u32 = 2;
    const CURE: &'static str = "delete it to start again, and pay again for what was done";

    /// Versions 1 and 2 have the same fields.
    fn migrate(_from: u32, _fields: &mut serde_json::Value) -> anyhow::Result<()> {
        Ok(())
    }

    fn load(path: &Path) -> anyhow::Result<Self> {
        let (version, journal) =
            format::decode(&path.display().to_string(), &files::read_text(path)?)?;
        Ok(Self { is_version_1: version == 1, ..journal })
    }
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
            is_version_1: false,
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
    let clock = sender.chain().clock();
    let started = clock.now();
    while sender.chain().nonce(sender.address(), Pending).await? > mined_nonce(sender).await? {
        progress.waiting("waiting for a transaction that the interrupted run sent");
        if clock.since(started) > PENDING_TIMEOUT {
            sender.send(Call::pay(sender.address(), U256::ZERO)).await?;
        }
        clock.sleep(Duration::from_millis(250)).await;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_journal_of_each_version_opens_whole() {
        for (folder, is_version_1) in [("v1", true), ("v2", false)] {
            let formats = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../client/tests/formats");
            let path = formats.join(folder).join("deployment.json.journal");
            let mut stored: serde_json::Value =
                serde_json::from_str(&files::read_text(&path).unwrap()).unwrap();
            stored.as_object_mut().unwrap().remove("version");

            let journal = Journal::load(&path).unwrap();

            assert_eq!(journal.is_version_1, is_version_1);
            assert_eq!(serde_json::to_value(&journal).unwrap(), stored);
        }
    }
}
