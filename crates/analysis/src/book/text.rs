//! From a file's bytes to its text.

use std::io::Read;

use super::encoding::CodePage;
use super::error::{BookError, Problem};
use super::limits::MAX_FILE_BYTES;

/// How zip (xlsx, ods), OLE (xls) and gzip files begin.
const CONTAINERS: [&[u8]; 3] = [b"PK\x03\x04", b"\xD0\xCF\x11\xE0", b"\x1F\x8B"];

/// Reads UTF-8, or UTF-16 in either byte order, with or without a byte-order mark. Anything else is taken
/// to be in `code_page`. Also returns whether the western code page was assumed for want of one.
pub fn read(reader: impl Read, code_page: Option<CodePage>) -> Result<(String, bool), BookError> {
    let mut bytes = Vec::new();
    reader.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MAX_FILE_BYTES {
        return Err(BookError::File(Problem::FileTooLarge));
    }
    if CONTAINERS.iter().any(|magic| bytes.starts_with(magic)) {
        return Err(BookError::File(Problem::NotText));
    }
    let mut assumed = false;
    let mut text = match bytes[..] {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(&bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(&bytes, u16::from_be_bytes),
        _ => String::from_utf8(bytes).or_else(|error| {
            let bytes = error.as_bytes();
            assumed = code_page.is_none();
            if bytes.starts_with("\u{FEFF}".as_bytes()) || (assumed && is_partly_utf8(bytes)) {
                return Err(bad_encoding(bytes, error.utf8_error().valid_up_to()));
            }
            let decoded = code_page.unwrap_or(CodePage::WESTERN).decode(bytes);
            decoded.map_err(|offset| bad_encoding(bytes, offset))
        }),
    }?;
    // UTF-32 gets this far, with a NUL after every letter.
    if let Some(offset) = text.find('\0') {
        return Err(bad_encoding(text.as_bytes(), offset));
    }
    text.drain(..text.len() - text.trim_start_matches('\u{FEFF}').len());
    Ok((text, assumed))
}

/// Western text hardly ever holds a valid UTF-8 sequence. A file with one is damaged, or is in the
/// code page of another alphabet.
fn is_partly_utf8(bytes: &[u8]) -> bool {
    bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii())
}

/// The line that holds a byte, whichever way lines end.
pub fn line_at(text: &[u8], offset: usize) -> usize {
    let ends_line = |&i: &usize| match text[i] {
        b'\r' => text.get(i + 1) != Some(&b'\n'),
        byte => byte == b'\n',
    };
    1 + (0..offset).filter(ends_line).count()
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, BookError> {
    let (pairs, odd) = bytes.as_chunks();
    let mut text = String::with_capacity(pairs.len());
    for letter in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(letter.map_err(|_| bad_encoding(text.as_bytes(), text.len()))?);
    }
    if odd.is_empty() { Ok(text) } else { Err(bad_encoding(text.as_bytes(), text.len())) }
}

fn bad_encoding(text: &[u8], offset: usize) -> BookError {
    BookError::Row(line_at(text, offset), Problem::Encoding)
}
