//! Clusters that are saved, broken off and run again.

use crate::common::{Count, Discard, assert_fails, until};
use crate::machines::{Kept, on_machines, runtime};
use fastrand::Rng;
use kpn_runtime::cluster::Cluster;
use kpn_runtime::processes::durable::*;
use kpn_runtime::{Error, ErrorKind, Receiver, Runtime, channel, kahn};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;
use std::{fs, io, thread};

// The stored snapshot is of this job, so neither its processes nor its channels may ever change.
kahn! {
    /// Mixes each input with what has come back round the cycle.
    #[durable]
    process Mix(in u, in back, out next, out v, out probe) {
        let mut state = 1;
        for x in u {
            next <- state ^ x;
            next <- x;
            let first <- back;
            let second <- back;
            state = first + second;
            v <- state;
            probe <- state;
        }
    }
    #[durable]
    process Stir(int turn, in u, out v) {
        for _ in 0..50 { let x <- u; v <- (x * 31 + turn) % 1_000_003; }
        reconfigure { Stir(turn + 1, u, v); }
    }
    /// Leaves `probe` early, and `header` has ended long before.
    #[durable]
    process Show(in header: String, in probe, in u, out v: String) {
        let mut offset = 0;
        for _ in 0..10 { let x <- probe; offset += x; }
        reconfigure { Lines(offset, header, u, v); }
    }
    #[durable]
    process Lines(int offset, in header: String, in u, out v: String) {
        for line in header { v <- line; }
        for x in u { v <- (x + offset).to_string(); }
    }
}

/// Places the job, with its processes on these machines, and gives its lines.
pub fn place_job(cluster: &mut Cluster, numbers: Numbers, at: [usize; 5]) -> Receiver<String> {
    let [(a, from_a), (b, from_b), (c, from_c), (d, from_d), (e, from_e)] =
        [4, 1, 1, 2, 1].map(|capacity| cluster.channel(capacity));
    let ((header, from_header), (lines, from_lines)) = (cluster.channel(1), cluster.channel(16));
    cluster.place(at[0], ReadFrom(numbers, a));
    cluster.place(at[1], Mix(from_a, from_c, b, d, e)).place(at[2], Stir(0, from_b, c));
    cluster.place(at[3], Source(["# one", "# two"].map(String::from), header));
    cluster.place(at[4], Show(from_header, from_e, from_d, lines));
    from_lines
}

/// The file that the job writes.
pub fn expected(count: i64) -> String {
    let stir = |x: i64, index: i64| (x * 31 + index / 50) % 1_000_003;
    let states = Vec::from_iter((0..count).scan(1, |state, x| {
        *state = stir(*state ^ x, 2 * x) + stir(x, 2 * x + 1);
        Some(*state)
    }));
    let offset: i64 = states[..10].iter().sum();
    "# one\n# two\n".to_owned()
        + &String::from_iter(states.iter().map(|it| format!("{}\n", it + offset)))
}

/// Counts up, and calls `before` with each number, and whether this run has gone back to it.
pub struct Numbers {
    next: i64,
    end: i64,
    is_resumed: bool,
    before: Box<dyn Fn(i64, bool) -> io::Result<()> + Send>,
}

impl Numbers {
    pub fn to(end: i64, before: impl Fn(i64, bool) -> io::Result<()> + Send + 'static) -> Self {
        Numbers { next: 0, end, is_resumed: false, before: Box::new(before) }
    }
}

impl ResumableSource for Numbers {
    type Item = i64;
    type Position = i64;

    fn read(&mut self) -> io::Result<Option<i64>> {
        (self.before)(self.next, std::mem::take(&mut self.is_resumed))?;
        let number = Some(self.next).filter(|&it| it < self.end);
        self.next += i64::from(number.is_some());
        Ok(number)
    }

    fn position(&mut self) -> io::Result<i64> {
        Ok(self.next)
    }

    fn seek(&mut self, position: i64) -> io::Result<()> {
        (self.next, self.is_resumed) = (position, true);
        Ok(())
    }
}

pub const OFTEN: Duration = Duration::from_millis(1);
pub const SPREAD: [usize; 5] = [0, 1, 2, 0, 2];

pub fn files(dir: &Path) -> Vec<String> {
    let names = fs::read_dir(dir).unwrap().map(|it| it.unwrap().file_name().into_string().unwrap());
    let mut names = Vec::from_iter(names);
    names.sort();
    names
}

pub fn generation(dir: &Path, machine: usize) -> u64 {
    let of = |slot| {
        let bytes = fs::read(dir.join(format!("machine-{machine}.{slot}.snapshot"))).ok()?;
        Some(u64::from_le_bytes(bytes[24..32].try_into().unwrap()))
    };
    of("even").max(of("odd")).unwrap_or(0)
}

/// One run of the job in `dir`, to 300. From `break_at` on, its source dawdles until two more
/// snapshots have been taken, and then fails. Gives the results, and where the source resumed.
pub fn attempt(
    dir: &Path,
    machines: usize,
    at: [usize; 5],
    break_at: i64,
) -> (Vec<Result<(), Error>>, Vec<i64>) {
    let (dir, resumed) = (dir.to_owned(), Kept::default());
    let own = resumed.clone();
    let results = on_machines(machines, move |mut cluster| {
        let (state, resumed, enough) = (dir.join("state"), own.clone(), std::sync::OnceLock::new());
        let numbers =
            Numbers::to(if break_at < 300 { i64::MAX } else { 300 }, move |next, is_resumed| {
                if is_resumed {
                    resumed.push(next);
                }
                if next >= break_at {
                    if generation(&state, 0) >= *enough.get_or_init(|| generation(&state, 0) + 3) {
                        return Err(io::Error::other("broken off"));
                    }
                    // However slow the disk, the job must not get to its end.
                    thread::sleep(Duration::from_millis(2 << ((next - break_at) / 4).min(12)));
                }
                Ok(())
            });
        let lines = place_job(&mut cluster, numbers, at);
        cluster.place(1, WriteLines(dir.join("output"), lines));
        cluster.run_durable(&runtime(), dir.join("state"), OFTEN)
    });
    (results, resumed.take())
}

pub fn broken_off(machines: usize) -> tempfile::TempDir {
    let dir = tempfile::tempdir().unwrap();
    assert_all_fail(attempt(dir.path(), machines, SPREAD, 100).0, ErrorKind::Failed, "broken off");
    dir
}

#[track_caller]
pub fn assert_all_fail(results: Vec<Result<(), Error>>, kind: ErrorKind, words: &str) {
    results.into_iter().for_each(|result| drop(assert_fails(result, kind, &[words])));
}

/// Runs the job to its end, and gives where its source resumed.
#[track_caller]
pub fn finish(dir: &Path, machines: usize, at: [usize; 5]) -> Vec<i64> {
    let (results, resumed) = attempt(dir, machines, at, i64::MAX);
    results.into_iter().for_each(Result::unwrap);
    assert!(fs::read_to_string(dir.join("output")).unwrap() == expected(300), "{at:?}");
    assert_eq!(files(&dir.join("state")), [""; 0]);
    resumed
}

#[test]
fn a_job_goes_on_from_its_last_snapshot_under_any_placement() {
    for seed in 0..6 {
        let (mut random, dir) = (Rng::with_seed(seed), tempfile::tempdir().unwrap());
        let (machines, at) = (random.usize(2..=3), [(); 5].map(|()| random.usize(..3)));
        let breaks = [random.i64(0..20), random.i64(80..120), random.i64(180..220)];
        for break_at in breaks {
            let (results, _) = attempt(dir.path(), machines, at, break_at);
            assert_all_fail(results, ErrorKind::Failed, "broken off");
        }
        assert!(finish(dir.path(), machines, at)[0] >= breaks[2]);
    }
}

#[test]
fn one_machine_alone_is_an_ordinary_job() {
    let dir = broken_off(2);
    let (results, _) = attempt(dir.path(), 1, SPREAD, i64::MAX);
    assert_all_fail(results, ErrorKind::Snapshot, "saved by several machines");
    assert_eq!(finish(tempfile::tempdir().unwrap().path(), 1, SPREAD), [0; 0]);
}

#[test]
fn a_snapshot_that_one_machine_did_not_finish_is_passed_over() {
    let dir = broken_off(3);
    let state = dir.path().join("state");
    let latest = (0..3).map(|machine| generation(&state, machine)).max().unwrap();
    let machine = (0..3).find(|&machine| generation(&state, machine) == latest).unwrap();
    let slot = ["even", "odd"][latest as usize % 2];
    fs::remove_file(state.join(format!("machine-{machine}.{slot}.snapshot"))).unwrap();
    assert_eq!(finish(dir.path(), 3, SPREAD).len(), 1);
}

#[test]
fn what_cannot_be_resumed_is_refused_by_all_and_left_as_it_is() {
    let dir = broken_off(3);
    let (state, mut output) =
        (dir.path().join("state"), fs::read(dir.path().join("output")).unwrap());
    output.extend(b"written after the last snapshot");
    fs::write(dir.path().join("output"), &output).unwrap();
    let refuses = |machines, at, words| {
        assert_all_fail(attempt(dir.path(), machines, at, i64::MAX).0, ErrorKind::Snapshot, words);
        assert_eq!(fs::read(dir.path().join("output")).unwrap(), output);
    };
    refuses(3, [0, 2, 1, 0, 2], "other channels or placements");
    refuses(2, SPREAD, "of 3");

    let parts = ["even", "odd"].map(|slot| state.join(format!("machine-2.{slot}.snapshot")));
    let saved = parts.clone().map(|path| fs::read(path).unwrap());
    let edit = |change: &dyn Fn(&mut Vec<u8>)| {
        for (path, mut bytes) in parts.iter().zip(saved.clone()) {
            change(&mut bytes);
            fs::write(path, bytes).unwrap();
        }
    };
    for (at, words) in
        [(0, "is not a part"), (11, "format version"), (33, "damaged"), (70, "damaged")]
    {
        edit(&|bytes| bytes[at] ^= 1);
        refuses(3, SPREAD, words);
    }
    edit(&|bytes| bytes.truncate(20));
    refuses(3, SPREAD, "damaged");
    parts.iter().for_each(|path| fs::remove_file(path).unwrap());
    refuses(3, SPREAD, "but machine 2 (");
    edit(&|_| ());
    assert!(finish(dir.path(), 3, SPREAD)[0] >= 100);
}

#[test]
fn a_job_that_was_lost_while_it_cleaned_up_starts_afresh() {
    let dir = broken_off(2);
    let state = dir.path().join("state");
    fs::write(state.join("machine-0.finished"), "").unwrap();
    for slot in ["even", "odd"] {
        fs::remove_file(state.join(format!("machine-1.{slot}.snapshot"))).unwrap();
    }
    assert_eq!(finish(dir.path(), 2, SPREAD), [0; 0]);
}

#[test]
fn a_process_that_cannot_be_saved_and_a_machine_that_does_not_save_are_refused() {
    let dir = Arc::new(tempfile::tempdir().unwrap());
    let own = dir.clone();
    let results = on_machines(2, move |mut cluster| {
        let (sender, receiver) = cluster.channel(1);
        cluster.place(1, [Count(1, sender), Discard(receiver)]);
        cluster.run_durable(&runtime(), own.path(), OFTEN)
    });
    assert_all_fail(results, ErrorKind::Snapshot, "`Count`");
    let results = on_machines(2, move |cluster| match cluster.index() {
        0 => cluster.run(&runtime()),
        _ => cluster.run_durable(&runtime(), dir.path(), OFTEN),
    });
    assert_all_fail(results, ErrorKind::Wiring, "saved at intervals");
}

#[test]
fn a_blocked_source_holds_up_no_token() {
    let (dir, has_come) = (tempfile::tempdir().unwrap(), Arc::new(AtomicBool::new(false)));
    on_machines(2, move |mut cluster| {
        // The source waits for a token that must cross the held bridge, after a cut has begun.
        let awaited = has_come.clone();
        let blocked = Numbers::to(1, move |_, _| {
            until(|| awaited.load(SeqCst));
            Ok(())
        });
        let ((a, from_a), (b, from_b)) = (cluster.channel(1), cluster.channel(1));
        let ((mut host, input), (output, mut back)) = (channel(1), channel(1));
        cluster
            .place(0, [ReadFrom(blocked, a), Take(1, input, b)])
            .place(1, FirstOfEach(from_b, from_a, output));
        let index = cluster.index();
        let network = cluster.spawn_durable(&runtime(), dir.path(), OFTEN).unwrap();
        assert_eq!((host.position(), back.position()), (0, 0));
        thread::sleep(Duration::from_millis(100));
        let _ = host.send(7);
        assert_eq!(back.recv(), (index == 1).then_some(7));
        has_come.fetch_or(index == 1, SeqCst);
        network.join().unwrap();
    });
}

kahn! {
    #[durable]
    process FirstOfEach(in first, in second, out v) { v <- first; v <- second; }
}

/// The files in `stored` may never be changed. `KPN_STORE=1` wrote them.
#[test]
fn the_stored_snapshot_is_resumed() {
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cluster/stored/v1");
    let run = |dir: &Path, every, pause| {
        let dir = dir.to_owned();
        on_machines(2, move |mut cluster| {
            let numbers = Numbers::to(300, move |_, _| {
                thread::sleep(pause);
                Ok(())
            });
            let (input, (output, mut lines)) =
                (place_job(&mut cluster, numbers, [0, 1, 0, 0, 0]), channel(1));
            cluster.place(1, Skip(0, input, output));
            let index = cluster.index();
            let network = cluster.spawn_durable(&Runtime::new(), &dir, every).unwrap();
            let skipped = lines.position();
            if !pause.is_zero() && index == 1 {
                lines.iter().take(100).for_each(drop);
                let enough = generation(&dir, 0) + 3;
                until(|| generation(&dir, 0) >= enough);
                network.cancel();
            }
            (skipped, Vec::from_iter(lines), network.join())
        })
    };
    if std::env::var_os("KPN_STORE").is_some() && !stored.exists() {
        run(&stored, OFTEN, OFTEN);
    }
    let dir = tempfile::tempdir().unwrap();
    for name in files(&stored) {
        fs::copy(stored.join(&name), dir.path().join(name)).unwrap();
    }
    let (skipped, lines, result) = run(dir.path(), Duration::MAX, Duration::ZERO).remove(1);
    result.unwrap();
    assert_eq!(skipped, 100);
    assert!(lines.iter().eq(expected(300).lines().skip(100)));
}
