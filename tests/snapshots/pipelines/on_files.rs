//! Jobs over real files: killed at random instants, out of room, and given the wrong paths.

use crate::by_hand::{self, Shape};
use crate::common::{SETUPS, assert_fails, in_time, until};
use crate::harness::{kill_until_done, names, text};
use kpn_runtime::{DurablePipeline, Error, ErrorKind, Pipeline, files};
use std::path::Path;
use std::time::{Duration, Instant};
use std::{env, fs, thread};

/// A time, a key and a value.
type Event = (i64, u64, u64);

const SESSIONS: Shape = Shape::Session(40);
const LATENESS: i64 = 5;

fn sessions(setup: usize) -> Result<(), Error> {
    DurablePipeline::new(files::read_json_lines::<Event>("in"))
        // This sets the pace on any machine, so that the kills land inside the job.
        .par_map(|event| {
            thread::sleep(Duration::from_micros(500));
            event
        })
        .sort_by_time(LATENESS, |event| event.0)
        .filter_map(Result::ok)
        .window_by_key(SESSIONS.window(), |it| it.0, |it| it.1, || 0, |sum, it| *sum += it.2)
        .scan_by_key(
            |session| session.0,
            || 0,
            |total, (key, range, sum)| {
                *total += sum;
                (key, range.start, range.end, *total)
            },
        )
        .on(&SETUPS[setup].build())
        .run_durable("state", Duration::ZERO, files::write_csv("out.csv"))
}

#[test]
fn killed_at_random_instants_it_writes_the_file_of_one_whole_run() {
    if let Ok(setup) = env::var("KPN_JOB_SETUP") {
        return sessions(setup.parse().unwrap()).unwrap();
    }
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
    let events =
        Vec::from_iter((0..900).map(|n| (n + random.i64(0..8), random.u64(..50), n as u64)));
    fs::create_dir(folder.path().join("in")).unwrap();
    for (name, part) in ["a", "b.gz", "c"].into_iter().zip(events.chunks(300)) {
        Pipeline::new(part)
            .write_to(files::write_json_lines(folder.path().join("in").join(name)))
            .unwrap();
    }

    let snapshot = || fs::read(folder.path().join("state")).ok();
    let kills = kill_until_done(folder.path(), SETUPS.len(), &mut random, snapshot);

    let sorted = Vec::from_iter(by_hand::sorted(events, LATENESS, |it| it.0).into_iter().flatten());
    let mut totals = [0; 50];
    let expected =
        String::from_iter(SESSIONS.apply(&sorted).into_iter().map(|(key, range, values)| {
            totals[key as usize] += values.iter().sum::<u64>();
            format!("{key},{},{},{}\n", range.start, range.end, totals[key as usize])
        }));
    assert!(
        fs::read_to_string(folder.path().join("out.csv")).unwrap() == expected,
        "after {kills} kills"
    );
    assert_eq!(names(folder.path()), ["in", "out.csv"]);
}

/// The numbers on the lines of `input`. From 100 on, they wait for a snapshot of some before them.
fn numbers<'a>(folder: &'a Path, input: &str) -> DurablePipeline<'a, u32> {
    let pace = move |line: String| {
        // A snapshot may need this thread, or the source's next item. So no line waits for ever, and
        // the next one waits in its turn.
        let is_saved = || fs::metadata(folder.join("out")).is_ok_and(|it| it.len() > 0);
        if line.parse().is_ok_and(|number: u32| number >= 100) {
            let began = Instant::now();
            until(|| is_saved() || began.elapsed() >= Duration::from_millis(250));
        }
        line
    };
    let lines = DurablePipeline::new(files::read_lines(folder.join(input)));
    lines.in_flight(1).map(pace).try_par_map(|line| line.parse())
}

fn write(numbers: DurablePipeline<'_, u32>, folder: &Path, output: &str) -> Result<(), Error> {
    numbers.run_durable(
        folder.join("state"),
        Duration::ZERO,
        files::write_lines(folder.join(output)),
    )
}

#[test]
fn a_bad_line_can_be_mended_but_what_was_read_must_stay() {
    in_time("the job", || {
        let folder = tempfile::tempdir().unwrap();
        let (folder, good) = (folder.path(), text(0..300));
        let run = |text: &str, input, output| {
            fs::write(folder.join(input), text).unwrap();
            write(numbers(folder, input), folder, output)
        };
        let bad = good.replace("200", "two hundred");
        assert_fails(run(&bad, "in", "out"), ErrorKind::Failed, &["at item 201"]);
        assert_fails(run(&bad, "in", "out"), ErrorKind::Failed, &["at item 201"]);

        let kept = || ["state", "out"].map(|name| fs::read(folder.join(name)).unwrap());
        let before = kept();
        let refusals = [
            (run(&good.replacen('0', "9", 1), "in", "out"), "changed"),
            (run(&good, "other", "out"), "the source has another path"),
            (run(&good, "in", "elsewhere"), "the sink has another path"),
        ];
        for (result, reason) in refusals {
            assert_fails(result, ErrorKind::Snapshot, &[reason, "start afresh"]);
        }
        assert!(kept() == before);

        run(&text(0..400), "in", "out").unwrap();
        assert_eq!(fs::read_to_string(folder.join("out")).unwrap(), text(0..400));
        assert_eq!(names(folder), ["in", "other", "out"]);
    });
}

#[test]
fn a_file_with_two_uses_is_refused_and_kept() {
    in_time("the jobs", || {
        let folder = tempfile::tempdir().unwrap();
        let (folder, input) = (folder.path(), folder.path().join("in"));
        fs::write(&input, "1\n").unwrap();
        fs::hard_link(&input, folder.join("link")).unwrap();
        for output in ["in", "state"].into_iter().chain(cfg!(unix).then_some("link")) {
            assert_fails(
                write(numbers(folder, "in"), folder, output),
                ErrorKind::Snapshot,
                &["output"],
            );
        }
        let sink = files::write_lines(folder.join("out"));
        let saved_over_input = numbers(folder, "in").run_durable(&input, Duration::ZERO, sink);
        assert_fails(saved_over_input, ErrorKind::Snapshot, &["another path"]);
        let unsaved =
            Pipeline::try_new(files::read_lines(&input)).write_to(files::write_lines(&input));
        assert!(unsaved.unwrap_err().to_string().contains("also the"));

        assert_eq!(fs::read_to_string(&input).unwrap(), "1\n");
        assert_eq!(names(folder), ["in", "link"]);
    });
}

/// A limit on the size of files stands in for the disk's. First the output meets it, and then the
/// snapshot, which grows faster.
#[cfg(unix)]
#[test]
fn a_full_disk_fails_the_job_and_it_goes_on_when_there_is_room() {
    fn limit_files_to(bytes: libc::rlim_t) {
        let limit = libc::rlimit { rlim_cur: bytes, rlim_max: 1 << 30 };
        // SAFETY: the calls take plain values, and this program has no other use for the signal.
        unsafe {
            libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
            assert_eq!(libc::setrlimit(libc::RLIMIT_FSIZE, &limit), 0);
        }
    }
    crate::common::in_child(&[], || {
        for (bytes_per_key, full_file) in [(0, "out"), (200, "state")] {
            let folder = tempfile::tempdir().unwrap();
            let folder = folder.path();
            fs::write(folder.join("in"), text(0..1500)).unwrap();
            let run = || {
                let key = |number: &u32| if bytes_per_key == 0 { 0 } else { *number };
                let steps =
                    numbers(folder, "in").scan_by_key(key, || "x".repeat(bytes_per_key), |_, n| n);
                write(steps, folder, "out")
            };
            limit_files_to(5000);
            let error = run().unwrap_err().to_string();
            assert!(error.contains(&format!("{full_file}: File too large")), "{error}");
            assert!(
                names(folder).iter().all(|name| ["in", "out", "state"].contains(&name.as_str()))
            );
            limit_files_to(1 << 30);
            run().unwrap();
            assert_eq!(fs::read_to_string(folder.join("out")).unwrap(), text(0..1500));
        }
    });
}
