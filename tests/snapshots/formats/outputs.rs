//! Sinks that are cut back, and outputs that are inputs.

use super::{assert_says, gunzip, write_all};
use crate::common::{assert_fails, in_time};
use crate::harness::{names, runtime, text};
use kpn_runtime::files::{read_lines, write_csv, write_json_lines, write_lines};
use kpn_runtime::processes::durable::{ReadFrom, ResumableSink, WriteTo};
use kpn_runtime::{Error, ErrorKind, Pipeline, channel};
use std::fs;
use std::path::Path;
use std::time::Duration;

#[derive(serde::Serialize)]
struct Square {
    n: u64,
    square: u64,
}

fn square(n: u64) -> Square {
    Square { n, square: n * n }
}

#[test]
fn a_sink_that_goes_back_at_random_writes_the_bytes_of_one_whole_run() {
    const COUNT: u64 = 25_000;
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
    for name in ["csv", "csv.gz"] {
        let [whole, cut] = ["whole", "cut"].map(|it| folder.path().join(format!("{it}.{name}")));
        write_all(write_csv(&whole), (0..COUNT).map(square)).unwrap();
        let (mut next, mut position) = (0, write_csv::<Square>(&cut).position().unwrap());
        while next < COUNT {
            let mut sink = write_csv(&cut);
            sink.seek(position).unwrap();
            let saved = COUNT.min(next + random.u64(..6_000));
            (next..saved).for_each(|n| sink.write(square(n)).unwrap());
            (next, position) = (saved, sink.position().unwrap());
            (0..random.u64(..6_000)).for_each(|_| sink.write(square(0)).unwrap());
        }
        let mut sink = write_csv::<Square>(&cut);
        sink.seek(position).and_then(|()| sink.finish()).unwrap();
        assert!(fs::read(whole).unwrap() == fs::read(cut).unwrap());
    }
    let rows = String::from_iter((0..COUNT).map(|n| format!("{n},{}\n", n * n)));
    assert!(gunzip(&folder.path().join("cut.csv.gz")) == format!("n,square\n{rows}"));
    assert!(
        fs::read_to_string(folder.path().join("cut.csv")).unwrap() == format!("n,square\n{rows}")
    );
}

#[test]
fn lines_and_json_are_written_whole_or_not_at_all() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.gz");
    write_all(write_lines::<u8>(&path), []).unwrap();
    assert_eq!(gunzip(&path), "");
    let borrowed = "a b".to_owned();
    write_all(write_lines(&path), borrowed.split(' ')).unwrap();
    assert_eq!(gunzip(&path), "a\nb\n");
    let maps = [vec![], vec![((1, 2), 3)]].map(std::collections::BTreeMap::from_iter);
    assert_says(write_all(write_json_lines(&path), maps), &["out.gz: an item cannot be written"]);
    assert_eq!(gunzip(&path), "{}\n");
}

fn copy(from: &Path, to: &Path, state: &Path, every: Duration) -> Result<(), Error> {
    let (v, u) = channel(16);
    let job = [ReadFrom(read_lines(from), v), WriteTo(write_lines(to), u)];
    runtime().run_durable(state, every, job)
}

#[test]
fn an_output_among_the_inputs_is_refused_but_a_snapshot_is_passed_over() {
    in_time("the jobs", || {
        let folder = tempfile::tempdir().unwrap();
        let at = |name| folder.path().join(name);
        fs::write(at("b.txt"), text(0..100)).unwrap();
        for (input, output) in [("", "a"), ("", "b.txt"), ("*.txt", "c.txt"), ("b.txt", "b.txt")] {
            // A save that came before the refusal would stay, as that of any failed job does.
            let result = copy(&at(input), &at(output), &at("state"), Duration::from_secs(60));
            assert_fails(result, ErrorKind::Snapshot, &["is also the", "another file"]);
            crate::common::until(|| names(folder.path()) == ["b.txt"]);
        }
        for (input, output) in [("", ".out"), ("*.txt", "out")] {
            copy(&at(input), &at(output), &at("state"), Duration::ZERO).unwrap();
            assert_eq!(fs::read_to_string(at(output)).unwrap(), text(0..100));
        }
    });
}

#[test]
fn an_iterator_is_not_written_over_either() {
    let folder = tempfile::tempdir().unwrap();
    let [first, data] = ["first", "data"].map(|it| folder.path().join(it));
    fs::write(&first, text(0..30_000)).unwrap();
    fs::write(&data, text(30_000..60_000)).unwrap();
    let copy = |lines: &mut dyn Iterator<Item = std::io::Result<String>>| {
        let mut sink = write_lines(&data);
        for line in lines {
            sink.write(line?)?;
        }
        sink.finish()
    };
    assert_says(copy(&mut read_lines(&data)), &["is also the input"]);
    assert_says(copy(&mut read_lines(&first).chain(read_lines(&data))), &["is also the output"]);
    assert!(fs::read_to_string(&data).unwrap() == text(30_000..60_000));

    // A source may be made before the file that it will read is written.
    let later = read_lines(&data);
    copy(&mut read_lines(&first)).unwrap();
    assert_eq!(later.count(), 30_000);
    assert_eq!(names(folder.path()), ["data", "first"]);
}

#[test]
fn a_pipeline_that_comes_to_read_its_output_loses_nothing() {
    in_time("the pipelines", || {
        let folder = tempfile::tempdir().unwrap();
        let [first, data] = ["first", "data"].map(|it| folder.path().join(it));
        fs::write(&first, text(0..30_000)).unwrap();
        fs::write(&data, "precious\n").unwrap();
        let one_by_one = Pipeline::new([&first, &data]).flat_map(read_lines).try_map(|line| line);
        for lines in [Pipeline::try_new(read_lines(&folder)), one_by_one] {
            let error = lines.write_to(write_lines(&data)).unwrap_err();
            assert!(error.to_string().contains("is also the output"), "{error}");
            assert_eq!(fs::read_to_string(&data).unwrap(), "precious\n");
            assert_eq!(names(folder.path()), ["data", "first"]);
        }
    });
}
