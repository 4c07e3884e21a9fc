//! Accounts and storage at every past moment. Each value keeps its own changes, so nothing is
//! ever copied.

use std::convert::Infallible;
use std::hash::Hash;

use alloy::primitives::map::HashMap;
use alloy::primitives::{Address, B256, Bytes, U256};
use revm::DatabaseRef;
use revm::state::{AccountInfo, Bytecode, EvmState};

/// Counts the changes to the state.
pub type Version = u64;

#[derive(Default)]
pub struct State {
    version: Version,
    accounts: History<Address, AccountInfo>,
    storage: History<(Address, U256), U256>,
    code: HashMap<B256, Bytecode>,
}

impl State {
    pub fn version(&self) -> Version {
        self.version
    }

    /// Applies a transaction's changes.
    pub fn commit(&mut self, changes: EvmState) {
        for (address, account) in changes.into_iter().filter(|(_, account)| account.is_touched()) {
            if account.is_selfdestructed() {
                self.edit(address, |info| *info = AccountInfo::default());
                continue;
            }
            for (key, slot) in account.changed_storage_slots() {
                self.set_storage(address, *key, slot.present_value);
            }
            self.edit(address, |info| *info = account.info);
        }
    }

    pub fn edit(&mut self, address: Address, change: impl FnOnce(&mut AccountInfo)) {
        let before = self.accounts.get(&address, self.version);
        let mut account = before.clone();
        change(&mut account);
        if account != before {
            if let Some(code) = &account.code {
                self.code.entry(account.code_hash).or_insert_with(|| code.clone());
            }
            self.version += 1;
            self.accounts.push(address, self.version, account);
        }
    }

    pub fn set_storage(&mut self, address: Address, key: U256, value: U256) {
        self.version += 1;
        self.storage.push((address, key), self.version, value);
    }

    /// Forgets every change after a version.
    pub fn rewind(&mut self, version: Version) {
        self.accounts.rewind(version);
        self.storage.rewind(version);
        self.version = version;
    }
}

/// Gives an account code, whatever its first bytes. An EIP-7702 designator delegates the account.
pub fn set_code(account: &mut AccountInfo, code: Bytes) {
    let code =
        Bytecode::new_raw_checked(code.clone()).unwrap_or_else(|_| Bytecode::new_legacy(code));
    account.code_hash = code.hash_slow();
    account.code = Some(code);
}

#[derive(Default)]
struct History<K, V>(HashMap<K, Vec<(Version, V)>>);

impl<K: Eq + Hash, V: Clone + Default> History<K, V> {
    fn get(&self, key: &K, version: Version) -> V {
        let changes = self.0.get(key).map_or(&[][..], Vec::as_slice);
        let known = &changes[..changes.partition_point(|(at, _)| *at <= version)];
        known.last().map(|(_, value)| value.clone()).unwrap_or_default()
    }

    fn push(&mut self, key: K, version: Version, value: V) {
        // Most values are written once.
        self.0.entry(key).or_insert_with(|| Vec::with_capacity(1)).push((version, value));
    }

    fn rewind(&mut self, version: Version) {
        self.0.retain(|_, changes| {
            changes.truncate(changes.partition_point(|(at, _)| *at <= version));
            !changes.is_empty()
        });
    }
}

/// The state as it was at one version.
pub struct View<'a> {
    pub state: &'a State,
    pub version: Version,
    /// The hash of each block, by its number.
    pub block_hashes: &'a [B256],
}

impl View<'_> {
    pub fn account(&self, address: Address) -> AccountInfo {
        self.state.accounts.get(&address, self.version)
    }
}

impl DatabaseRef for View<'_> {
    type Error = Infallible;

    fn basic_ref(&self, address: Address) -> Result<Option<AccountInfo>, Infallible> {
        // Never `None`: an overlay would then hide any storage that a test has put there.
        Ok(Some(self.account(address)))
    }

    fn code_by_hash_ref(&self, hash: B256) -> Result<Bytecode, Infallible> {
        Ok(self.state.code.get(&hash).cloned().unwrap_or_default())
    }

    fn storage_ref(&self, address: Address, key: U256) -> Result<U256, Infallible> {
        Ok(self.state.storage.get(&(address, key), self.version))
    }

    fn block_hash_ref(&self, number: u64) -> Result<B256, Infallible> {
        Ok(self.block_hashes.get(number as usize).copied().unwrap_or_default())
    }
}
