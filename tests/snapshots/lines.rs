//! `ReadLines` and `WriteLines`.

use crate::common::{assert_fails, in_time};
use crate::harness::{runtime, stop, text};
use kpn_runtime::processes::durable::{ReadLines, WriteLines};
use kpn_runtime::{Error, ErrorKind, Snapshot, channel};
use std::fs;
use std::path::Path;

/// The lines of a file with these bytes, with a snapshot after each.
fn lines(bytes: &[u8]) -> Result<Vec<String>, Error> {
    let (folder, bytes) = (tempfile::tempdir().unwrap(), bytes.to_vec());
    in_time("the reader", move || {
        let (path, runtime) = (folder.path().join("in"), runtime());
        fs::write(&path, bytes).unwrap();
        let (mut lines, mut snapshot) = (Vec::new(), None::<Snapshot>);
        loop {
            let (v, mut rx) = channel(1);
            let network = match &snapshot {
                Some(snapshot) => runtime.resume(snapshot, ReadLines(path.clone(), v))?,
                None => runtime.spawn(ReadLines(path.clone(), v)),
            };
            let Some(line) = rx.recv() else { return network.join().map(|()| lines) };
            lines.push(line);
            snapshot = Some(network.snapshot().map_err(|_| network.join().unwrap_err())?);
        }
    })
}

#[test]
fn every_way_to_save_a_text_gives_the_same_lines() {
    let expected = ["one", "", "é ਊ\u{D0A}𝄞", "", "", "last"];
    for (end, last, mark) in
        ["\n", "\r\n", "\r"].into_iter().flat_map(|it| [(it, it, ""), (it, "", "\u{FEFF}")])
    {
        let text = format!("{mark}{}{last}", expected.join(end));
        assert_eq!(lines(text.as_bytes()).unwrap(), expected);
        for unit in [u16::to_le_bytes, u16::to_be_bytes].into_iter().filter(|_| !mark.is_empty()) {
            assert_eq!(
                lines(&Vec::from_iter(text.encode_utf16().flat_map(unit))).unwrap(),
                expected
            );
        }
    }
    assert_eq!(lines(b"").unwrap(), [""; 0]);
    assert_eq!(lines(b"\xEF\xBB\xBF").unwrap(), [""; 0]);
    assert_eq!(lines("ﻻ\n\r\r\n".as_bytes()).unwrap(), ["ﻻ", "", ""]);
    let long = "x".repeat((64 << 10) - 1);
    assert_eq!(
        lines(format!("{long}\r\n{long}{long}").as_bytes()).unwrap(),
        [long.clone(), long.repeat(2)]
    );
}

#[test]
fn bad_text_is_named_by_its_line() {
    assert_fails(
        lines(b"a\r\nb\rcaf\xE9\n").map(drop),
        ErrorKind::Failed,
        &["in: line 3 is not valid UTF-8", "lines.rs"],
    );
    assert_fails(
        lines(b"\xFF\xFEa\0\n\0b").map(drop),
        ErrorKind::Failed,
        &["line 2 is not valid UTF-16"],
    );
    let (v, _rx) = channel(1);
    assert_fails(
        runtime().run(ReadLines("no such file".into(), v)),
        ErrorKind::Failed,
        &["no such file: "],
    );
}

#[test]
fn wide_text_is_refused_unless_it_is_utf_16_with_a_mark() {
    for text in ["ab\r\ncd\r\n", "\nab\n", "привет\nмир\n", "é\n", "a"] {
        let marked = format!("\u{FEFF}{text}");
        let narrow = [u16::to_le_bytes, u16::to_be_bytes]
            .map(|unit| Vec::from_iter(text.encode_utf16().flat_map(unit)));
        let wide = [u32::to_le_bytes, u32::to_be_bytes].into_iter().flat_map(|unit| {
            [text, &marked].map(|it| Vec::from_iter(it.chars().map(u32::from).flat_map(unit)))
        });
        for bytes in narrow.into_iter().chain(wide) {
            let words = ["in: ", "UTF-16", "save the file as UTF-8"];
            assert_fails(lines(&bytes).map(drop), ErrorKind::Failed, &words);
        }
    }
    assert_eq!(lines(b"a\nb\0\n\0\n").unwrap(), ["a", "b\0", "\0"]);
}

#[test]
fn a_character_or_a_line_end_may_lie_across_two_reads() {
    for padding in (32 << 10) - 6..(32 << 10) + 1 {
        let narrow = "x".repeat(2 * padding) + "𝄞";
        assert_eq!(lines(format!("{narrow}\r\né").as_bytes()).unwrap(), [&narrow, "é"]);
        let wide = "x".repeat(padding) + "𝄞";
        let text = format!("\u{FEFF}{wide}\r\n\u{FEFF}é\r\nz");
        let bytes = Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
        assert_eq!(lines(&bytes).unwrap(), [&wide, "\u{FEFF}é", "z"]);
    }
}

/// Passes the lines of `in` to `out` by way of the host. With a limit, it is saved and stopped there.
fn copy(folder: &Path, from: Option<&Snapshot>, limit: usize) -> Result<Option<Snapshot>, Error> {
    let (folder, from) = (folder.to_owned(), from.cloned());
    in_time("the copy", move || {
        let ((v, mut rx), (mut tx, u)) = (channel(4), channel(4));
        let job = [ReadLines(folder.join("in"), v), WriteLines(folder.join("out"), u)];
        let network = match &from {
            Some(snapshot) => runtime().resume(snapshot, job)?,
            None => runtime().spawn(job),
        };
        tx.send_all(rx.iter().take(limit)).unwrap();
        if limit < usize::MAX {
            return Ok(Some(stop(&network)));
        }
        drop(tx);
        network.join().map(|()| None)
    })
}

#[test]
fn input_may_grow_but_not_change_and_output_is_cut_back() {
    // With the shorter input, the reader has ended by the time of the snapshot.
    for length in [1000, 50] {
        let folder = tempfile::tempdir().unwrap();
        let [input, output] = ["in", "out"].map(|name| folder.path().join(name));
        fs::write(&input, text(0..length)).unwrap();
        fs::write(&output, "older and longer".repeat(999)).unwrap();
        let snapshot = copy(folder.path(), None, 50).unwrap();
        let again = || copy(folder.path(), snapshot.as_ref(), usize::MAX).map(drop);

        let later = text(0..50) + "what a killed run wrote later";
        fs::write(&output, &later).unwrap();
        for changed in [text(0..length).replacen('7', "8", 1), text(0..20)] {
            fs::write(&input, changed).unwrap();
            assert_fails(again(), ErrorKind::Snapshot, &["in: its first", "bytes have changed"]);
            assert_eq!(fs::read_to_string(&output).unwrap(), later);
        }
        let longer = if length == 50 { 50 } else { 1500 };
        fs::write(&input, text(0..longer)).unwrap();
        again().unwrap();
        assert_eq!(fs::read_to_string(&output).unwrap(), text(0..longer));
        fs::write(&output, "gone").unwrap();
        assert_fails(again(), ErrorKind::Snapshot, &["out: its first"]);
    }
}

#[test]
fn a_last_line_without_an_end_may_get_one_but_no_more_text() {
    in_time("the reader", || {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("in");
        fs::write(&path, "a\nb").unwrap();
        // The last line waits for room, so the reader has not ended.
        let ((v, _rx), runtime) = (channel(1), runtime());
        let network = runtime.spawn(ReadLines(path.clone(), v));
        let resume = |snapshot: &Snapshot| {
            let (v, rx) = channel(9);
            runtime.resume(snapshot, ReadLines(path.clone(), v)).map(|_| Vec::from_iter(rx))
        };
        crate::common::until(|| network.stats().channels[0].tokens == 2);
        let snapshot = stop(&network);
        fs::write(&path, "a\nb\r\nc\n").unwrap();
        assert_eq!(resume(&snapshot).unwrap(), ["a", "b", "c"]);
        fs::write(&path, "a\nbc\n").unwrap();
        assert_fails(resume(&snapshot).map(drop), ErrorKind::Snapshot, &["line 2 has grown"]);
    });
}

#[test]
fn lines_that_come_too_late_are_left_out_with_a_warning() {
    let errors = crate::common::in_child(&[], || {
        let folder = tempfile::tempdir().unwrap();
        let (path, (v, _rx)) = (folder.path().join("in"), channel(9));
        fs::write(&path, "a\n").unwrap();
        let network = runtime().spawn(ReadLines(path.clone(), v));
        network.join().unwrap();
        fs::write(&path, "a\nb\n").unwrap();
        let (v, rx) = channel(9);
        runtime().resume(&network.snapshot().unwrap(), ReadLines(path, v)).unwrap();
        assert!(rx.into_iter().eq(["a"]));
    });
    assert!(errors.is_none_or(|it| it.contains("in has grown since the job read it to its end")));
}

/// In a text, every call has the same place.
#[test]
fn a_source_and_a_sink_are_told_apart_in_a_text() {
    kpn_runtime::kahn!(
        r"#[durable] process Both(from: std::path::PathBuf, to: std::path::PathBuf, in u: String, out v: String) {
            reconfigure { ReadLines(from, v); WriteLines(to, u); }
        }"
    );
    in_time("the job", || {
        let folder = tempfile::tempdir().unwrap();
        let [input, output] = ["in", "out"].map(|name| folder.path().join(name));
        fs::write(&input, text(0..99)).unwrap();
        let ((_tx, u), (v, mut rx)) = (channel(1), channel(1));
        let network = runtime().spawn(Both(input.clone(), output.clone(), u, v));
        assert_eq!(rx.recv().unwrap(), "0");
        let ((_tx, u), (v, mut rx)) = (channel(1), channel(1));
        let _network = runtime().resume(&stop(&network), Both(input, output, u, v)).unwrap();
        assert_eq!(rx.recv().unwrap(), "1");
    });
}
