//! Encodings, gzip, the limit on a record, and JSON lines.

use super::{assert_says, gzip, items};
use kpn_runtime::files::{read_csv, read_json_lines, read_lines};
use serde::Deserialize;
use std::io;

fn lines(name: &str, bytes: impl AsRef<[u8]>) -> io::Result<Vec<String>> {
    items(name, bytes, |path| read_lines(path))
}

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn a_mark_is_followed_and_any_other_encoding_must_be_named() {
    let named = |bytes: &[u8], label| items("in", bytes, |path| read_lines(path).encoding(label));
    let expected = ["café", "", "𝄞"];
    assert_eq!(lines("in", "\u{FEFF}café\r\n\r𝄞").unwrap(), expected);
    assert_eq!(lines("in.gz", gzip(&utf16("\u{FEFF}café\r\n\r\n𝄞\r\n"))).unwrap(), expected);
    assert_eq!(named(&utf16("café\n\n𝄞"), "utf-16le").unwrap(), expected);
    assert_eq!(named("\u{FEFF}café\n\n𝄞".as_bytes(), "latin1").unwrap(), expected);
    assert_eq!(named(b"caf\xE9\n\x80\n", "windows-1252").unwrap(), ["café", "€"]);
    assert_eq!(named(b"\x93\xFA\n\x96\x7B\n", "shift_jis").unwrap(), ["日", "本"]);

    assert_says(
        lines("in", b"a\r\nb\rcaf\xE9\n"),
        &["in: line 3 is not valid UTF-8", ".encoding("],
    );
    assert_says(lines("in", utf16("ab\ncd")), &["in: line 1 has a NUL", "UTF-16", ".encoding("]);
    assert_says(named(b"a\n\x93", "shift_jis"), &["line 2 is not valid Shift_JIS"]);
    assert_says(named(b"a", "klingon"), &["klingon", "windows-1252"]);
}

#[test]
fn gzip_may_have_many_members_but_must_be_whole() {
    assert_eq!(lines("in.GZ", [gzip(b"a\nb"), gzip(b"c\n")].concat()).unwrap(), ["a", "bc"]);
    let whole = gzip(b"one\ntwo\nthree");
    for length in 0..whole.len() {
        assert_says(lines("in.gz", &whole[..length]), &["in.gz: line ", "cut off"]);
    }
    assert_says(lines("in.gz", "plain text, misnamed\n"), &["in.gz: line 1", "is not gzip"]);
}

#[test]
fn a_record_over_the_limit_is_refused() {
    let short = |text: &str| items("in", text, |path| read_lines(path).max_record_bytes(4));
    assert_eq!(short("1234\r\n1234").unwrap(), ["1234"; 2]);
    assert_says(short("1234\n12345\n"), &["line 2", "more than 4 bytes", "max_record_bytes"]);
    let rows = |text: &str| {
        items("in", text, |path| read_csv::<(String,)>(path).no_header().max_record_bytes(5))
    };
    assert_eq!(rows("\"a\nb\"\n").unwrap(), [("a\nb".to_owned(),)]);
    assert_says(rows("a\n\"b\nc\nd\ne\n"), &["line 2", "open quote"]);

    // The line has no end, and would unpack to 8 GiB.
    let endless = gzip(&vec![b'x'; 1 << 20]).repeat(8 << 10);
    let file = tempfile::Builder::new().suffix(".gz").tempfile().unwrap();
    std::fs::write(&file, endless).unwrap();
    assert_says(read_lines(&file).next().unwrap(), &["line 1", "more than 64 MiB"]);
}

#[derive(Debug, PartialEq, Deserialize)]
struct Event {
    id: u32,
}

fn events(text: &str) -> io::Result<Vec<u32>> {
    Ok(items("in", text, |path| read_json_lines::<Event>(path))?.iter().map(|it| it.id).collect())
}

#[test]
fn json_lines_skip_blank_ones_and_say_what_else_a_file_is() {
    assert_eq!(events("\u{FEFF}{\"id\":1}\r\n \r\n\r\n {\"id\":2,\"x\":[]}").unwrap(), [1, 2]);
    assert_says(events("{\"id\":1}\n\n{\"id\":\"x\"}\n"), &["in: line 3, column 9: invalid type"]);
    for array in ["[{\"id\":1},{\"id\":2}]", "[\n  {\"id\":1}\n]\n", "\n[]"] {
        assert_says(events(array), &["one JSON array"]);
    }
    assert_says(events("{\"id\":1}\n{\n \"id\":2\n}\n"), &["line 2", "several lines"]);
    let pairs = items("in", "[1,2]\n[3,4]\n", |path| read_json_lines::<(u8, u8)>(path));
    assert_eq!(pairs.unwrap(), [(1, 2), (3, 4)]);
}

#[test]
fn an_iterator_goes_on_after_a_bad_record_and_ends_after_bad_text() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, b"{\"id\":1}\noops\n{\"id\":2}\n\xFF\n{\"id\":3}\n").unwrap();
    let ids = read_json_lines::<Event>(&file).map(|event| Some(event.ok()?.id));
    assert_eq!(Vec::from_iter(ids), [Some(1), None, Some(2), None]);
}
