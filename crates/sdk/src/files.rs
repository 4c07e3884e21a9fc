//! Files that users keep: bounded reads, atomic owner-only writes and locks. A browser build has none.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use fairtradex_protocol::text;

pub use fairtradex_protocol::text::MAX_TEXT_BYTES;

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
    text::decode(&read(path, MAX_TEXT_BYTES)?)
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
