//! The timeline, as a JSON parser reads it.

use crate::common::*;
use crate::scratch;
use kpn_runtime::{Builder, ErrorKind, Runtime, channel, kahn};
use serde_json::Value;
use std::path::Path;
use std::process::{Command, Output};
use std::time::Duration;

kahn! {
    #[blocking] process Listen(in u) { for _ in u {} }
    #[exclusive] process Meet(barrier: std::sync::Arc<std::sync::Barrier>) { barrier.wait(); }
    /// Its children start in one worker's deque, and end only when they run at once.
    process Pair() {
        let barrier = std::sync::Arc::new(std::sync::Barrier::new(2));
        reconfigure { Meet(barrier.clone()); Meet(barrier); }
    }
    process Serve(int n, out v, in back) { for i in 0..n { v <- i; let _ <- back; } }
}

pub struct Timeline(Value);

impl Timeline {
    /// Reads and removes the file, and checks that each thread's spans follow one another.
    fn take(file: &Path) -> Self {
        let timeline = Timeline(serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap());
        std::fs::remove_file(file).unwrap();
        let mut ends = std::collections::HashMap::new();
        for span in timeline.events().filter(|event| event["ph"] == "X") {
            let (start, length) = (span["ts"].as_f64().unwrap(), span["dur"].as_f64().unwrap());
            let end = ends.insert(span["tid"].as_u64().unwrap(), start + length).unwrap_or(0.0);
            assert!(start + 0.0005 >= end, "{span} overlaps the span before it");
        }
        timeline
    }

    fn events(&self) -> impl Iterator<Item = &Value> {
        self.0["traceEvents"].as_array().unwrap().iter()
    }

    pub fn of(&self, category: &str) -> Vec<&Value> {
        self.events().filter(|event| event["cat"] == category).collect()
    }

    fn has(&self, name: &str) -> bool {
        self.events().any(|event| event["name"] == name)
    }

    pub fn threads(&self) -> Vec<&str> {
        let named = self.events().filter(|event| event["name"] == "thread_name");
        let mut names: Vec<_> =
            named.map(|event| event["args"]["name"].as_str().unwrap()).collect();
        names.sort();
        names
    }
}

pub fn traced(
    name: &str,
    builder: Builder,
    work: impl FnOnce(Runtime) + Send + 'static,
) -> Timeline {
    let file = scratch(name);
    let runtime = builder.trace(&file).build().unwrap();
    in_time(name, || work(runtime));
    Timeline::take(&file)
}

#[test]
fn each_thread_has_its_runs_steals_and_parks() {
    let timeline = traced("threads.json", Runtime::builder().workers(2), |runtime| {
        let (tx, rx) = channel(1);
        let network = runtime.spawn([Listen(rx), Pair()]);
        std::thread::sleep(Duration::from_millis(300));
        network.add(Count(3, tx)).unwrap();
        network.join().unwrap();
    });
    assert_eq!(timeline.threads(), ["kpn Listen", "kpn worker 0", "kpn worker 1"]);
    assert!(timeline.has("Listen#1") && timeline.has("Pair#2") && timeline.has("parked"));
    let meetings =
        timeline.of("run").into_iter().filter(|run| run["name"].to_string().contains("Meet"));
    let threads: Vec<_> = meetings.map(|run| &run["tid"]).collect();
    assert!(threads.len() == 2 && threads[0] != threads[1]);
    assert!(!timeline.of("steal").is_empty());
    assert_eq!(timeline.0["otherData"]["droppedEvents"], 0);
}

#[test]
fn a_takeover_shows_while_its_worker_is_still_frozen() {
    let gate = Gate::holding(1);
    let held = gate.clone();
    let timeline = traced("takeover.json", Runtime::builder().workers(2), |runtime| {
        let ([count, gated], rx) = piped(4, |v| Count(100, v), |u, v| Gated(held, 50, u, v));
        let network = runtime.spawn([count, gated, Discard(rx)]);
        network.join().unwrap();
        assert!(network.stats().processes[1].takeovers > 0);
    });
    gate.open();
    assert!(timeline.has("takeover of Gated#2"));
}

#[test]
fn short_runs_are_merged_and_counted() {
    const ROUNDS: u64 = 100_000;
    let timeline = traced("short.json", Runtime::builder().workers(1), |runtime| {
        let ((a, b), (c, d)) = (channel(1), channel(1));
        runtime.run([Serve(ROUNDS as i64, a, d), Forward(b, c)]).unwrap();
    });
    let spans = timeline.of("run");
    let runs: u64 = spans.iter().map(|span| span["args"]["runs"].as_u64().unwrap_or(1)).sum();
    assert!(timeline.has("short runs") && (spans.len() as u64) < runs);
    // The last burst may still be open.
    assert!(
        runs.abs_diff(2 * ROUNDS) < ROUNDS / 20 || !timeline.of("dropped").is_empty(),
        "{runs}"
    );
}

#[test]
fn a_path_that_cannot_be_written_is_a_clear_error() {
    for path in
        [scratch("missing").join("trace.json"), env!("CARGO_TARGET_TMPDIR").into(), "".into()]
    {
        let built = Runtime::builder().trace(&path).build().map(drop);
        let words = ["cannot write the trace", &path.display().to_string()];
        assert!(
            std::error::Error::source(&assert_fails(built, ErrorKind::Failed, &words)).is_some()
        );
    }
}

#[test]
fn a_later_runtime_starts_the_file_afresh() {
    let file = scratch("again.json");
    let processes = [Listen(channel(1).1), Discard(channel::<u8>(1).1)];
    for process in processes {
        let runtime = Runtime::builder().trace(&file).build().unwrap();
        in_time("run", move || runtime.run(process).unwrap());
    }
    let timeline = Timeline::take(&file);
    assert!(timeline.has("Discard#1") && !timeline.has("Listen#1"));
}

/// Runs the test below as a program of its own.
fn program(trace: &Path) -> Output {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--exact", "trace::two_runtimes_that_never_join", "--nocapture"]);
    command.env("KPN_TRACE", trace);
    in_time("the program", move || command.output().unwrap())
}

#[test]
fn two_runtimes_that_never_join() {
    for _ in 0..2 {
        let (processes, rx) = piped(1, |v| Count(5, v), Total);
        Runtime::new().spawn(processes);
        assert!(rx.into_iter().eq([10]));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn the_environment_traces_every_runtime_of_an_unchanged_program() {
    let file = scratch("environment.json");
    assert!(program(&file).status.success());
    let timeline = Timeline::take(&file);
    for runtime in 1..=2 {
        assert!(
            timeline.of("run").iter().any(|it| it["pid"] == runtime && it["name"] == "Total#2")
        );
    }
}

#[test]
fn a_bad_path_in_the_environment_is_named_and_an_empty_one_is_none() {
    let output = program(&scratch("missing").join("trace.json"));
    let text = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success());
    assert_eq!(text.matches("kpn: ").count(), 1, "{text}");
    assert!(
        text.contains("cannot write the trace") && text.contains("which KPN_TRACE names"),
        "{text}"
    );
    assert!(program(Path::new("")).status.success());
}
