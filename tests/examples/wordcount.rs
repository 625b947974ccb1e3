//! `wordcount`.

use crate::program::Scratch;

const TEXT: &str = "The café, the “CAFÉ”\n\n\t𝄞 the — end";
const COUNTS: &str = "3 lines, 8 words, 5 distinct\n       3 the\n       2 café\n";

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

/// `text` as editors save it.
pub fn forms(text: &str) -> Vec<Vec<u8>> {
    let encode = |text: String| {
        let marked = format!("\u{feff}{text}");
        let (little, big) = (utf16(&marked, u16::to_le_bytes), utf16(&marked, u16::to_be_bytes));
        [text.into(), marked.into(), little, big]
    };
    ["\n", "\r", "\r\n"].into_iter().flat_map(|end| encode(text.replace('\n', end))).collect()
}

#[test]
fn every_encoding_and_line_end_gives_the_same_counts() {
    let scratch = Scratch::new();
    for bytes in forms(TEXT) {
        scratch.write("stdin", &bytes);
        for source in ["stdin", "-", ""] {
            assert_eq!(scratch.succeeds(&format!("wordcount {source} --top 2")), COUNTS);
        }
    }
}

#[test]
fn blocks_cut_no_character_word_or_line_end() {
    let scratch = Scratch::new();
    // The line's length is odd in most forms, so the cuts fall all over it.
    let text = "𝄞é𝄞 a\n".repeat(30_000) + &"long".repeat(40_000);
    for bytes in forms(&text) {
        scratch.write("stdin", bytes);
        let counts = "30001 lines, 60001 words, 3 distinct\n   30000 a\n   30000 𝄞é𝄞\n";
        assert_eq!(scratch.succeeds("wordcount --top 2"), counts);
    }
}

#[test]
fn an_empty_text_has_no_lines() {
    assert_eq!(Scratch::new().succeeds("wordcount"), "0 lines, 0 words, 0 distinct\n");
}

#[test]
fn other_bytes_are_refused_with_their_line() {
    let scratch = Scratch::new();
    scratch.refuses("wordcount text", "text: ");
    for (bytes, reason) in [
        (&b"one\r\ncaf\xe9 au lait\r\n"[..], "text: line 2 is not valid UTF-8"),
        (b"caf\xc3", "line 1 is not valid UTF-8"),
        (b"\xff\xfea\0\n\0b", "line 2 is not valid UTF-16LE"),
        (b"\xfe\xff\xd8\x34\0a\0b", "line 1 is not valid UTF-16BE"),
        (b"\xff\xfe\0\0a\0\0\0", "UTF-32"),
        (b"a\0\0\0b\0\0\0", "NUL"),
        (&utf16(TEXT, u16::to_le_bytes), "line 1 has a NUL, so this is UTF-16 with no byte-order"),
        (&utf16(TEXT, u16::to_be_bytes), "line 1 has a NUL"),
        (&utf16("\none", u16::to_le_bytes), "line 2 has a NUL"),
    ] {
        scratch.write("text", bytes);
        scratch.refuses("wordcount text", reason);
        assert!(scratch.text("stderr").contains("save it as UTF-8"));
        assert_eq!(scratch.text("stdout"), "");
    }
}
