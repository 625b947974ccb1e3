//! A source that waits for input holds up no snapshot.

use crate::common::{Gate, assert_fails, everywhere, in_child, in_time, until};
use crate::harness::{runtime, stop};
use kpn_runtime::processes::durable::{Map, ReadFrom, ResumableSource};
use kpn_runtime::{ErrorKind, Snapshot, channel};
use std::io;
use std::time::Duration;

/// Counts from 0 to `end`, and passes the gate before it gives `quiet_at`.
pub struct Feed {
    next: u64,
    quiet_at: u64,
    end: u64,
    gate: Gate,
}

impl Feed {
    pub fn new(quiet_at: u64, end: u64, gate: &Gate) -> Self {
        Feed { next: 0, quiet_at, end, gate: gate.clone() }
    }
}

impl ResumableSource for Feed {
    type Item = u64;
    type Position = u64;

    fn read(&mut self) -> io::Result<Option<u64>> {
        if self.next == self.quiet_at {
            self.gate.pass();
        }
        self.next += 1;
        Ok((self.next <= self.end).then_some(self.next - 1))
    }

    /// It is slow, so that it is seldom asked, and items must be skipped.
    fn position(&mut self) -> io::Result<u64> {
        std::thread::sleep(Duration::from_millis(20));
        Ok(self.next)
    }

    fn seek(&mut self, position: u64) -> io::Result<()> {
        self.next = position;
        Ok(())
    }
}

#[test]
fn a_quiet_source_is_saved_and_resumed_where_it_waits() {
    everywhere(|rig| {
        let mut snapshot = None::<Snapshot>;
        // It also falls quiet at its start, again where it was, and among the items that it skips.
        for (quiet_at, upto) in [(0, 0), (10, 7), (10, 8), (4, 9), (25, 25), (99, 40)] {
            let (gate, (a, u), (v, mut rx)) = (Gate::shut(), channel(64), channel(64));
            let job = [ReadFrom(Feed::new(quiet_at, 40, &gate), a), Map(|x: u64| x, u, v)];
            let network = match &snapshot {
                Some(snapshot) => rig.resume(snapshot, job).unwrap(),
                None => rig.spawn(job),
            };
            let from = rx.position();
            assert!(rx.iter().take((upto - from) as usize).eq(from..upto));
            if upto == 40 {
                assert_eq!(rx.recv(), None);
                return network.join().unwrap();
            }
            until(|| gate.arrivals() == 1 || quiet_at < from);
            network.snapshot().unwrap();
            snapshot = Some(stop(&network));
            gate.open();
        }
    });
}

#[test]
fn a_job_goes_on_saving_and_the_source_goes_on_afterwards() {
    in_time("the job", || {
        let (folder, gate, (v, mut rx)) = (tempfile::tempdir().unwrap(), Gate::shut(), channel(64));
        let (state, job) = (folder.path().join("state"), ReadFrom(Feed::new(10, 20, &gate), v));
        let network = runtime().spawn_durable(&state, Duration::from_millis(1), job).unwrap();
        assert!(rx.position() == 0 && rx.iter().take(10).eq(0..10));
        let saved_position = || {
            let (v, rx) = channel(64);
            let job = ReadFrom(Feed::new(99, 20, &gate), v);
            runtime().resume(&Snapshot::load(&state).ok()?, job).unwrap();
            let from = rx.position();
            assert!(rx.into_iter().eq(from..20));
            Some(from)
        };
        until(|| saved_position() == Some(10));
        gate.open();
        assert!(rx.into_iter().eq(10..20));
        network.join().unwrap();
    });
}

#[test]
fn a_source_that_has_lost_the_items_to_skip_is_refused() {
    in_time("the source", || {
        let (gate, (v, _rx)) = (Gate::shut(), channel(64));
        let snapshot = Snapshot::load(crate::stored::stored("quiet.v2")).unwrap();
        let resumed = runtime().resume(&snapshot, ReadFrom(Feed::new(99, 5, &gate), v)).unwrap();
        assert_fails(resumed.join(), ErrorKind::Snapshot, &["ends before the items"]);
    });
}

#[cfg(unix)]
#[test]
fn a_quiet_pipe_is_saved_with_every_line_that_it_gave() {
    use kpn_runtime::processes::durable::ReadLines;
    use std::io::Write;
    in_time("the reader", || {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("pipe");
        assert!(std::process::Command::new("mkfifo").arg(&path).status().unwrap().success());
        let (v, mut rx) = channel(9);
        let network = runtime().spawn(ReadLines(path.clone(), v));
        // It has no writer yet.
        network.snapshot().unwrap();
        let mut pipe = std::fs::File::options().write(true).open(&path).unwrap();
        pipe.write_all(b"one\r\ntwo\r\nthr").unwrap();
        assert!(rx.iter().take(2).eq(["one", "two"]));
        let snapshot = stop(&network);
        let resume = |text: &str| {
            std::fs::remove_file(&path).unwrap();
            std::fs::write(&path, text).unwrap();
            let (v, rx) = channel(9);
            runtime().resume(&snapshot, ReadLines(path.clone(), v)).map(|_| Vec::from_iter(rx))
        };
        assert_eq!(resume("one\r\ntwo\r\nthree\r\n").unwrap(), ["three"]);
        assert_fails(resume("one\r\nTWO\r\n").map(drop), ErrorKind::Snapshot, &["have changed"]);
    });
}

#[test]
fn a_job_says_which_step_holds_up_its_snapshots() {
    let errors = in_child(&[], || {
        let (folder, (mut tx, u), (v, _rx)) =
            (tempfile::tempdir().unwrap(), channel(1), channel(1));
        tx.send(Duration::from_secs(12)).unwrap();
        drop(tx);
        let runtime =
            kpn_runtime::Runtime::builder().engine(kpn_runtime::Engine::Exclusive).build();
        let (state, job) = (folder.path().join("state"), Map(std::thread::sleep, u, v));
        runtime.unwrap().run_durable(state, Duration::from_millis(1), job).unwrap();
    });
    let words = "no snapshot can be taken while process `Map`";
    assert!(errors.is_none_or(|it| it.matches(words).count() == 1));
}
