//! `jsonl`.

use crate::program::Scratch;
use crate::wordcount::forms;

const RECORDS: &str = r#"{"city": "Zürich", "fare": 2.5}

{"city": "𝄞", "fare": 9007199254740993}
  {"fare": 1, "city": "Z\u00fcrich"}
{"city": "𝄞", "fare": null}"#;
const TOTALS: &str = r#"{"key":"Zürich","count":2,"sum":3.5}
{"key":"𝄞","count":2,"sum":9007199254740993}
"#;

#[test]
fn every_encoding_and_line_end_gives_the_same_totals() {
    let scratch = Scratch::new();
    let joined = RECORDS.replace("\n{", "\n\u{feff}{");
    for text in [RECORDS, &format!("\n{RECORDS}\n \t\n\n"), &joined] {
        for bytes in forms(text) {
            scratch.write("stdin", bytes);
            assert_eq!(scratch.succeeds("jsonl --by city --sum fare"), TOTALS);
        }
    }
    scratch.succeeds("jsonl stdin out");
    assert_eq!(scratch.text("out"), "{\"count\":4}\n");
}

#[test]
fn an_empty_file_has_no_records() {
    let scratch = Scratch::new();
    assert_eq!(scratch.succeeds("jsonl --sum fare"), "{\"count\":0,\"sum\":0}\n");
    assert_eq!(scratch.succeeds("jsonl --by city"), "");
}

#[test]
fn the_first_bad_record_is_named_by_its_line_in_the_file() {
    let scratch = Scratch::new();
    // The length is odd in most forms, so the reader's blocks cut characters and line ends.
    let text = "{\"𝄞é\":1}\n\n".repeat(20_000) + "{\"é\":x}\n" + &"bad\n".repeat(5000);
    for (bytes, workers) in forms(&text).into_iter().zip([1, 2, 5].into_iter().cycle()) {
        scratch.write("in", bytes);
        let command = format!("jsonl in --workers {workers}");
        scratch.refuses(&command, "jsonl: in: line 40001, column 6: expected value, at \"x}\"\n");
    }
}

#[test]
fn what_cannot_be_read_is_refused_and_the_output_is_kept() {
    let scratch = Scratch::new();
    scratch.write("out", "kept");
    for (bytes, reason) in [
        (&b"{\"n\":1}\r\n{\"caf\xe9\":1}\r\n"[..], "in: line 2 is not valid UTF-8"),
        (b"{\"n\":}\n\xe9", "line 1, column 6: expected value"),
        (b"{\"n\":1}\n\xc3", "line 2 is not valid UTF-8"),
        (b"\xff\xfe\n\0{", "line 2 is not valid UTF-16LE"),
        (b"{\0}\0", "line 1 has a NUL"),
        (b"\xff\xfe\0\0{\0\0\0", "UTF-32"),
        (b"{\"n\":1}\n{\"n\":2", "line 2, column 6: the record is cut short"),
        (b"{\n  \"n\": 1\n}\n", "line 1, column 1: the record is cut short"),
        (b"[{\"n\":1}]", "line 1: each line must be one {object}"),
        (b"{\"n\":1},\n", "line 1, column 8: trailing characters"),
        (b"{\"n\":NaN}", "line 1, column 6: expected value, at \"NaN}\""),
        (b"\n{\"m\":1}", "line 2: there is no field \"n\""),
        (b"{\"n\":\"1,5\"}", "line 1: cannot add \"1,5\""),
        (b"{\"n\":1e308}\n{\"n\":1e308}", "the sum of \"n\" overflows"),
    ] {
        scratch.write("in", bytes);
        scratch.refuses("jsonl in out --sum n", reason);
    }
    scratch.refuses("jsonl missing out", "missing: ");
    scratch.refuses("jsonl out ./out", "would replace the records");
    assert_eq!(scratch.text("out"), "kept");
    assert_eq!(scratch.files(), ["in", "out"]);
}
