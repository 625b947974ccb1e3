//! Folders and patterns, and what may change in them between runs.

use super::{assert_says, gzip};
use crate::common::{assert_fails, in_child, in_time};
use crate::harness::{runtime, stop};
use crate::heap::Meter;
use kpn_runtime::files::{read_csv, read_lines};
use kpn_runtime::processes::durable::{ReadFrom, ResumableSource};
use kpn_runtime::{ErrorKind, channel};
use std::path::Path;
use std::{fs, io};
use tempfile::TempDir;

fn folder_with<'a>(files: impl IntoIterator<Item = (&'a str, &'a str)>) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, if name.ends_with(".gz") { gzip(text.as_bytes()) } else { text.into() })
            .unwrap();
    }
    folder
}

fn joined(lines: impl Iterator<Item = io::Result<String>>) -> io::Result<String> {
    lines.collect()
}

#[test]
fn a_path_is_a_file_a_folder_or_a_pattern() {
    let names = ["b.txt", "a.txt.gz", ".hidden.txt", "in/c.txt", "in/.d/e.txt", "[x].txt", "no/.f"];
    let folder = folder_with(names.into_iter().zip(["b", "a", "h", "c", "e", "x", "f"]));
    let read = |path| joined(read_lines(folder.path().join(path)));
    for (path, expected) in
        [("", "xab"), ("*.txt", "xb"), ("**/*.txt", "xbc"), (".h*", "h"), ("[x].txt", "x")]
    {
        assert_eq!(read(path).unwrap(), expected, "{path}");
    }
    assert_says(read("*.csv"), &["*.csv: no file matches"]);
    assert_says(read("no"), &["no: this folder has no files"]);
    assert_says(read("a**"), &["a**: "]);
    assert_eq!(read("missing").unwrap_err().kind(), io::ErrorKind::NotFound);
}

#[test]
fn the_fraction_rises_to_one() {
    let folder = folder_with([("a", "1\n2\n"), ("b", "3\n4\n")]);
    let mut source = read_lines(&folder);
    assert_eq!(source.fraction(), None);
    let fractions = [(); 5].map(|()| (source.next(), source.fraction().unwrap()).1);
    assert_eq!(fractions, [0.25, 0.5, 0.75, 1.0, 1.0]);
}

/// Reads `count` lines, changes the folder, and reads the rest with a new source.
fn resumed(folder: TempDir, count: usize, change: impl Fn(&Path)) -> io::Result<String> {
    let mut source = read_lines(&folder);
    joined(source.by_ref().take(count)).unwrap();
    let position = ResumableSource::position(&mut source).unwrap();
    change(folder.path());
    let mut source = read_lines(&folder);
    source.seek(position)?;
    joined(source)
}

#[test]
fn files_that_were_read_are_checked_and_so_is_their_list() {
    let three = || folder_with([("b.gz", "1\n"), ("d", "2\n"), ("f", "3\n4\n")]);
    let with =
        |name: &str, text: &[u8]| resumed(three(), 3, |it| fs::write(it.join(name), text).unwrap());
    let without = |name: &str| resumed(three(), 3, |it| fs::remove_file(it.join(name)).unwrap());
    assert_eq!(with("g", b"5\n").unwrap(), "45");
    assert_eq!(with("f", b"3\n6\n7\n").unwrap(), "67");
    assert_eq!(with("d", b"2\nlate\n").unwrap(), "4");
    assert_says(with("b.gz", &gzip(b"9\n")), &["b.gz: its first", "have changed"]);
    for name in ["d", "f"] {
        assert_says(with(name, b"9\n4\n"), &[&format!("{name}: its first 2 bytes have changed")]);
    }
    for name in ["a", "c", "e"] {
        assert_says(with(name, b"9\n"), &[&format!("{name}: this file is new, but sorts before")]);
    }
    for name in ["b.gz", "d", "f"] {
        assert_says(
            without(name),
            &[&format!("{name}: the job has read this file, and it is gone")],
        );
    }
}

fn numbered(count: usize) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    (0..count).for_each(|n| fs::write(folder.path().join(format!("{n:05}")), "x\n").unwrap());
    folder
}

#[test]
fn so_are_those_that_the_position_does_not_name() {
    let changed =
        |change: fn(&Path) -> io::Result<()>| resumed(numbered(50), 48, |it| change(it).unwrap());
    assert_eq!(changed(|_| Ok(())).unwrap(), "xx");
    assert_says(changed(|it| fs::write(it.join("00003"), "y\n")), &["00015", "other bytes"]);
    assert_says(changed(|it| fs::rename(it.join("00003"), it.join("00003a"))), &["another name"]);
    assert_says(changed(|it| fs::remove_file(it.join("00003"))), &["has read 15, and finds 14"]);
}

#[test]
fn ten_thousand_files_take_little_memory_and_a_small_snapshot() {
    in_child(&[], || {
        let (folder, runtime, (v, mut rx)) = (numbered(10_000), runtime(), channel(1));
        let meter = Meter::start();
        let network = runtime.spawn(ReadFrom(read_lines(&folder), v));
        assert_eq!(rx.iter().take(9_000).count(), 9_000);
        let snapshot = stop(&network);
        assert!(meter.peak() < 3 << 20, "{}", meter.peak());
        assert!(snapshot.to_bytes().len() < 8 << 10, "{}", snapshot.to_bytes().len());
        let (v, rx) = channel(64);
        let _network = runtime.resume(&snapshot, ReadFrom(read_lines(&folder), v)).unwrap();
        assert_eq!(rx.into_iter().count(), 1_000);
    });
}

#[test]
fn the_files_of_a_source_that_has_ended_are_checked_too() {
    in_time("the network", || {
        let (folder, (v, _rx)) = (folder_with([("a.gz", "1\n"), ("b", "2\n")]), channel(9));
        let network = runtime().spawn(ReadFrom(read_lines(&folder), v));
        network.join().unwrap();
        let resume = || {
            let source = ReadFrom(read_lines(&folder), channel(9).0);
            runtime().resume(&network.snapshot().unwrap(), source).map(drop)
        };
        resume().unwrap();
        fs::write(folder.path().join("a.gz"), gzip(b"3\n")).unwrap();
        assert_fails(resume(), ErrorKind::Snapshot, &["a.gz: its first"]);
    });
}

#[test]
fn a_bad_record_or_header_can_be_mended() {
    #[derive(Debug, serde::Deserialize)]
    struct Row {
        a: u8,
        b: u8,
    }
    for bad in ["a,b\n3,4\n5,x\n", "a,c\n3,4\n5,6\n", "x,y\n3,4\n5,6\n", "a,b\n3,4\n\"5,6\n"] {
        let folder = folder_with([("1", "a,b\n1,2\n"), ("2", bad)]);
        let mut source = read_csv::<Row>(&folder);
        let mut rows = Vec::from_iter(source.by_ref().map_while(Result::ok));
        let position = ResumableSource::position(&mut source).unwrap();
        fs::write(folder.path().join("2"), "a,b\n3,4\n5,6\n").unwrap();
        let mut source = read_csv::<Row>(&folder);
        source.seek(position).unwrap();
        rows.extend(source.map(Result::unwrap));
        assert!(rows.iter().flat_map(|row| [row.a, row.b]).eq(1..=6), "{bad}");
    }
}
