//! From a file's bytes to its text.

use std::io::Read;

use super::error::{BookError, Problem};
use super::limits::MAX_FILE_BYTES;

/// How zip (xlsx, ods), OLE (xls) and gzip files begin.
const CONTAINERS: [&[u8]; 3] = [b"PK\x03\x04", b"\xD0\xCF\x11\xE0", b"\x1F\x8B"];

/// Reads UTF-8, or UTF-16 in either byte order, with or without a byte-order mark.
pub fn read(reader: impl Read) -> Result<String, BookError> {
    let mut bytes = Vec::new();
    reader.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MAX_FILE_BYTES {
        return Err(BookError::File(Problem::FileTooLarge));
    }
    if CONTAINERS.iter().any(|magic| bytes.starts_with(magic)) {
        return Err(BookError::File(Problem::NotText));
    }
    let mut text = match bytes[..] {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(&bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(&bytes, u16::from_be_bytes),
        _ => String::from_utf8(bytes)
            .map_err(|error| bad_encoding(error.as_bytes(), error.utf8_error().valid_up_to())),
    }?;
    // UTF-32 gets this far, with a NUL after every letter.
    if let Some(offset) = text.find('\0') {
        return Err(bad_encoding(text.as_bytes(), offset));
    }
    text.drain(..text.len() - text.trim_start_matches('\u{FEFF}').len());
    Ok(text)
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
