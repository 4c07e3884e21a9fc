//! From the compiler's WASM to the code that goes on a chain. `cargo xtask artifacts` compiles this file too.
//!
//! `cargo stylus` does the same when it deploys, but will not write out a program that needs fragments.
//! Its WASM differs only by a custom section with the hash of the project's files.

use std::convert::Infallible;
use std::io::Write;

use anyhow::{Result, ensure};
use wasm_encoder::Module;
use wasm_encoder::reencode::{Error, Reencode};
use wasmparser::{CustomSectionReader, Parser, Validator};

/// What marks a Stylus program that is compressed with no dictionary.
const PREFIX: [u8; 4] = [0xef, 0xf0, 0x00, 0x00];
/// Arbitrum takes four fragments, each with this much of the compressed program.
const MAX_COMPRESSED: usize = 4 * 24_573;
const MAX_WASM: usize = 256 * 1024;

const BROTLI_QUALITY: u32 = 11;
const BROTLI_WINDOW_BITS: u32 = 22;

/// The WASM that is activated: the compiler's, without its custom sections.
pub fn strip(compiled: &[u8]) -> Result<Vec<u8>> {
    Validator::new().validate_all(compiled)?;
    // The linker pads its numbers, and activation refuses a padded table index. Encoding again removes that.
    let mut module = Module::new();
    WithoutCustomSections.parse_core_module(&mut module, Parser::new(0), compiled)?;
    let wasm = module.finish();
    let bytes = wasm.len();
    ensure!(bytes <= MAX_WASM, "the program has {bytes} bytes; Arbitrum allows {MAX_WASM}");
    Ok(wasm)
}

/// The program as one account would hold it, if it fitted.
pub fn compress(wasm: &[u8]) -> Result<Vec<u8>> {
    let mut writer =
        brotli::CompressorWriter::new(Vec::new(), 4096, BROTLI_QUALITY, BROTLI_WINDOW_BITS);
    writer.write_all(wasm)?;
    let compressed = writer.into_inner();
    ensure!(
        compressed.len() <= MAX_COMPRESSED,
        "the program has {} bytes when compressed; Arbitrum allows {MAX_COMPRESSED}",
        compressed.len()
    );
    Ok([&PREFIX, compressed.as_slice()].concat())
}

struct WithoutCustomSections;

impl Reencode for WithoutCustomSections {
    type Error = Infallible;

    fn parse_custom_section(
        &mut self,
        _: &mut Module,
        _: CustomSectionReader,
    ) -> Result<(), Error> {
        Ok(())
    }
}
