//! Reads a file as editors save it: UTF-8 or UTF-16, with or without a byte-order mark.

use crate::errors::message;

/// The text, or what is wrong with it in a form that follows the file's name.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] | [_, 0, 0, 0, ..] | [0, 0, 0, _, ..] => {
            Err(refusal("", "this file is encoded in UTF-32"))
        }
        [0xEF, 0xBB, 0xBF, rest @ ..] => utf8(rest),
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        // A program starts with an ASCII character, so a zero byte there gives the order away.
        [_, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, _, ..] => utf16(bytes, u16::from_be_bytes),
        _ => utf8(bytes),
    }
}

fn utf8(bytes: &[u8]) -> Result<String, String> {
    let Some(chunk) = bytes.utf8_chunks().next() else { return Ok(String::new()) };
    let Some(byte) = chunk.invalid().first() else { return Ok(chunk.valid().to_owned()) };
    let cause = format!(
        "byte 0x{byte:02X} is not UTF-8; the file seems to be in another encoding, such as \
         Windows-1252"
    );
    Err(refusal(chunk.valid(), &cause))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, odd) = bytes.as_chunks();
    let mut text = String::new();
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(
            character.map_err(|_| refusal(&text, "this UTF-16 file has a broken character"))?,
        );
    }
    if odd.is_empty() { Ok(text) } else { Err(refusal(&text, "this UTF-16 file is cut short")) }
}

/// Reports a problem that was met after reading `good`.
fn refusal(good: &str, cause: &str) -> String {
    let line = good.matches('\n').count() + 1;
    let column = good.rsplit('\n').next().map_or(0, |line| line.chars().count()) + 1;
    message(format!(":{line}:{column}: {cause}"), "save the file as UTF-8")
}
