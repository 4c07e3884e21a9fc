//! The committed build products, and whether they still match their sources.
//!
//! Two compilers give different bytes for one source, so staleness is judged by a stamp: the hash of
//! the sources that a product was built from, the hashes of its files, and the compiler used.

mod circuit;
mod probe;
mod solidity;
mod stylus;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::shell::root;

pub use stylus::{can_compile_wasm, toolchain};

/// A group of artifacts that are built together.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Group {
    Circuit,
    Probe,
    Solidity,
    Stylus,
}

/// How a group is built. Paths are relative to the root.
pub struct Recipe {
    /// Files, and folders taken whole, that the products depend on.
    pub sources: &'static [&'static str],
    /// The folder that holds the products and their stamp, and nothing else.
    pub folder: &'static str,
    /// Writes the products into the given folder and returns the compiler's name and version.
    pub build: fn(&Path) -> Result<String>,
}

#[derive(Serialize, Deserialize)]
struct Stamp {
    compiler: String,
    sources: String,
    files: BTreeMap<String, String>,
}

const STAMP: &str = "stamp.json";

impl Group {
    pub const ALL: [Self; 4] = [Self::Circuit, Self::Probe, Self::Solidity, Self::Stylus];

    pub fn recipe(self) -> Recipe {
        match self {
            Self::Circuit => circuit::RECIPE,
            Self::Probe => probe::RECIPE,
            Self::Solidity => solidity::RECIPE,
            Self::Stylus => stylus::RECIPE,
        }
    }
}

impl Recipe {
    /// Rebuilds the committed products and stamps them.
    pub fn rebuild(&self) -> Result<()> {
        let folder = root().join(self.folder);
        fs::create_dir_all(&folder)?;
        let compiler = (self.build)(&folder)?;
        let stamp = Stamp { compiler, sources: self.source_hash()?, files: self.file_hashes()? };
        Ok(fs::write(folder.join(STAMP), serde_json::to_string_pretty(&stamp)? + "\n")?)
    }

    /// Fails if a source or a product has changed since the stamp was written.
    pub fn check(&self) -> Result<()> {
        let folder = self.folder;
        let cure = "run `cargo xtask artifacts` and commit the result";
        let text = fs::read_to_string(root().join(folder).join(STAMP))
            .with_context(|| format!("{folder} has no stamp: {cure}"))?;
        let stamp: Stamp = serde_json::from_str(&text)?;
        ensure!(stamp.sources == self.source_hash()?, "{folder} is older than its sources: {cure}");
        ensure!(stamp.files == self.file_hashes()?, "{folder} was changed by hand: {cure}");
        Ok(())
    }

    fn source_hash(&self) -> Result<String> {
        let mut hash = Sha256::new();
        for source in self.sources {
            for (name, digest) in hash_files(&root(), &root().join(source))? {
                hash.update(format!("{name} {digest}\n"));
            }
        }
        Ok(format!("{:x}", hash.finalize()))
    }

    fn file_hashes(&self) -> Result<BTreeMap<String, String>> {
        let folder = root().join(self.folder);
        let mut files = hash_files(&folder, &folder)?;
        files.remove(STAMP);
        Ok(files)
    }
}

/// The SHA-256 of every file at or below `path`, by its name relative to `base`.
fn hash_files(base: &Path, path: &Path) -> Result<BTreeMap<String, String>> {
    let mut hashes = BTreeMap::new();
    let mut pending: Vec<PathBuf> = vec![path.to_path_buf()];
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            for entry in fs::read_dir(&path)? {
                pending.push(entry?.path());
            }
        } else {
            let bytes = fs::read(&path).with_context(|| format!("reading {}", path.display()))?;
            let name = path.strip_prefix(base)?.to_string_lossy().replace('\\', "/");
            hashes.insert(name, format!("{:x}", Sha256::digest(bytes)));
        }
    }
    Ok(hashes)
}
