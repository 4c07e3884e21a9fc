//! The versions of stored formats. An older file is migrated as it is read, and a newer one is refused.

use std::ops::Range;
#[cfg(not(target_family = "wasm"))]
use std::path::Path;

use anyhow::{Context, Result, ensure};
use fairtradex_protocol::text::{self, MAX_TEXT_BYTES};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::error::Error;
#[cfg(not(target_family = "wasm"))]
use crate::files;
use crate::storage::Storage;

/// A JSON file with a `version` field.
pub trait Versioned: Serialize + DeserializeOwned {
    /// What the file is called in messages.
    const KIND: &'static str;
    /// The version that this release writes.
    const VERSION: u32;
    /// What to do about a damaged file.
    const CURE: &'static str;

    /// Turns the fields of version `from` into those of the next version. It is called once for each
    /// version that a file is behind. The file itself changes only when it is next saved.
    ///
    /// # Errors
    /// By default always, with [`Error::UnmigratedFile`]: a format that raises its version implements this.
    fn migrate(from: u32, _fields: &mut Value) -> Result<()> {
        Err(Error::UnmigratedFile { kind: Self::KIND, version: from }.into())
    }

    /// Reads the file. It migrates one from an earlier release, and refuses one from a later release.
    #[cfg(not(target_family = "wasm"))]
    fn load(path: &Path) -> Result<Self> {
        Ok(decode(&path.display().to_string(), &files::read_text(path)?)?.1)
    }

    /// Writes the file as [`files::write`] does.
    #[cfg(not(target_family = "wasm"))]
    fn save(&self, path: &Path) -> Result<()> {
        files::write(path, encode(self, Self::VERSION)?.as_bytes())
    }
}

/// The versions from which a file of version `found` must be migrated, in order, to reach `current`.
///
/// # Errors
/// [`Error::NewerFile`], or [`Error::UnmigratedFile`] for version 0, which no release wrote.
pub fn migration_steps(
    name: &str,
    kind: &'static str,
    found: u32,
    current: u32,
) -> Result<Range<u32>> {
    ensure!(
        found <= current,
        Error::NewerFile { name: name.to_owned(), kind, version: found, supported: current }
    );
    if found == 0 {
        return Err(Error::UnmigratedFile { kind, version: found }).context(name.to_owned());
    }
    Ok(found..current)
}

/// Reads the `text` of the file called `name`, and also returns the version that it was written as.
pub fn decode<T: Versioned>(name: &str, text: &str) -> Result<(u32, T)> {
    #[derive(Deserialize)]
    struct Header {
        version: u32,
    }

    let damaged = |error: serde_json::Error| damaged::<T>(name, error.to_string());
    let Header { version } = serde_json::from_str(text).map_err(damaged)?;
    let steps = migration_steps(name, T::KIND, version, T::VERSION)?;
    if steps.is_empty() {
        // Straight from the text, so that an error names its line.
        return Ok((version, serde_json::from_str(text).map_err(damaged)?));
    }
    let mut fields: Value = serde_json::from_str(text).map_err(damaged)?;
    for from in steps {
        T::migrate(from, &mut fields).with_context(|| name.to_owned())?;
    }
    Ok((version, serde_json::from_value(fields).map_err(damaged)?))
}

/// The text of a file that holds `content` and is marked with `version`.
pub fn encode<T: Versioned>(content: &T, version: u32) -> Result<String> {
    #[derive(Serialize)]
    struct Stored<'a, T> {
        version: u32,
        #[serde(flatten)]
        content: &'a T,
    }

    Ok(serde_json::to_string_pretty(&Stored { version, content })? + "\n")
}

/// The value of `key`, if it has one.
pub(crate) fn read<T: Versioned>(storage: &dyn Storage, key: &str) -> Result<Option<T>> {
    let bytes = storage.read(key, MAX_TEXT_BYTES)?;
    bytes.map(|bytes| decode_bytes(&storage.describe(key), &bytes)).transpose()
}

/// Every value in `folder` that can be read as a `T`.
pub(crate) fn read_all<T: Versioned>(storage: &dyn Storage, folder: &str) -> Vec<T> {
    let keys = storage.keys(folder).unwrap_or_default();
    keys.iter().filter_map(|key| read(storage, key).ok()?).collect()
}

/// Changes the value of `key`, which starts as the default, while nobody else can.
pub(crate) fn update<T: Versioned + Default, R>(
    storage: &dyn Storage,
    key: &str,
    change: impl FnOnce(&mut T) -> Result<R>,
) -> Result<R> {
    let (name, mut result) = (storage.describe(key), None);
    storage.update(
        key,
        Box::new(|bytes| {
            let stored = bytes.map(|bytes| decode_bytes(&name, bytes)).transpose()?;
            let mut content: T = stored.unwrap_or_default();
            result = Some(change(&mut content)?);
            Ok(encode(&content, T::VERSION)?.into_bytes())
        }),
    )?;
    result.with_context(|| format!("the store did not apply a change to {name}"))
}

fn decode_bytes<T: Versioned>(name: &str, bytes: &[u8]) -> Result<T> {
    let text =
        text::decode(bytes).ok_or_else(|| damaged::<T>(name, "it is not UTF-8 text".into()))?;
    Ok(decode(name, &text)?.1)
}

fn damaged<T: Versioned>(name: &str, cause: String) -> Error {
    Error::DamagedFile { name: name.to_owned(), kind: T::KIND, cause, cure: T::CURE }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::storage::MemoryStorage;

    /// Version 1 called its field `minutes`, version 2 `seconds`, and version 3 `wait`.
    #[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
    struct Timer {
        wait: u64,
    }

    impl Versioned for Timer {
        const KIND: &'static str = "timer";
        const VERSION: u32 = 3;
        const CURE: &'static str = "delete it";

        fn migrate(from: u32, fields: &mut Value) -> Result<()> {
            match from {
                1 => {
                    fields["seconds"] = (60 * fields["minutes"].as_u64().context("minutes")?).into()
                }
                _ => fields["wait"] = fields["seconds"].take(),
            }
            Ok(())
        }
    }

    #[test]
    fn an_older_value_goes_through_every_migration_and_is_saved_as_the_latest() {
        let storage = MemoryStorage::default();
        storage.write("timer", br#"{"version": 1, "minutes": 2}"#).unwrap();

        assert_eq!(update(&storage, "timer", |timer: &mut Timer| Ok(timer.wait)).unwrap(), 120);

        let saved = String::from_utf8(storage.read("timer", 99).unwrap().unwrap()).unwrap();
        assert_eq!(decode("timer", &saved).unwrap(), (3, Timer { wait: 120 }));
    }

    #[test]
    fn only_a_newer_value_is_told_to_upgrade_and_none_that_is_refused_is_changed() {
        for (text, code) in [
            (r#"{"version": 4, "wait": 1}"#, "newer_file"),
            (r#"{"version": 0, "wait": 1}"#, "unmigrated_file"),
            (r#"{"version": 2}"#, "damaged_file"),
            ("\0", "damaged_file"),
        ] {
            let storage = MemoryStorage::default();
            storage.write("timer", text.as_bytes()).unwrap();

            let error = update(&storage, "timer", |_: &mut Timer| Ok(())).unwrap_err();

            assert_eq!(error.downcast_ref::<Error>().unwrap().code(), code);
            assert_eq!(format!("{error:#}").contains("upgrade"), code == "newer_file");
            assert_eq!(storage.read("timer", 99).unwrap().unwrap(), text.as_bytes());
        }
    }
}
