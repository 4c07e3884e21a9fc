//! Files that users keep: bounded reads, atomic owner-only writes, locks and format versions.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::ops::RangeInclusive;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// The limit on every text file that we read whole. Ours are a few kilobytes.
pub const MAX_TEXT_BYTES: u64 = 4 << 20;

/// Reads a file of at most `limit` bytes.
pub fn read(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        .with_context(|| format!("could not read {}", path.display()))?;
    ensure!(
        bytes.len() as u64 <= limit,
        "{} is over the limit of {limit} bytes; check that it is the right file",
        path.display()
    );
    Ok(bytes)
}

/// Reads text as editors save it: UTF-8, or UTF-16 behind a byte-order mark.
pub fn read_text(path: &Path) -> Result<String> {
    let bytes = read(path, MAX_TEXT_BYTES)?;
    let utf16 = |body: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, _) = body.as_chunks();
        String::from_utf16(&pairs.iter().copied().map(unit).collect::<Vec<_>>()).ok()
    };
    match bytes.as_slice() {
        [0xff, 0xfe, body @ ..] => utf16(body, u16::from_le_bytes),
        [0xfe, 0xff, body @ ..] => utf16(body, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, body @ ..] | body => {
            String::from_utf8(body.to_vec()).ok().filter(|text| !text.contains('\0'))
        }
    }
    .with_context(|| format!("{} is not UTF-8 text; save it as UTF-8", path.display()))
}

/// Replaces a file in one step, readable by its owner alone. A crash leaves the old file or the new.
pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    let replace = || -> std::io::Result<()> {
        let folder = create_parent(path)?;
        let mut file = tempfile::NamedTempFile::new_in(folder)?;
        file.write_all(bytes)?;
        file.as_file().sync_all()?;
        file.persist(path)?;
        #[cfg(unix)]
        File::open(folder)?.sync_all()?;
        Ok(())
    };
    replace().with_context(|| format!("could not write {}", path.display()))
}

/// Waits until no other process or task holds the lock that guards `path`, and holds it until the
/// result is dropped.
pub fn lock(path: &Path) -> Result<File> {
    let acquire = || -> std::io::Result<File> {
        create_parent(path)?;
        let mut options = File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let file = options.create(true).append(true).open(path.with_added_extension("lock"))?;
        file.lock()?;
        Ok(file)
    };
    acquire().with_context(|| format!("could not lock {}", path.display()))
}

fn create_parent(path: &Path) -> std::io::Result<&Path> {
    let folder = path.parent().filter(|p| !p.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(folder)?;
    Ok(folder)
}

/// A versioned file that starts empty, and that several processes may change.
pub(crate) trait Shared: Versioned + Default {
    fn read(path: &Path) -> Result<Self> {
        if path.exists() { Self::load(path) } else { Ok(Self::default()) }
    }

    /// Reads, changes and writes the file while no other process can.
    fn update<T>(path: &Path, change: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let _lock = lock(path)?;
        let mut content = Self::read(path)?;
        let result = change(&mut content)?;
        content.save(path)?;
        Ok(result)
    }

    /// Every such file in `folder` that can be read.
    fn all_in(folder: &Path) -> impl Iterator<Item = Self> {
        let entries = fs::read_dir(folder).into_iter().flatten().flatten();
        entries.filter_map(|entry| Self::load(&entry.path()).ok())
    }
}

/// A JSON file with a `version` field.
pub trait Versioned: Serialize + DeserializeOwned {
    /// What the file is called in messages.
    const KIND: &'static str;
    /// The version that this release writes.
    const VERSION: u32;
    /// What to do about a damaged file.
    const CURE: &'static str;

    /// Reads the file, and refuses one from a later release.
    fn load(path: &Path) -> Result<Self> {
        Ok(load_any_of(path, Self::VERSION..=Self::VERSION)?.1)
    }

    /// Writes the file as [`write()`] does.
    fn save(&self, path: &Path) -> Result<()> {
        save_as(self, path, Self::VERSION)
    }
}

/// Reads a file whose `versions` all have the same fields, and returns its version too.
pub(crate) fn load_any_of<T: Versioned>(
    path: &Path,
    versions: RangeInclusive<u32>,
) -> Result<(u32, T)> {
    #[derive(Deserialize)]
    struct Header {
        version: u32,
    }

    let (text, name) = (read_text(path)?, path.display());
    let damaged = |error| anyhow!("{name} is not a valid {} ({error}); {}", T::KIND, T::CURE);
    let Header { version } = serde_json::from_str(&text).map_err(damaged)?;
    if !versions.contains(&version) {
        bail!(
            "{name} is a {} of version {version}, and this program reads version {}; upgrade fairtradex",
            T::KIND,
            T::VERSION
        );
    }
    Ok((version, serde_json::from_str(&text).map_err(damaged)?))
}

/// Writes a file as [`write()`] does, marked with `version`.
pub(crate) fn save_as<T: Versioned>(content: &T, path: &Path, version: u32) -> Result<()> {
    #[derive(Serialize)]
    struct Stored<'a, T> {
        version: u32,
        #[serde(flatten)]
        content: &'a T,
    }

    let text = serde_json::to_string_pretty(&Stored { version, content })?;
    write(path, (text + "\n").as_bytes())
}
