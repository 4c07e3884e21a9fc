//! A Stylus program that the deployer compiled, in place of the one in this release.

use std::path::Path;
use std::sync::OnceLock;

use anyhow::{Context, Result};
use fairtradex_sdk::{files, verify};

use crate::packaging;

/// The compiler's WASM may carry names and debugging sections, which are left out.
const MAX_FILE_BYTES: u64 = 32 << 20;

/// What `cargo stylus build` wrote.
pub struct StylusBuild {
    wasm: Vec<u8>,
    compressed: OnceLock<Vec<u8>>,
}

impl StylusBuild {
    /// Reads a WASM file.
    pub fn load(path: &Path) -> Result<Self> {
        let wasm = packaging::strip(&files::read(path, MAX_FILE_BYTES)?).with_context(|| {
            format!(
                "{} is not a Stylus program; give the .wasm of `cargo stylus build`",
                path.display()
            )
        })?;
        Ok(Self { wasm, compressed: OnceLock::new() })
    }

    /// The WASM as a chain holds it.
    pub fn wasm(&self) -> &[u8] {
        &self.wasm
    }

    /// Whether it is the program that this release's clients know.
    pub fn is_known(&self) -> bool {
        verify::is_known_program(&self.wasm)
    }

    /// The program, as [`Program::new`](crate::Program::new) takes it.
    pub(crate) fn compressed(&self) -> Result<&[u8]> {
        if let Some(compressed) = self.compressed.get() {
            return Ok(compressed);
        }
        let compressed = packaging::compress(&self.wasm)?;
        Ok(self.compressed.get_or_init(|| compressed))
    }
}
