//! A snapshot waits for processes, and no process waits for a snapshot.

use crate::common::{Gate, assert_fails, everywhere, in_time, on, until};
use crate::harness::runtime;
use kpn_runtime::processes::durable::{Join, Map, ReadFrom, ResumableSource, Source, Take};
use kpn_runtime::{Engine, ErrorKind, Runtime, channel, kahn};
use std::io;
use std::thread;
use std::time::Duration;

/// Counts from 0, and passes the gate before it gives 3.
struct Gated(i64, Gate);

impl ResumableSource for Gated {
    type Item = i64;
    type Position = i64;

    fn read(&mut self) -> io::Result<Option<i64>> {
        if self.0 == 3 {
            self.1.pass();
        }
        self.0 += 1;
        Ok(Some(self.0 - 1))
    }

    fn position(&mut self) -> io::Result<i64> {
        Ok(self.0)
    }

    fn seek(&mut self, position: i64) -> io::Result<()> {
        self.0 = position;
        Ok(())
    }
}

#[test]
fn a_long_step_delays_only_the_snapshot() {
    for engine in [Engine::LockFree, Engine::Exclusive] {
        in_time("the blocked network", move || {
            let build = |gate: &Gate| {
                let own = gate.clone();
                let step = move |x| {
                    if x == 3 {
                        own.pass();
                    }
                    x
                };
                let ((a, b), (c, d), (e, slow), (f, quick)) =
                    (channel(4), channel(4), channel(4), channel(4));
                (
                    [
                        ReadFrom(Gated(0, Gate::holding(0)), a),
                        Map(step, b, c),
                        Map(|x: i64| x, d, e),
                        Source(0_i64.., f),
                    ],
                    slow,
                    quick,
                )
            };
            let rig = Runtime::builder()
                .engine(engine)
                .workers(2)
                .patience(Duration::MAX)
                .build()
                .unwrap();
            let gate = Gate::shut();
            let (processes, mut slow, mut quick) = build(&gate);
            let network = rig.spawn(processes);
            until(|| gate.arrivals() == 1);
            let snapshot = thread::scope(|scope| {
                let saver = scope.spawn(|| network.snapshot().unwrap());
                thread::sleep(Duration::from_millis(20));
                assert!(slow.iter().take(3).eq(0..3));
                assert!(quick.iter().take(20_000).eq(0..20_000));
                assert!(!saver.is_finished());
                gate.open();
                assert!(slow.iter().take(500).eq(3..503));
                saver.join().unwrap()
            });
            network.cancel();
            let (processes, mut slow, mut quick) = build(&gate);
            let network = rig.resume(&snapshot, processes).unwrap();
            for rx in [&mut slow, &mut quick] {
                let from = rx.position() as i64;
                assert!(rx.iter().take(1000).eq(from..from + 1000));
            }
            network.cancel();
        });
    }
}

#[test]
fn a_frozen_worker_delays_it_only_until_the_takeover() {
    kahn! {
        #[pure]
        #[durable]
        process Stalls(#[rebuilt] gate: Gate, in u, out v) {
            for x in u { if x == 2 { gate.pass(); } v <- x; }
        }
    }
    on(
        |setup| setup.may_replay() && setup.chaos.is_none(),
        |rig| {
            let gate = Gate::holding(1);
            let build = || {
                let (gate, (a, u), (v, rx)) = (gate.clone(), channel(4), channel(4));
                ([Source(0..99, a), Stalls(gate, u, v)], rx)
            };
            let (processes, _rx) = build();
            let network = rig.spawn(processes);
            until(|| gate.arrivals() > 0);
            let (snapshot, (processes, rx)) = (network.snapshot().unwrap(), build());
            let _resumed = rig.resume(&snapshot, processes).unwrap();
            assert!(rx.into_iter().eq(0..99));
            gate.open();
        },
    );
}

#[test]
fn a_stopped_source_that_is_stuck_is_left_out() {
    in_time("the snapshot", || {
        let (gate, (a, u), (v, rx)) = (Gate::shut(), channel(9), channel(9));
        let network = runtime().spawn([ReadFrom(Gated(0, gate.clone()), a), Take(3, u, v)]);
        assert!(rx.into_iter().eq(0..3));
        network.snapshot().unwrap();
        gate.open();
    });
}

#[test]
fn constant_snapshots_hide_no_deadlock() {
    kahn! {
        #[durable]
        process Echo(in u, out v) { for x in u { v <- x; } }
    }
    everywhere(|rig| {
        let folder = tempfile::tempdir().unwrap();
        let ((a, b), (c, d)) = (channel(1), channel(1));
        let result =
            rig.run_durable(folder.path().join("state"), Duration::ZERO, [Echo(b, c), Echo(d, a)]);
        assert_fails(result, ErrorKind::Deadlock, &["Echo"]);
    });
}

#[test]
fn several_threads_may_save_a_network_that_is_growing() {
    kahn! {
        #[durable]
        process Filter(int p, in u, out v) { for x in u { if x % p != 0 { v <- x; } } }
        #[durable]
        process Sift(in u, out primes) {
            let p <- u;
            primes <- p;
            reconfigure { channel c[2]; Filter(p, u, c); Sift(c, primes); }
        }
    }
    everywhere(|rig| {
        let build = || {
            let ((a, u), (v, rx)) = (channel(2), channel(2));
            ([Source(2..700, a), Sift(u, v)], rx)
        };
        let (processes, rx) = build();
        let network = rig.spawn(processes);
        let (primes, snapshots) = thread::scope(|scope| {
            let savers =
                [(); 2].map(|()| scope.spawn(|| [(); 3].map(|()| network.snapshot().unwrap())));
            (Vec::from_iter(rx), savers.map(|it| it.join().unwrap()))
        });
        assert_eq!(primes.len(), 125);
        for snapshot in snapshots.as_flattened() {
            let (processes, rx) = build();
            let _network = rig.resume(snapshot, processes).unwrap();
            assert_eq!(primes[rx.position() as usize..], Vec::from_iter(rx));
        }
    });
}

/// At any moment, some reader is about to leave while its writer is in a long step.
#[test]
fn readers_that_keep_leaving_do_not_starve_it() {
    const LANES: usize = 8;
    kahn! {
        #[durable]
        process Search(int from, out v) {
            loop { thread::sleep(Duration::from_millis(1)); v <- from; from += 1; }
        }
        #[durable]
        process First(in c, out v) { let x <- c; v <- x; reconfigure { Round(x + 1, v); } }
        #[durable]
        process Round(int n, out v) { reconfigure { channel c[4]; Search(n, c); First(c, v); } }
        #[durable]
        process Lanes(out v) {
            reconfigure {
                channel cs[LANES][usize::MAX];
                for lane in 0..LANES { Round(0, cs[lane]); }
                Join(cs, v);
            }
        }
    }
    for engine in [Engine::LockFree, Engine::Exclusive] {
        in_time("the snapshots", move || {
            let (runtime, mut snapshot) =
                (Runtime::builder().engine(engine).workers(4).build().unwrap(), None);
            for _ in 0..6 {
                let (v, mut rx) = channel(usize::MAX);
                let network = match &snapshot {
                    Some(snapshot) => runtime.resume(snapshot, Lanes(v)).unwrap(),
                    None => runtime.spawn(Lanes(v)),
                };
                for position in (rx.position() as usize..).take(5 * LANES) {
                    assert_eq!(rx.recv(), Some((position / LANES) as i64));
                }
                snapshot = Some(crate::harness::stop(&network));
            }
        });
    }
}
