//! A store in a folder.

use std::fs;
use std::io::ErrorKind;
use std::path::PathBuf;

use anyhow::{Context, Result};

use super::interface::{Change, Storage};
use crate::files;

/// A file for each key, readable by its owner alone. Several processes may share the folder.
#[derive(Clone, Debug)]
pub struct FolderStorage(PathBuf);

impl FolderStorage {
    /// A store in `folder`, which is created at the first write.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self(folder.into())
    }
}

impl Storage for FolderStorage {
    fn read(&self, key: &str, max_bytes: u64) -> Result<Option<Vec<u8>>> {
        let path = self.0.join(key);
        path.exists().then(|| files::read(&path, max_bytes)).transpose()
    }

    fn write(&self, key: &str, value: &[u8]) -> Result<()> {
        files::write(&self.0.join(key), value)
    }

    fn update(&self, key: &str, change: Change<'_>) -> Result<()> {
        let _lock = files::lock(&self.0.join(key))?;
        self.write(key, &change(self.read(key, files::MAX_TEXT_BYTES)?.as_deref())?)
    }

    fn keys(&self, folder: &str) -> Result<Vec<String>> {
        let path = self.0.join(folder);
        let entries = match fs::read_dir(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries.with_context(|| format!("could not read {}", path.display()))?,
        };
        let names = entries.flatten().filter_map(|entry| entry.file_name().into_string().ok());
        Ok(names
            .filter(|name| !name.ends_with(".lock"))
            .map(|name| format!("{folder}/{name}"))
            .collect())
    }

    fn describe(&self, key: &str) -> String {
        self.0.join(key).display().to_string()
    }
}
