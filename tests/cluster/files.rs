//! The files of a job on several machines, and the slips that could spoil them.

use crate::common::{Gate, until};
use crate::durable::{Numbers, OFTEN, SPREAD, assert_all_fail, attempt, broken_off};
use crate::durable::{files, finish, generation};
use crate::machines::{on_machines, runtime};
use kpn_runtime::cluster::Cluster;
use kpn_runtime::processes::durable::{Map, ReadFrom, ReadLines, WriteLines};
use kpn_runtime::{Error, ErrorKind, Network, Runtime, channel};
use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};

const SLOTS: [&str; 2] = ["even", "odd"];

fn part(state: &Path, machine: usize, slot: &str) -> PathBuf {
    state.join(format!("machine-{machine}.{slot}.snapshot"))
}

fn mode(path: &Path) -> u32 {
    path.metadata().unwrap().permissions().mode() & 0o777
}

/// Waits until a snapshot that was begun after this call counts.
fn await_snapshot(state: &Path) {
    let enough = generation(state, 0) + 3;
    until(|| generation(state, 0) >= enough);
}

/// Machine 0 counts to 40 and machine 1 writes the lines. The source waits at the gate before 25.
fn spawn_quiet_job(
    mut cluster: Cluster,
    runtime: &Runtime,
    dir: &Path,
    gate: &Gate,
) -> Result<Network, Error> {
    let gate = gate.clone();
    let numbers = Numbers::to(40, move |next, _| {
        if next == 25 {
            gate.pass();
        }
        Ok(())
    });
    let ((a, from_a), (b, from_b)) = (cluster.channel(4), cluster.channel(4));
    cluster.place(0, ReadFrom(numbers, a)).place(1, Map(|n: i64| n.to_string(), from_a, b));
    cluster.place(1, WriteLines(dir.join("output"), from_b));
    cluster.spawn_durable(runtime, dir.join("state"), OFTEN)
}

fn lines(count: i64) -> String {
    (0..count).map(|n| format!("{n}\n")).collect()
}

/// Runs the job until it is quiet and has been saved, calls `meanwhile`, and cancels it.
fn while_quiet(dir: &Path, meanwhile: impl Fn(&Path) + Send + Sync + 'static) {
    let (dir, gate) = (dir.to_owned(), Gate::shut());
    let results = on_machines(2, move |cluster| {
        let index = cluster.index();
        let network = spawn_quiet_job(cluster, &runtime(), &dir, &gate)?;
        if index == 0 {
            // Lines reach the file only at a snapshot.
            until(|| fs::read_to_string(dir.join("output")).is_ok_and(|it| it == lines(25)));
            await_snapshot(&dir.join("state"));
            meanwhile(&dir);
            network.cancel();
            gate.open();
        }
        network.join()
    });
    assert_all_fail(results, ErrorKind::Cancelled, "");
}

fn run_to_the_end(dir: &Path, job: Option<&'static str>) -> Vec<Result<(), Error>> {
    let (dir, gate) = (dir.to_owned(), Gate::shut());
    gate.open();
    on_machines(2, move |cluster| {
        let runtime = job.into_iter().fold(Runtime::builder().workers(1), |it, job| it.job(job));
        spawn_quiet_job(cluster, &runtime.build()?, &dir, &gate)?.join()
    })
}

#[test]
fn a_quiet_source_holds_up_no_snapshot() {
    let dir = tempfile::tempdir().unwrap();
    // The second run falls quiet where it resumes.
    (0..2).for_each(|_| while_quiet(dir.path(), |_| ()));
    run_to_the_end(dir.path(), None).into_iter().for_each(Result::unwrap);
    assert_eq!(fs::read_to_string(dir.path().join("output")).unwrap(), lines(40));
}

#[test]
fn another_job_is_refused_and_told_how_to_start_afresh() {
    let dir = tempfile::tempdir().unwrap();
    while_quiet(dir.path(), |_| ());
    for words in ["`Builder::job`", "on every machine to start afresh"] {
        assert_all_fail(run_to_the_end(dir.path(), Some("other")), ErrorKind::Snapshot, words);
    }
    assert_eq!(fs::read_to_string(dir.path().join("output")).unwrap(), lines(25));
}

#[test]
fn a_link_to_the_parts_of_a_running_job_does_not_start_it_twice() {
    while_quiet(tempfile::tempdir().unwrap().path(), |dir| {
        let links: [fn(PathBuf, PathBuf) -> std::io::Result<()>; 2] = [symlink, fs::hard_link];
        for link in links {
            let other = tempfile::tempdir().unwrap();
            let (state, linked) = (dir.join("state"), other.path().join("state"));
            fs::create_dir(&linked).unwrap();
            for (machine, slot) in (0..2).flat_map(|machine| SLOTS.map(|slot| (machine, slot))) {
                // A hard link fails if the part is replaced at that very moment.
                let (from, to) = (part(&state, machine, slot), part(&linked, machine, slot));
                until(|| link(from.clone(), to.clone()).is_ok());
            }
            assert_all_fail(
                run_to_the_end(other.path(), None),
                ErrorKind::Snapshot,
                "running already",
            );
        }
    });
}

#[test]
fn parts_are_private_unless_their_owner_says_otherwise_and_links_to_them_stay() {
    let dir = broken_off(2);
    let state = dir.path().join("state");
    assert!(files(&state).iter().all(|name| mode(&state.join(name)) == 0o600));
    for slot in SLOTS {
        fs::set_permissions(part(&state, 0, slot), Permissions::from_mode(0o640)).unwrap();
        fs::rename(part(&state, 1, slot), dir.path().join(slot)).unwrap();
        symlink(dir.path().join(slot), part(&state, 1, slot)).unwrap();
    }
    let before = generation(&state, 1);
    assert_all_fail(attempt(dir.path(), 2, SPREAD, 200).0, ErrorKind::Failed, "broken off");
    assert!(generation(&state, 1) >= before + 2);
    for slot in SLOTS {
        assert_eq!([0, 1].map(|machine| mode(&part(&state, machine, slot))), [0o640, 0o600]);
        assert!(part(&state, 1, slot).is_symlink());
    }
}

#[test]
fn a_file_that_cannot_be_looked_up_is_not_taken_for_missing() {
    let dir = broken_off(2);
    let state = dir.path().join("state");
    let output = fs::read(dir.path().join("output")).unwrap();
    for name in ["machine-1.even.snapshot", "machine-1.finished", "machine-0.snapshot"] {
        // A link to itself fails every `stat`, whoever asks.
        let (path, aside) = (state.join(name), dir.path().join("aside"));
        let was_there = fs::rename(&path, &aside).is_ok();
        symlink(name, &path).unwrap();
        assert_all_fail(attempt(dir.path(), 2, SPREAD, i64::MAX).0, ErrorKind::Snapshot, name);
        assert_eq!(fs::read(dir.path().join("output")).unwrap(), output);
        if was_there { fs::rename(&aside, &path) } else { fs::remove_file(&path) }.unwrap();
    }
    assert!(finish(dir.path(), 2, SPREAD)[0] >= 100);
}

#[test]
fn one_machines_input_is_not_anothers_output() {
    let dir = tempfile::tempdir().unwrap();
    let [input, link, state] = ["input", "link", "state"].map(|name| dir.path().join(name));
    fs::write(&input, lines(50_000)).unwrap();
    fs::hard_link(&input, &link).unwrap();
    for (output, is_durable) in [(input.clone(), true), (link.clone(), true), (link, false)] {
        let (from, state) = (input.clone(), state.clone());
        let results = on_machines(2, move |mut cluster| {
            let (sender, receiver) = cluster.channel(4);
            cluster.place(0, ReadLines(from.clone(), sender));
            cluster.place(1, WriteLines(output.clone(), receiver));
            if is_durable {
                cluster.run_durable(&runtime(), &state, OFTEN)
            } else {
                cluster.run(&runtime())
            }
        });
        assert_all_fail(results, ErrorKind::Snapshot, "is also the input");
        assert!(fs::read_to_string(&input).unwrap() == lines(50_000));
    }
}

#[test]
fn a_host_that_sends_everything_again_is_not_counted_twice() {
    let dir = tempfile::tempdir().unwrap();
    let output = dir.path().join("output");
    let run = |count: i64, asks: bool| {
        let (state, output) = (dir.path().join("state"), output.clone());
        on_machines(2, move |mut cluster| {
            let ((mut host, input), (sender, receiver)) = (channel(64), cluster.channel(4));
            cluster.place(0, Map(|n: i64| n.to_string(), input, sender));
            cluster.place(1, WriteLines(output.clone(), receiver));
            let index = cluster.index();
            let network = cluster.spawn_durable(&runtime(), &state, OFTEN)?;
            let from = if asks { host.position() as i64 } else { 0 };
            let _ = host.send_all(from..count);
            if count < 40 && index == 0 {
                await_snapshot(&state);
                network.cancel();
            }
            drop(host);
            network.join()
        })
    };
    assert_all_fail(run(25, true), ErrorKind::Cancelled, "");
    assert_all_fail(run(40, false), ErrorKind::Snapshot, "resumed after 25 tokens");
    run(40, true).into_iter().for_each(Result::unwrap);
    assert_eq!(fs::read_to_string(&output).unwrap(), lines(40));
}
