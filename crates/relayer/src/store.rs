//! The jobs on disk: a redb file with a table of facts about itself, and one of entries as JSON.

use std::path::{Path, PathBuf};
use std::time::Duration;

use alloy::primitives::B256;
use anyhow::{Context, Result, bail, ensure};
use fairtradex_protocol::text::printable;
use fairtradex_sdk::files;
use fairtradex_sdk::format::migration_steps;
use redb::{
    Database, DatabaseError, ReadableDatabase, ReadableTable, TableDefinition, WriteTransaction,
};

use crate::error::ServiceError;
use crate::job::Entry;

/// Turns a store of one version into the next.
type Migration = fn(&WriteTransaction) -> Result<()>;

/// The first starts from version 1, so this release writes the version that is one more than their number.
const MIGRATIONS: &[Migration] = &[];
const ABOUT: TableDefinition<&str, &str> = TableDefinition::new("about");
const JOBS: TableDefinition<&[u8], &[u8]> = TableDefinition::new("jobs");
/// Jobs are read once, at the start, so a cache is of little use.
const CACHE_BYTES: usize = 1 << 20;
/// A relayer that has just been stopped gets this many tenths of a second to let go of the file.
const OPEN_TRIES: u32 = 20;

pub struct Store {
    database: Database,
    path: PathBuf,
}

impl Store {
    /// Opens or creates the store of `owner`. Proofs name their relayer, so no other can use it.
    pub async fn open(path: &Path, owner: &str) -> Result<Self> {
        if !path.exists() {
            // Made here so that its owner alone can read it.
            let _lock = files::lock(path)?;
            if !path.exists() {
                files::write(path, &[])?;
            }
        }
        for _ in 0..OPEN_TRIES {
            match Database::builder().set_cache_size(CACHE_BYTES).create(path) {
                Err(DatabaseError::DatabaseAlreadyOpen) => {
                    tokio::time::sleep(Duration::from_millis(100)).await
                }
                opened => {
                    let database = opened.with_context(|| damaged(path))?;
                    let store = Self { database, path: path.to_owned() };
                    store.migrate(MIGRATIONS)?;
                    return store.claim(owner);
                }
            }
        }
        bail!(ServiceError::StoreInUse { path: path.to_owned() })
    }

    /// Brings an older store up to date, all or nothing, and refuses a newer one.
    fn migrate(&self, migrations: &[Migration]) -> Result<()> {
        let (name, current) = (self.path.display().to_string(), migrations.len() as u32 + 1);
        let found = self.fact("version", &current.to_string()).and_then(|text| Ok(text.parse()?));
        let steps = migration_steps(
            &name,
            "relayer's store",
            found.with_context(|| damaged(&self.path))?,
            current,
        )?;
        if steps.is_empty() {
            return Ok(());
        }
        let migrate = || -> Result<()> {
            let transaction = self.database.begin_write()?;
            migrations[steps.start as usize - 1..]
                .iter()
                .try_for_each(|step| step(&transaction))?;
            transaction.open_table(ABOUT)?.insert("version", current.to_string().as_str())?;
            Ok(transaction.commit()?)
        };
        migrate().with_context(|| format!("could not bring {name} up to version {current}"))
    }

    fn claim(self, owner: &str) -> Result<Self> {
        let first = self.fact("owner", owner).with_context(|| damaged(&self.path))?;
        ensure!(first == owner, ServiceError::ForeignStore { path: self.path, owner: first });
        self.write(&[], &[])?;
        Ok(self)
    }

    /// What the store says under `key`, which becomes `default` if it says nothing.
    fn fact(&self, key: &str, default: &str) -> Result<String> {
        let transaction = self.database.begin_write()?;
        let mut about = transaction.open_table(ABOUT)?;
        if let Some(stored) = about.get(key)? {
            return Ok(printable(stored.value(), 200));
        }
        about.insert(key, default)?;
        drop(about);
        transaction.commit()?;
        Ok(default.to_owned())
    }

    pub fn entries(&self) -> Result<Vec<Entry>> {
        let read = || -> Result<Vec<Entry>> {
            let jobs = self.database.begin_read()?.open_table(JOBS)?;
            jobs.iter()?.map(|row| Ok(serde_json::from_slice(row?.1.value())?)).collect()
        };
        read().with_context(|| damaged(&self.path))
    }

    /// Saves some entries and forgets others, durably and all or nothing.
    pub fn write(&self, saved: &[Entry], forgotten: &[B256]) -> Result<()> {
        let write = || -> Result<()> {
            let transaction = self.database.begin_write()?;
            let mut jobs = transaction.open_table(JOBS)?;
            for entry in saved {
                jobs.insert(entry.serial().as_slice(), serde_json::to_vec(entry)?.as_slice())?;
            }
            for serial in forgotten {
                jobs.remove(serial.as_slice())?;
            }
            drop(jobs);
            Ok(transaction.commit()?)
        };
        write().with_context(|| {
            format!("could not write {}; free some space, then restart", self.path.display())
        })
    }
}

fn damaged(path: &Path) -> ServiceError {
    ServiceError::DamagedStore { path: path.to_owned() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn an_older_store_is_migrated_once_and_all_or_nothing() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let store = Store::open(file.path(), "owner").await.unwrap();
        let rename: Migration = |transaction| {
            transaction.open_table(ABOUT)?.insert("owner", "renamed")?;
            Ok(())
        };
        let fail: Migration = |_| bail!("the disk is full");
        let facts = || ["version", "owner"].map(|key| store.fact(key, "").unwrap());

        assert!(store.migrate(&[rename, fail]).is_err());
        assert_eq!(facts(), ["1", "owner"]);
        store.migrate(&[rename]).unwrap();
        store.migrate(&[fail]).unwrap();
        assert_eq!(facts(), ["2", "renamed"]);
        assert_eq!(
            fairtradex_sdk::error::code(&store.migrate(&[]).unwrap_err()),
            Some("newer_file")
        );
    }

    /// This copy was taken while its relayer ran, as a crash would leave it.
    #[tokio::test]
    async fn a_version_1_store_opens() {
        let copy = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&copy, include_bytes!("../../../client/tests/formats/v1/relayer.redb"))
            .unwrap();
        let owner = "0x70997970C51812dc3A010C7d01b50e0d17dc79C8 on 412346-0x8310df837ea3e7a39fff02f59eed59316c614ce1";

        let entries = Store::open(copy.path(), owner).await.unwrap().entries().unwrap();

        assert_eq!(
            entries.iter().map(|entry| entry.work.round()).collect::<Vec<_>>(),
            [Some(1); 2]
        );
    }
}
