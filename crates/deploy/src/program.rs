//! How a Stylus program is laid out in account code, byte for byte as cargo-stylus does it: whole if
//! it fits one account, and otherwise in fragments behind a root that lists their addresses.

use std::io;

use alloy::primitives::Address;
use anyhow::{Context, Result, ensure};

/// The most code that one account holds.
const MAX_CODE_BYTES: usize = 24_576;
/// The last byte of this prefix, and of the root's, says that brotli used no dictionary.
const WHOLE: [u8; 4] = [0xEF, 0xF0, 0x00, 0x00];
const FRAGMENT: [u8; 3] = [0xEF, 0xF0, 0x01];
const ROOT: [u8; 4] = [0xEF, 0xF0, 0x02, 0x00];

/// Whether an account with this code is a Stylus program.
pub(crate) fn is_stylus(code: &[u8]) -> bool {
    code.starts_with(&WHOLE[..3]) || code.starts_with(&ROOT[..3])
}

/// A compressed Stylus program of any length.
#[derive(Clone, Copy, Debug)]
pub struct Program<'a> {
    compressed: &'a [u8],
    wasm_bytes: u32,
}

impl<'a> Program<'a> {
    /// Reads an artifact: `EF F0 00 00`, then one brotli stream.
    pub fn new(artifact: &'a [u8]) -> Result<Self> {
        let compressed = artifact.strip_prefix(&WHOLE).context("not a Stylus program")?;
        let length = io::copy(&mut brotli::Decompressor::new(compressed, 4096), &mut io::sink());
        let length = length.context("the Stylus program is not valid brotli")?;
        Ok(Self { compressed, wasm_bytes: length.try_into().context("the program is too long")? })
    }

    /// The code of each fragment, to be deployed before the program. None if it fits one account.
    pub fn fragments(&self) -> Vec<Vec<u8>> {
        if WHOLE.len() + self.compressed.len() <= MAX_CODE_BYTES {
            return Vec::new();
        }
        let parts = self.compressed.chunks(MAX_CODE_BYTES - FRAGMENT.len());
        parts.map(|part| [&FRAGMENT, part].concat()).collect()
    }

    /// The code of the account that is activated and called, given where its
    /// [`fragments`](Self::fragments) are: the root, or the whole program if it has none.
    pub fn code(&self, fragments: &[Address]) -> Result<Vec<u8>> {
        let (wanted, given) = (self.fragments().len(), fragments.len());
        ensure!(given == wanted, "the program has {wanted} fragments, not {given}");
        if fragments.is_empty() {
            return Ok([&WHOLE, self.compressed].concat());
        }
        Ok([&ROOT[..], &self.wasm_bytes.to_be_bytes(), &fragments.concat()].concat())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_program_is_split_only_when_one_account_cannot_hold_it() {
        let compressed: Vec<u8> = (0..=250).cycle().take(49_147).collect();
        let program = |bytes| Program { compressed: &compressed[..bytes], wasm_bytes: 0x01_0203 };
        let lengths = |bytes| program(bytes).fragments().iter().map(Vec::len).collect::<Vec<_>>();
        assert_eq!(lengths(24_572), [0; 0]);
        assert_eq!(program(24_572).code(&[]).unwrap().len(), 24_576);
        assert_eq!(lengths(24_573), [24_576]);
        assert_eq!(lengths(49_147), [24_576, 24_576, 4]);

        let (split, at) = (program(30_000), [1, 2].map(Address::repeat_byte));
        let fragments = split.fragments();
        let parts = fragments.iter().map(|code| code.strip_prefix(b"\xEF\xF0\x01").unwrap());
        assert_eq!(parts.collect::<Vec<_>>().concat(), compressed[..30_000]);
        let root = [&[0xEF, 0xF0, 2, 0, 0, 1, 2, 3][..], &[1; 20], &[2; 20]].concat();
        assert_eq!(split.code(&at).unwrap(), root);
        assert!(split.code(&at[..1]).is_err());
    }

    #[test]
    fn other_bytes_are_not_taken_for_a_program() {
        assert!(Program::new(b"\x60\x80").is_err());
        assert!(Program::new(b"\xEF\xF0\x00\x00\xFF\xFF\xFF").is_err());
    }
}
