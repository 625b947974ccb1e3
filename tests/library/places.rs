//! An error about a library process names the user's line, and never the library's source.

use crate::{on, on_every_engine};
use kpn_runtime::processes::*;
use kpn_runtime::tasks::TaskGraph;
use kpn_runtime::{Engine, Error, ErrorKind, Process, Receiver, Runtime, Sender, channel, kahn};

const NESTED: u32 = line!() + 2;
kahn! {
    process Nested(in u, out v) { reconfigure { Farm(4, not_six, u, v); } }
    process Circle(in around, out back) { reconfigure { Farm(2, |x: i64| x, around, back); } }
}

fn not_six(x: i64) -> i64 {
    assert_ne!(x, 6, "planned");
    x
}

fn here(line: u32) -> String {
    format!("{}:{line}", file!())
}

#[track_caller]
fn assert_says(error: &Error, kind: ErrorKind, parts: &[&str]) {
    let text = error.to_string();
    assert_eq!(error.kind(), kind, "{text}");
    for part in parts {
        assert!(text.contains(part), "{part} is missing from: {text}");
    }
    assert!(!text.contains("kpn-runtime") && !text.contains("declared at"), "{text}");
}

/// The error of a stage that is fed the numbers below 8.
fn failure(runtime: &Runtime, stage: impl FnOnce(Receiver<i64>, Sender<i64>) -> Process) -> Error {
    let ((input, u), (v, _output)) = (channel(8), channel(8));
    runtime.run([Source(0..8, input), stage(u, v)]).unwrap_err()
}

#[test]
fn a_panic_or_a_failure_names_the_call() {
    on_every_engine(|runtime| {
        let (line, error) = (line!(), failure(runtime, |u, v| Map(not_six, u, v)));
        assert_says(&error, ErrorKind::Panic, &[&format!("`Map` ({}) panicked", here(line))]);
        let (line, error) = (line!(), failure(runtime, |u, v| Farm(0, not_six, u, v)));
        assert_says(&error, ErrorKind::Failed, &[&format!("`Farm` ({}) failed", here(line))]);
    });
}

#[test]
fn a_lane_has_its_number_and_the_place_of_its_farm() {
    on_every_engine(|runtime| {
        let lane = format!("process `Nested/Farm/Map` in lane 2 ({}) panicked", here(NESTED));
        assert_says(&failure(runtime, Nested), ErrorKind::Panic, &[&lane]);
    });
}

kahn! {
    process ByHand(in u, out v) {
        reconfigure {
            channel jobs[4][64];
            channel results[4][64];
            Split(u, jobs);
            for lane in 0..4 { Map(not_six, jobs[lane], results[lane]); }
            Join(results, v);
        }
    }
}

#[test]
fn a_farm_that_the_user_builds_has_lanes_too() {
    on_every_engine(|runtime| {
        assert_says(&failure(runtime, ByHand), ErrorKind::Panic, &["`ByHand/Map` in lane 2 ("]);
    });
}

const TEXT: u32 = line!() + 1;
kahn!("process Text(in u, out v) { reconfigure { Map(not_six, u, v); } }");

#[track_caller]
fn wrapped(u: Receiver<i64>, v: Sender<i64>) -> Process {
    Map(not_six, u, v)
}

#[test]
fn a_text_and_a_tracked_wrapper_name_their_callers() {
    on(Engine::Sequential, 0, |runtime| {
        assert_says(&failure(runtime, Text), ErrorKind::Panic, &[&format!("({})", here(TEXT))]);
        let ((input, u), (v, _output)) = (channel(8), channel(8));
        let (line, result) = (line!(), runtime.run([Source(0..8, input), wrapped(u, v)]));
        assert_says(&result.unwrap_err(), ErrorKind::Panic, &[&format!("({})", here(line))]);
    });
}

#[test]
fn the_ends_of_a_pipeline_name_their_calls() {
    on_every_engine(|runtime| {
        let ((a, _a), (b, _b), (mut c, u)) = (channel(8), channel(8), channel(8));
        c.send(6).unwrap();
        let ends = [
            (line!(), Source((0..8).map(not_six), a)),
            (line!(), Feed((0..8).map(not_six), b)),
            (line!(), ForEach(|x| _ = not_six(x), u)),
        ];
        for (line, process) in ends {
            let place = format!("({}) panicked", here(line));
            assert_says(&runtime.run(process).unwrap_err(), ErrorKind::Panic, &[&place]);
        }
    });
}

/// A bundle whose first lane is `end`. The other ends of the rest go to `spare`.
fn widen<E, F>(end: E, width: usize, new: fn() -> (E, F), spare: &mut Vec<F>) -> Vec<E> {
    let (rest, others): (Vec<_>, Vec<_>) = (1..width).map(|_| new()).unzip();
    spare.extend(others);
    [end].into_iter().chain(rest).collect()
}

#[test]
fn a_deadlock_names_the_call_of_every_process() {
    on(Engine::Sequential, 0, |runtime| {
        let check = |line: u32, port: &str, looped: &mut dyn FnMut(_, _) -> Process| {
            let (v, u): (Sender<i64>, Receiver<i64>) = channel(1);
            let parts = [format!("--> {}\n", here(line)), format!("waits to read `{port}`")];
            let error = runtime.run(looped(u, v)).unwrap_err();
            assert_says(&error, ErrorKind::Deadlock, &[&parts[0], &parts[1]]);
        };
        check(line!(), "u", &mut |u, v| Map(|x| x, u, v));
        check(line!(), "u", &mut |u, v| Filter(|_| true, u, v));
        check(line!(), "u", &mut |u, v| FlatMap(Some, u, v));
        check(line!(), "u", &mut |u, v| Scan((), |(), x| Some(x), u, v));
        check(line!(), "u", &mut |u, v| Fold(0, |_, x| x, u, v));
        check(line!(), "u", &mut |u, v| Take(1, u, v));
        check(line!(), "u", &mut |u, v| Skip(1, u, v));
        check(line!(), "a", &mut |u, v| Merge(u, channel(1).1, v));
        let (mut senders, mut receivers) = (Vec::new(), Vec::new());
        for width in [2, 3] {
            let mut vs = |v| widen(v, width, || channel(1), &mut receivers);
            check(line!(), "u", &mut |u, v| Duplicate(u, vs(v)));
            check(line!(), "u", &mut |u, v| Split(u, vs(v)));
            let reversed = || -> (Receiver<i64>, Sender<i64>) {
                let (sender, receiver) = channel(1);
                (receiver, sender)
            };
            let mut us = |u| widen(u, width, reversed, &mut senders);
            check(line!(), "us[0]", &mut |u, v| Join(us(u), v));
            check(line!(), "us[0]", &mut |u, v| Concat(us(u), v));
        }
        let ((a, b), (c, d), (e, f)) = (channel(1), channel(1), channel(1));
        let (line, zip) = (line!(), Zip(b, channel::<u8>(1).1, c));
        let delay = Delay((0, 0), d, e);
        let error = runtime.run([zip, delay, FlatMap(|_| None::<u8>, f, a)]).unwrap_err();
        assert_says(&error, ErrorKind::Deadlock, &[&here(line), &here(line + 1)]);
    });
}

#[test]
fn a_deadlock_through_a_farm_uses_the_users_names() {
    on_every_engine(|runtime| {
        let (v, u) = channel(1);
        let jobs = format!("channel `jobs[0]` (in the `Farm` at {})", here(NESTED + 1));
        let parts = [
            "`Circle/Farm/Split` waits to read `around`",
            "`Circle/Farm/Map` in lane 0 waits to read `u`",
            "`Circle/Farm/Join` waits to read `us[0]`",
            &jobs,
        ];
        assert_says(&runtime.run(Circle(u, v)).unwrap_err(), ErrorKind::Deadlock, &parts);
    });
}

#[test]
fn the_memory_limit_names_both_ends_of_the_fullest_channel() {
    on(Engine::Sequential, 0, |_| {
        let runtime = Runtime::builder().workers(0).memory_limit(1 << 20).build().unwrap();
        let ((input, u), (a, left), (b, right)) = (channel(1), channel(1), channel(1));
        let (v, _output) = channel(usize::MAX);
        let (first, duplicate) = (line!(), Duplicate(u, vec![a, b]));
        let (none, nothing) = channel(1);
        let (second, concat) = (line!(), Concat(vec![nothing, right], v));
        let all = [Source(0u64.., input), duplicate, Filter(|_| false, left, none), concat];
        let writer = format!("`Duplicate` ({}) writes it as `vs[1]`", here(first));
        let reader = format!("its reader is process `Concat` ({})", here(second));
        assert_says(&runtime.run(all).unwrap_err(), ErrorKind::MemoryLimit, &[&writer, &reader]);
    });
}

#[test]
fn a_task_that_fails_names_the_line_that_submitted_it() {
    on_every_engine(|runtime| {
        let mut graph = TaskGraph::new(runtime);
        let (line, submitted) = (line!(), graph.submit_fallible((), |()| Err("planned")));
        submitted.unwrap();
        let task = format!("`Task` ({}) failed: planned", here(line));
        assert_says(&graph.join().unwrap_err(), ErrorKind::Failed, &[&task]);
    });
}
