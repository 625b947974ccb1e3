//! Where a job goes on from.

use super::{Job, Written, cut_off, numbers, numbers_with};
use crate::common::{Setup, assert_fails, everywhere, in_child, in_time, on, until};
use crate::harness::names;
use kpn_runtime::{DurablePipeline, ErrorKind, Pipeline, TimeWindow};
use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

fn total(sum: &mut u64, number: u64) -> Option<u64> {
    *sum += number;
    Some(*sum)
}

#[test]
fn a_blocked_source_holds_up_no_snapshot() {
    everywhere(|rig| {
        for given in [1, 1000] {
            let job = Job::new();
            job.cut(
                DurablePipeline::new(job.cut_source(given, given as usize)).scan(0, total).on(rig),
            );
            job.run(DurablePipeline::new(numbers(2000)).scan(0, total).on(rig)).unwrap();
            assert_eq!(job.resumed_at.load(SeqCst), given as usize);
            assert!(job.output().into_iter().eq((0..2000).scan(0, total)));
            assert!(names(job.folder.path()).is_empty());
        }
    });
}

#[test]
fn a_snapshot_never_reaches_past_an_item_that_fails() {
    on(Setup::is_typical, |rig| {
        let job = Job::new();
        // The other workers and the saver have ample time to go past it.
        let check = |number| {
            if number == 500 {
                std::thread::sleep(Duration::from_millis(30));
                return cut_off();
            }
            Ok(number)
        };
        let source = numbers_with(1000, |number| {
            until(|| number < 400 || job.saved.load(SeqCst) >= 400);
            Ok(())
        });
        job.cut(DurablePipeline::new(source).scan(0, |_, n| Some(n)).try_par_map(check).on(rig));
        job.run(DurablePipeline::new(numbers(1000)).scan(0, |_, n| Some(n)).on(rig)).unwrap();
        assert!((400..=500).contains(&job.resumed_at.load(SeqCst)));
        assert!(job.output().into_iter().eq(0..1000));
    });
}

#[test]
fn a_key_that_panics_is_not_saved_as_done() {
    on(Setup::is_typical, |rig| {
        let job = Job::new();
        let sums = |bad| {
            let add = move |sum: &mut u64, number| {
                std::thread::sleep(Duration::from_micros(20));
                if number == bad {
                    std::panic::resume_unwind(Box::new("a bad number"));
                }
                *sum += number;
            };
            DurablePipeline::new(numbers(400)).fold_by_key(|number| number % 4, || 0, add).on(rig)
        };
        assert_fails(job.run(sums(300)), ErrorKind::Panic, &["fold_by_key", "at item 301"]);
        job.run(sums(400)).unwrap();
        assert_eq!(job.output(), [(0, 19800), (1, 19900), (2, 20000), (3, 20100)]);
    });
}

#[test]
fn steps_that_hold_nothing_may_change() {
    in_time("the job", || {
        let job = Job::new();
        job.cut(DurablePipeline::new(job.cut_source(3, 3)).map(|n| n + 1).scan(0, total));
        let odd = DurablePipeline::new(numbers(8)).filter(|n| n % 2 == 1);
        job.run(odd.flat_map(|n| [n]).scan(0, total).par_map(|sum| 10 * sum)).unwrap();
        assert_eq!(job.output(), [1, 3, 6, 90, 140, 210]);
    });
}

#[test]
fn errors_count_items_from_the_first_run_or_say_that_they_do_not() {
    in_time("the job", || {
        let job = Job::new();
        job.cut(DurablePipeline::new(job.cut_source(10, 10)));
        let check = |number| if number == 14 { Err("unlucky") } else { Ok(number) };
        let numbers = || DurablePipeline::new(numbers(20)).par_map(|n| n);
        let rarely = Duration::MAX;
        let run = |steps: DurablePipeline<u64>| {
            steps.job("a test").run_durable(job.state(), rarely, job.sink())
        };
        let error =
            assert_fails(run(numbers().try_map(check)), ErrorKind::Failed, &["at item 15,"]);
        assert!(!error.to_string().contains("note"));
        let words = ["at item 5,", "after item 10 of its source", "`filter`"];
        let error =
            assert_fails(run(numbers().filter(|_| true).try_map(check)), ErrorKind::Failed, &words);
        assert_eq!(std::error::Error::source(&error).unwrap().to_string(), "unlucky");
    });
}

#[test]
fn slow_items_are_saved_although_the_source_has_ended() {
    in_time("the job", || {
        let job = Job::new();
        let one_at_a_time = |number: u64| {
            until(|| job.saved.load(SeqCst) as u64 >= number);
            number
        };
        job.run(DurablePipeline::new(numbers(2)).map(one_at_a_time)).unwrap();
        assert_eq!(job.output(), [0, 1]);
    });
}

/// Each run stops at its third snapshot, long after the source has ended.
#[test]
fn what_is_held_to_the_end_is_saved_while_it_is_given() {
    type Steps = fn(DurablePipeline<'_, u64>) -> DurablePipeline<'_, u64>;
    const ALL: TimeWindow = TimeWindow::session(1000);
    let holders: [Steps; 3] = [
        |all| all.fold_by_key(|n| *n, || (), |(), _| {}).map(|(key, ())| key),
        |all| all.sort_by_time(1000, |n| *n as i64).filter_map(Result::ok),
        |all| all.window_by_key(ALL, |_| 0, |n| *n, || (), |(), _| {}).map(|it| it.0),
    ];
    let errors = in_child(&[], move || {
        for hold in holders {
            let (job, pause) = (Job::new(), Duration::from_millis(2));
            let run = |length, snapshots_left| {
                let sink = Written { snapshots_left, pause, ..job.sink() };
                job.run_into(hold(DurablePipeline::new(numbers(length))).in_flight(4), sink)
            };
            while job.saved.load(SeqCst) == 0 {
                run(400, 2).unwrap_err();
            }
            run(401, usize::MAX).unwrap();
            assert!(job.resumed_at.load(SeqCst) > 0 && job.output().into_iter().eq(0..400));
        }
    });
    errors
        .inspect(|errors| assert_eq!(errors.matches("the input has grown").count(), 3, "{errors}"));
}

#[test]
fn a_finished_range_stays_finished() {
    in_time("the job", || {
        fn ids(numbers: DurablePipeline<'_, u64>) -> DurablePipeline<'_, [Option<u8>; 2]> {
            let first = numbers.scan(1..=2, |ids, _| Some(ids.next()));
            first.scan_by_key(|_| (), || 7..=7, |ids, first| [first, ids.next()])
        }
        let job = Job::new();
        job.cut(ids(DurablePipeline::new(job.cut_source(2, 2))));
        job.run(ids(DurablePipeline::new(numbers(3)))).unwrap();
        assert_eq!(job.output(), [[Some(1), Some(7)], [Some(2), None], [None, None]]);
    });
}

#[test]
fn closures_and_items_may_borrow_and_items_need_only_be_send() {
    in_time("the job", || {
        let (words, calls) = (["one".to_owned(), "two".to_owned()], AtomicU64::new(0));
        let job = Job::new();
        let word = |number: u64| {
            calls.fetch_add(1, SeqCst);
            Cell::new(words[number as usize].as_str())
        };
        job.run(DurablePipeline::new(numbers(2)).par_map(word)).unwrap();
        assert_eq!(
            (job.output(), calls.load(SeqCst)),
            (vec![Cell::new("one"), Cell::new("two")], 2)
        );

        Pipeline::new(&words).map(|word| Cell::new(&word[1..])).write_to(job.sink()).unwrap();
        assert_eq!(job.output(), [Cell::new("ne"), Cell::new("wo")]);
        Pipeline::new([]).write_to(job.sink()).unwrap();
        assert!(job.output().is_empty(), "the sink is finished");
    });
}
