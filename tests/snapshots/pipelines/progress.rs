//! What a job says of how far it has come.

use super::{Job, numbers, numbers_with};
use crate::common::{assert_fails, in_time, until};
use kpn_runtime::{DurablePipeline, ErrorKind, Progress};
use std::sync::Mutex;
use std::time::Duration;

#[test]
fn items_count_from_the_first_run_and_a_blocked_source_is_reported_too() {
    in_time("the job", || {
        let (job, reports) = (Job::new(), Mutex::new(Vec::<Progress>::new()));
        job.cut(DurablePipeline::new(job.cut_source(1000, 1000)));
        let has_reported = |items| reports.lock().unwrap().iter().any(|it| it.items == items);
        let source = numbers_with(2000, |number| {
            until(|| number != 1500 || has_reported(1500));
            Ok(())
        });
        let report = |progress: &Progress| reports.lock().unwrap().push(progress.clone());
        job.run(DurablePipeline::new(source).progress(Duration::ZERO, report)).unwrap();

        let reports = reports.into_inner().unwrap();
        assert!(reports[0].items >= 1000 && reports.is_sorted_by_key(|it| it.items));
        let last = reports.last().unwrap();
        assert_eq!((last.items, last.fraction), (2000, Some(1.0)));
        let line = last.to_string();
        assert!(
            line.starts_with("2,000 items, 100%, ") && line.ends_with(" a second, 0 s left"),
            "{line}"
        );
    });
}

#[test]
fn a_short_job_reports_once() {
    in_time("the job", || {
        let mut reports = Vec::new();
        let steps =
            DurablePipeline::new(numbers(3)).progress(Duration::MAX, |it| reports.push(it.items));
        Job::new().run(steps).unwrap();
        assert_eq!(reports, [3]);
    });
}

#[test]
fn a_panic_in_a_report_fails_the_job() {
    in_time("the job", || {
        let endless = DurablePipeline::new(numbers(u64::MAX)).filter(|_| false);
        let result = Job::new().run(
            endless
                .progress(Duration::ZERO, |_| std::panic::resume_unwind(Box::new("no terminal"))),
        );
        assert_fails(result, ErrorKind::Panic, &["`progress`", "no terminal"]);
    });
}
