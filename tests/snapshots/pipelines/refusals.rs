//! What a job refuses, with its snapshot and its output left as they were.

use super::{Job, numbers, numbers_with};
use crate::common::{assert_fails, in_time, until};
use crate::harness::{names, runtime};
use kpn_runtime::processes::durable::Source;
use kpn_runtime::{DurablePipeline, Error, ErrorKind, Runtime, TimeWindow, channel};
use serde::{Deserialize, Serialize};
use std::fs;
use std::time::Duration;

type Chain<'a> = DurablePipeline<'a, u64>;

#[track_caller]
fn assert_refused(job: &Job<u64>, run: impl FnOnce() -> Result<(), Error>, reason: &str) {
    let before = (fs::read(job.state()).unwrap(), job.output());
    assert_fails(run(), ErrorKind::Snapshot, &[reason, "afresh"]);
    assert_eq!((fs::read(job.state()).unwrap(), job.output()), before);
    assert_eq!(names(job.folder.path()), ["state"]);
}

/// Cuts a job with the `old` steps, and refuses it with the `new`.
#[track_caller]
fn assert_change_refused(old: fn(Chain) -> Chain, new: fn(Chain) -> Chain, reason: &str) {
    let job = Job::new();
    job.cut(old(DurablePipeline::new(job.cut_source(20, 1))));
    assert_refused(&job, || job.run(new(DurablePipeline::new(numbers(30)))), reason);
    job.run(old(DurablePipeline::new(numbers(30)))).unwrap();
}

fn windows(numbers: Chain, window: TimeWindow) -> Chain {
    numbers.window_by_key(window, |n| *n as i64, |n| *n, || (), |(), _| {}).map(|it| it.0)
}

fn counted<S>(numbers: Chain) -> Chain
where
    S: Default + Serialize + for<'de> Deserialize<'de> + Send + 'static,
{
    numbers.scan_by_key(|n| *n, S::default, |_, n| n)
}

#[test]
fn steps_that_hold_something_must_stay_as_they_were() {
    in_time("the jobs", || {
        assert_change_refused(|it| it, |it| it.take(99), "were none, and are now `take`");
        assert_change_refused(counted::<u8>, |it| it, "were `scan_by_key`, and are now none");
        assert_change_refused(counted::<u32>, counted::<u64>, "other types");
        let arguments = "other arguments";
        assert_change_refused(|it| it.take(99), |it| it.take(98), arguments);
        assert_change_refused(
            |it| it.scan(1, |_, n| Some(n)),
            |it| it.scan(2, |_, n| Some(n)),
            arguments,
        );
        assert_change_refused(
            |it| it.chunks(2).map(|it| it[0]),
            |it| it.chunks(3).map(|it| it[0]),
            arguments,
        );
        assert_change_refused(
            |it| it.sort_by_time(1, |n| *n as i64).filter_map(Result::ok),
            |it| it.sort_by_time(2, |n| *n as i64).filter_map(Result::ok),
            arguments,
        );
        assert_change_refused(
            |it| windows(it, TimeWindow::tumbling(2)),
            |it| windows(it, TimeWindow::session(2)),
            arguments,
        );
    });
}

#[test]
fn the_name_is_the_pipelines_or_else_the_runtimes() {
    in_time("the job", || {
        let job = Job::new();
        job.cut(DurablePipeline::new(job.cut_source(3, 3)));
        let named = |name| Runtime::builder().workers(1).job(name).build().unwrap();
        let numbers = || DurablePipeline::new(numbers(5));
        let run = |chain: Chain| chain.run_durable(job.state(), Duration::MAX, job.sink());
        assert_refused(&job, || run(numbers()), "`DurablePipeline::job`");
        assert_refused(&job, || run(numbers().job("other").on(&named("a test"))), "another name");
        run(numbers().on(&named("a test"))).unwrap();
        assert_eq!(job.output(), [0, 1, 2, 3, 4]);
    });
}

#[test]
fn a_file_that_is_damaged_or_of_another_kind_is_refused() {
    in_time("the job", || {
        let job = Job::new();
        job.cut(DurablePipeline::new(job.cut_source(3, 3)).scan(0, |_, n| Some(n)));
        let source = || Source(0..3, channel::<i32>(1).0);
        let as_network = || runtime().run_durable(job.state(), Duration::MAX, source());
        assert_refused(&job, as_network, "is of a `DurablePipeline`");

        let good = fs::read(job.state()).unwrap();
        let flipped = |index: usize| {
            let mut bytes = good.clone();
            bytes[index] ^= 4;
            bytes
        };
        let cases = [
            (flipped(good.len() / 2), "damaged"),
            (good[..good.len() - 1].to_vec(), "damaged"),
            (flipped(8), "format version 5"),
            (b"my notes".to_vec(), "not one that kpn wrote"),
            (runtime().spawn(source()).snapshot().unwrap().to_bytes(), "is of a network"),
        ];
        for (bytes, reason) in cases {
            fs::write(job.state(), bytes).unwrap();
            assert_refused(&job, || job.run(DurablePipeline::new(numbers(5))), reason);
        }
    });
}

#[test]
fn a_job_does_not_run_twice_at_once() {
    in_time("the job", || {
        let job = Job::new();
        let source = numbers_with(1, |_| {
            let second = job.run(DurablePipeline::new(numbers(1)));
            assert_fails(second, ErrorKind::Snapshot, &["running already"]);
            Ok(())
        });
        job.run(DurablePipeline::new(source)).unwrap();
    });
}

#[test]
fn a_state_that_would_not_come_back_is_refused_when_it_is_saved() {
    #[derive(Default, Serialize, Deserialize)]
    struct Forgetful(#[serde(skip_deserializing)] u64, u8);

    in_time("the job", || {
        let job = Job::new();
        let count = |state: &mut Forgetful, number| {
            state.0 += 1;
            number
        };
        let endless = DurablePipeline::new(numbers(u64::MAX));
        let result =
            job.run(endless.scan_by_key(|_| (), Forgetful::default, count).filter(|_| false));
        assert_fails(result, ErrorKind::Snapshot, &["scan_by_key", "cannot be saved"]);
    });
}

#[cfg(unix)]
#[test]
fn only_its_owner_can_read_a_snapshot() {
    use std::os::unix::fs::PermissionsExt;
    in_time("the job", || {
        let job = Job::new();
        let source = numbers_with(1, |_| {
            until(|| job.state().exists());
            assert_eq!(fs::metadata(job.state()).unwrap().permissions().mode() & 0o777, 0o600);
            Ok(())
        });
        job.run(DurablePipeline::new(source)).unwrap();
    });
}
