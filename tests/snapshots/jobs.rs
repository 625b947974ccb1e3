//! `run_durable` and its files.

use crate::common::{Forward, assert_fails, everywhere, in_time, until};
use crate::harness::{names, runtime};
use kpn_runtime::{ErrorKind, Snapshot, channel, kahn};
use std::collections::HashSet;
use std::fs;
use std::time::Duration;

const OFTEN: Duration = Duration::from_millis(1);

kahn! {
    #[durable]
    process Count(int to, skipped: HashSet<i64>, out v) {
        for n in 0..to { if !skipped.contains(&n) { v <- n; } }
    }
}

fn count(to: i64) -> (kpn_runtime::Process, kpn_runtime::Receiver<i64>) {
    let (v, rx) = channel(1);
    (Count(to, HashSet::from_iter(-20..0), v), rx)
}

#[test]
fn a_job_runs_once_at_a_time_with_its_first_arguments_and_leaves_nothing() {
    everywhere(|rig| {
        let folder = tempfile::tempdir().unwrap();
        let (path, (job, mut rx)) = (folder.path().join("state"), count(10));
        let network = rig.spawn_durable(&path, OFTEN, job).unwrap();
        assert_eq!(rx.position(), 0);
        assert!(rx.iter().take(4).eq(0..4));
        let saved_position = || {
            let (job, rx) = count(10);
            let resumed = Snapshot::load(&path).and_then(|it| runtime().resume(&it, job));
            resumed.ok().map(|_| rx.position())
        };
        rig.until(&network, || saved_position() == Some(4));
        let (job, mut refused) = count(10);
        assert_fails(rig.run_durable(&path, OFTEN, job), ErrorKind::Snapshot, &["running already"]);
        assert!(refused.recv().is_none() && refused.error().is_some());
        network.cancel();
        assert_fails(network.join(), ErrorKind::Cancelled, &[]);
        assert_eq!(names(folder.path()), ["state"]);

        let (saved, other) = (fs::read(&path).unwrap(), rig.run_durable(&path, OFTEN, count(11).0));
        assert_fails(
            other,
            ErrorKind::Snapshot,
            &["`Count`", "other arguments", "to start afresh"],
        );
        assert_eq!(fs::read(&path).unwrap(), saved);

        for left in ["state.kpn-aB3dE6.tmp", "state.kpn-lock", "state.backup.tmp", "state.lock"] {
            fs::write(folder.path().join(left), "").unwrap();
        }
        let (job, rx) = count(10);
        let network = rig.spawn_durable(&path, OFTEN, job).unwrap();
        assert_eq!(rx.position(), 4);
        assert!(rx.into_iter().eq(4..10));
        network.join().unwrap();
        assert_eq!(names(folder.path()), ["state.backup.tmp", "state.lock"]);
    });
}

#[test]
fn a_job_that_nobody_joins_clears_up_too() {
    let (folder, (job, rx)) = (tempfile::tempdir().unwrap(), count(3));
    drop(runtime().spawn_durable(folder.path().join("state"), OFTEN, job).unwrap());
    until(|| folder.path().join("state").exists());
    assert_eq!(rx.position(), 0);
    assert_eq!(in_time("the job", || rx.into_iter().count()), 3);
    until(|| names(folder.path()).is_empty());
}

#[test]
fn a_file_that_is_no_snapshot_is_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("thesis.txt");
    fs::write(&path, "years of work").unwrap();
    let result = runtime().run_durable(&path, OFTEN, count(1).0);
    assert_fails(result, ErrorKind::Snapshot, &["thesis.txt is not one that kpn wrote", "afresh"]);
    assert_eq!(fs::read_to_string(&path).unwrap(), "years of work");
    for bad in [folder.path().to_owned(), folder.path().join("missing/state")] {
        let result = runtime().run_durable(&bad, OFTEN, count(1).0);
        assert_fails(result, ErrorKind::Snapshot, &["cannot keep a snapshot at"]);
    }
    assert_eq!(names(folder.path()), ["thesis.txt"]);
}

#[test]
fn a_process_that_cannot_be_saved_fails_the_job_at_once() {
    kahn! {
        #[durable]
        process Parent(in u, out v) { reconfigure { Forward(u, v); } }
    }
    everywhere(|rig| {
        let folder = tempfile::tempdir().unwrap();
        for make in [Parent as fn(_, _) -> _, Forward] {
            let ((_tx, u), (v, _rx)) = (channel(1), channel(1));
            let result = rig.run_durable(folder.path().join("state"), Duration::MAX, make(u, v));
            assert_fails(result, ErrorKind::Snapshot, &["Forward`", "cannot be saved"]);
        }
        assert_eq!(names(folder.path()), [""; 0]);
    });
}

/// A limit on the size of files stands in for a full disk.
#[cfg(unix)]
#[test]
fn a_save_that_fails_ends_the_job_and_leaves_the_last_good_file() {
    kahn! {
        #[durable]
        process Hoard(in u) { let mut all = Vec::new(); for x in u { all.push(x); } }
    }
    crate::common::in_child(&[], || {
        let limit = libc::rlimit { rlim_cur: 4096, rlim_max: 4096 };
        // SAFETY: the calls take plain values, and this program has no other use for the signal.
        unsafe {
            libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
            assert_eq!(libc::setrlimit(libc::RLIMIT_FSIZE, &limit), 0);
        }
        let (folder, (mut tx, u)) = (tempfile::tempdir().unwrap(), channel(9999));
        let path = folder.path().join("state");
        let network = runtime().spawn_durable(&path, OFTEN, Hoard(u)).unwrap();
        until(|| path.exists());
        let _ = tx.send_all(0..1000);
        assert_fails(
            network.join(),
            ErrorKind::Snapshot,
            &["cannot save a snapshot to", "too large"],
        );
        assert_eq!(names(folder.path()), ["state"]);
        Snapshot::load(&path).unwrap();
    });
}
