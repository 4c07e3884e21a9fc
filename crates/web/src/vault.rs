//! The notes' mnemonic, in the command line's encrypted file.

use anyhow::{Context, Result, ensure};
use fairtradex_sdk::clock::{Clock, SystemClock};
use fairtradex_sdk::storage::{MemoryStorage, Storage};
use fairtradex_sdk::wallet::{Seed, Wallet, stakes_in};
use serde_json::{Value, json};

use crate::state::{State, Unlocked};

const FILE: &str = "wallet.json";

/// Whether there is a mnemonic, and what is at stake. It needs no password and no chain.
pub fn describe(state: &State) -> Result<Value> {
    let deployment = &state.settings.file.deployment;
    let mut stakes = stakes_in(&*state.storage);
    stakes.retain(|stake| stake.exchange == Some((deployment.chain_id, deployment.address)));
    let own = state.unlocked.get().map(|it| format!("-{:x}.", it.wallet.keys().fingerprint()));
    let stakes = stakes.into_iter().map(|stake| {
        let is_unlocked = own.as_ref().is_some_and(|name| stake.journal.contains(name));
        let (escrow, reveal_by) = stake.due.unzip();
        json!({ "escrow": escrow, "reveal_by": reveal_by, "is_unlocked": is_unlocked })
    });
    let exists = state.storage.read(FILE, u64::MAX)?.is_some();
    Ok(json!({ "exists": exists, "stakes": stakes.collect::<Vec<_>>() }))
}

/// Encrypts `phrase` and unlocks it. A file whose password was forgotten is kept under another name.
pub async fn save(state: &State, phrase: &str, password: &str) -> Result<()> {
    ensure!(state.unlocked.get().is_none(), "other notes are unlocked; reload the page first");
    let (seed, fresh) = (Seed::from_phrase(phrase)?, MemoryStorage::default());
    seed.save_to(&fresh, password)?;
    let file = fresh.read(FILE, u64::MAX)?.context("the mnemonic was not encrypted")?;
    if let Some(old) = state.storage.read(FILE, u64::MAX)? {
        state.storage.write(&format!("replaced/{}-{FILE}", SystemClock.unix_time()), &old)?;
    }
    state.storage.write(FILE, &file)?;
    state.storage.flush().await?;
    open(state, seed)
}

pub fn unlock(state: &State, password: &str) -> Result<()> {
    open(state, Seed::load_from(&*state.storage, password)?)
}

fn open(state: &State, seed: Seed) -> Result<()> {
    let wallet =
        Wallet::with_storage(&seed, &state.settings.file.deployment, state.storage.clone());
    let account = seed.account()?.address();
    state.unlocked.get_or_init(|| Unlocked { seed, wallet, account });
    state.refresh_holdings();
    Ok(())
}
