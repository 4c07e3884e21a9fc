//! How a program is laid out in account code: whole, or in fragments behind a root.

use std::io::Read;

use alloy::primitives::{Address, Bytes};

use super::refusal::{Refusal, at_most, require};

/// The most fragments that a root may name.
pub const MAX_FRAGMENTS: u8 = 4;
const MAX_CODE_BYTES: u64 = 24_576;
const MAX_WASM_BYTES: u64 = 256 * 1024;

const WHOLE: &[u8] = &[0xEF, 0xF0, 0x00];
const FRAGMENT: &[u8] = &[0xEF, 0xF0, 0x01];
const ROOT: &[u8] = &[0xEF, 0xF0, 0x02];

/// Whether a call to this code runs WASM.
pub fn is_program(code: &[u8]) -> bool {
    is_stylus(code) && !code.starts_with(FRAGMENT)
}

/// Whether this code may be deployed although it starts with `EF`.
pub fn is_stylus(code: &[u8]) -> bool {
    [WHOLE, FRAGMENT, ROOT].iter().any(|kind| code.len() > kind.len() && code.starts_with(kind))
}

/// Recovers the WASM from a program's code, reading any fragments through `code_at`.
pub fn unpack(code: &[u8], code_at: impl FnMut(Address) -> Bytes) -> Result<Vec<u8>, Refusal> {
    at_most(MAX_CODE_BYTES, code.len() as u64, "bytes of code")?;
    require(is_program(code), "a fragment is not a program: activate its root")?;
    let (dictionary, body) = (code[WHOLE.len()], &code[WHOLE.len() + 1..]);
    require(dictionary == 0, "only brotli without a dictionary is supported")?;
    if code.starts_with(ROOT) { join(body, code_at) } else { decompress(body) }
}

fn join(root: &[u8], mut code_at: impl FnMut(Address) -> Bytes) -> Result<Vec<u8>, Refusal> {
    let malformed = || Refusal("a root must hold a length and its fragments' addresses".into());
    let (length, addresses) = root.split_first_chunk().ok_or_else(malformed)?;
    let (addresses @ [_, ..], []) = addresses.as_chunks::<20>() else { return Err(malformed()) };
    at_most(MAX_FRAGMENTS.into(), addresses.len() as u64, "fragments")?;

    let mut compressed = Vec::new();
    for address in addresses.iter().map(Address::from) {
        let code = code_at(address);
        at_most(MAX_CODE_BYTES, code.len() as u64, "bytes of code")?;
        let part = code.strip_prefix(FRAGMENT);
        compressed.extend(part.ok_or_else(|| Refusal(format!("{address} is not a fragment")))?);
    }

    let wasm = decompress(&compressed)?;
    let as_stated = wasm.len() == u32::from_be_bytes(*length) as usize;
    require(as_stated, "the fragments do not have the length that the root states")?;
    Ok(wasm)
}

fn decompress(compressed: &[u8]) -> Result<Vec<u8>, Refusal> {
    let mut wasm = Vec::new();
    brotli::Decompressor::new(compressed, 4096)
        .take(MAX_WASM_BYTES + 1)
        .read_to_end(&mut wasm)
        .map_err(|_| Refusal("the code is not valid brotli".into()))?;
    require(wasm.len() as u64 <= MAX_WASM_BYTES, "the WASM is larger than 256 KiB")?;
    Ok(wasm)
}
