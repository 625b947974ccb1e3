//! Turns the bytes of a `.kpn` file into text: UTF-8, or UTF-16 if a byte-order mark says so.

use crate::errors::message;
use encoding_rs::{DecoderResult, UTF_8};

/// The text, without its byte-order mark. An error names its place in `file`, the cause and the
/// fix.
pub fn decode(bytes: &[u8], file: &str) -> Result<String, String> {
    let mut decoder = UTF_8.new_decoder();
    let longest = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(longest.expect("the file fits in memory"));
    // At a malformed sequence this stops, and leaves what came before it in `text`.
    let (result, _) = decoder.decode_to_string_without_replacement(bytes, &mut text, true);

    // UTF-16 without a mark, and UTF-32, can decode without an error, but into text full of NULs.
    let first_line = text.trim_start().lines().next().unwrap_or_default();
    let (place, cause) = if first_line.contains('\0') {
        let cause = "the first line has a NUL; the file may be in UTF-32, or in UTF-16 \
                     without a byte-order mark";
        ("1:1".to_owned(), cause.to_owned())
    } else if result != DecoderResult::InputEmpty {
        (place_after(&text), format!("the bytes here are not {}", decoder.encoding().name()))
    } else {
        return Ok(text);
    };
    Err(message(format!("{file}:{place}: {cause}"), "save the file as UTF-8"))
}

/// The line and column of the character that follows `text`.
fn place_after(text: &str) -> String {
    let line = text.matches('\n').count() + 1;
    let last_line = text.rsplit('\n').next().unwrap_or_default();
    format!("{line}:{}", last_line.chars().count() + 1)
}

#[cfg(test)]
mod tests {
    use super::decode;

    const TEXT: &str = "\n// Größe ← 2\nprocess P() {}\n";

    fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(unit).collect()
    }

    fn utf32(text: &str, unit: fn(u32) -> [u8; 4]) -> Vec<u8> {
        text.chars().map(u32::from).flat_map(unit).collect()
    }

    #[track_caller]
    fn refuses(bytes: &[u8], start: &str) {
        let error = decode(bytes, "p.kpn").unwrap_err();
        assert!(error.starts_with(start) && error.ends_with("save the file as UTF-8"), "{error}");
    }

    #[test]
    fn a_byte_order_mark_is_followed() {
        let marked = format!("\u{feff}{TEXT}");
        let (little, big) = (utf16(&marked, u16::to_le_bytes), utf16(&marked, u16::to_be_bytes));
        for bytes in [TEXT.as_bytes(), marked.as_bytes(), &little, &big] {
            assert_eq!(decode(bytes, "p.kpn").unwrap(), TEXT);
        }
        assert_eq!(decode(b"", "p.kpn").unwrap(), "");
    }

    #[test]
    fn wide_text_that_no_mark_explains_is_refused() {
        for text in [TEXT, TEXT.trim_start()] {
            let marked = format!("\u{feff}{text}");
            let files = [
                utf16(text, u16::to_le_bytes),
                utf16(text, u16::to_be_bytes),
                utf32(&marked, u32::to_le_bytes),
                utf32(&marked, u32::to_be_bytes),
            ];
            for bytes in files {
                refuses(&bytes, "p.kpn:1:1: the first line has a NUL");
            }
        }
    }

    #[test]
    fn malformed_bytes_are_refused_at_their_place() {
        refuses(b"// \xEF\xBF\xBD\n// Gr\xF6\xDFe\n", "p.kpn:2:6: the bytes here are not UTF-8");
        refuses(b"\xFF\xFEa\0b", "p.kpn:1:2: the bytes here are not UTF-16LE");
    }
}
