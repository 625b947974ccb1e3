//! The stored format: files that every later release must resume.
//!
//! Neither the files in `stored` nor their chains may ever be changed. `KPN_STORE=1` writes the file
//! of a new chain.

use super::{Job, Written, numbers};
use crate::common::in_time;
use kpn_runtime::{DurablePipeline, TimeWindow};
use std::fs;
use std::path::PathBuf;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

type Steps = fn(DurablePipeline<'_, u64>) -> DurablePipeline<'_, String>;

const LENGTH: u64 = 300;

fn shown<'a, T: std::fmt::Debug + Send + 'a>(
    items: DurablePipeline<'a, T>,
) -> DurablePipeline<'a, String> {
    items.map(|item| format!("{item:?}"))
}

fn windows(numbers: DurablePipeline<'_, u64>, window: TimeWindow) -> DurablePipeline<'_, String> {
    let time = |n: &u64| (n + n * n % 7) as i64;
    let sorted = numbers.sort_by_time(6, time).filter_map(Result::ok);
    shown(sorted.window_by_key(
        window,
        time,
        |n| (n % 97).to_string(),
        Vec::new,
        |all, n| all.push(*n),
    ))
}

/// These are stored while their source is blocked.
const IN_THE_MIDDLE: [(&str, Steps); 3] = [
    ("serial", |numbers| {
        let sums = numbers.enumerate().take(250).scan((0, 0.5), |(sum, half), (index, n)| {
            *sum += n;
            Some((index, *sum, *half))
        });
        let ids = sums.scan_by_key(|it| it.0 % 50, || 1..=2_u8, |ids, it| (it, ids.next()));
        shown(ids.chunks(7))
    }),
    ("sliding", |numbers| windows(numbers, TimeWindow::sliding(20, 8))),
    ("sessions", |numbers| windows(numbers, TimeWindow::session(30))),
];

/// These are stored while they give what they had held to the end.
const PAST_THE_END: [(&str, Steps); 2] = [
    ("folded", |numbers| {
        shown(numbers.take(280).fold_by_key(|n| n * n % 211, || 0, |sum, n| *sum += n))
    }),
    ("closed", |numbers| windows(numbers, TimeWindow::tumbling(1000))),
];

/// `cut` runs the chain up to the snapshot that is to be stored, if there is none yet.
fn assert_resumes(name: &str, steps: Steps, cut: impl FnOnce(&Job<String>)) {
    let folder = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("tests/snapshots/pipelines/stored");
    let sample = folder.join(format!("{name}.v1"));
    if std::env::var_os("KPN_STORE").is_some() && !sample.exists() {
        let job = Job::new();
        cut(&job);
        fs::copy(job.state(), &sample).unwrap();
    }
    let job = Job::new();
    job.run(steps(DurablePipeline::new(numbers(LENGTH)))).unwrap();
    let whole = job.output();
    fs::copy(sample, job.state()).unwrap();
    job.run(steps(DurablePipeline::new(numbers(LENGTH)))).unwrap();
    assert!((1..whole.len()).contains(&job.resumed_at.load(SeqCst)), "{name}");
    assert_eq!(job.output(), whole, "{name}");
}

#[test]
fn every_stored_snapshot_resumes() {
    in_time("the jobs", || {
        for (name, steps) in IN_THE_MIDDLE {
            assert_resumes(name, steps, |job| {
                job.cut(steps(DurablePipeline::new(job.cut_source(120, 17))))
            });
        }
        for (name, steps) in PAST_THE_END {
            assert_resumes(name, steps, |job| {
                while job.saved.load(SeqCst) == 0 {
                    let sink = Written {
                        snapshots_left: 1,
                        pause: Duration::from_millis(20),
                        ..job.sink()
                    };
                    let chain = steps(DurablePipeline::new(numbers(LENGTH))).in_flight(1);
                    job.run_into(chain, sink).unwrap_err();
                }
            });
        }
    });
}
