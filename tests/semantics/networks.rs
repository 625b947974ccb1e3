//! `Runtime` and `Network`: joining, adding, polling, and many networks at once.

use crate::A_WHILE;
use crate::common::*;
use kpn_runtime::{Engine, ErrorKind, Process, Runtime, Status, channel, kahn};
use std::thread;
use std::time::Duration;

every_kind! {
    process nested(runtime: std::sync::Arc<Runtime>, int depth, in u, out v) {
        for n in u { v <- inner_total(&runtime, depth, n); }
    }
}

kahn! {
    process Nothing() {}
}

/// The sum of `0..n`, from networks nested `depth` deep.
fn inner_total(runtime: &std::sync::Arc<Runtime>, depth: i64, n: i64) -> i64 {
    let (inner, mut rx) = match depth {
        0 => piped(2, |v| Count(n, v), Total),
        _ => {
            let (mut tx, stage, rx) =
                between(1, |u, v| nested::Exclusive(runtime.clone(), depth - 1, u, v));
            tx.send(n).unwrap();
            ([stage, Nothing()], rx)
        }
    };
    runtime.run(inner).unwrap();
    rx.recv().unwrap()
}

#[test]
fn spawn_takes_a_process_an_array_or_a_vector() {
    everywhere(|rig| {
        rig.run(Nothing()).unwrap();
        rig.run([Nothing(), Nothing()]).unwrap();
        rig.run(vec![Nothing()]).unwrap();
        rig.run(Vec::<Process>::new()).unwrap();
    });
}

#[test]
fn any_threads_may_join_any_number_of_times() {
    everywhere(|rig| {
        let (tx, input) = channel::<i64>(1);
        let network = rig.spawn(Discard(input));
        assert!(network.join_timeout(Duration::ZERO).is_none());
        thread::scope(|scope| {
            for _ in 0..3 {
                scope.spawn(|| network.join().unwrap());
            }
            assert!(network.join_timeout(A_WHILE / 4).is_none());
            drop(tx);
        });
        network.join().unwrap();
        network.join_timeout(Duration::ZERO).unwrap().unwrap();
        network.join_timeout(Duration::MAX).unwrap().unwrap();
    });
}

#[test]
fn a_network_outlives_its_handle_and_its_runtime() {
    with_setups(
        |_| true,
        |setup| {
            let (mut tx, stages, mut rx) = chain(3, 2);
            drop(setup.build().spawn(stages));
            thread::sleep(A_WHILE / 4);
            thread::spawn(move || tx.send_all(0..1000).unwrap());
            assert!(rx.iter().eq(0..1000));
            assert!(rx.error().is_none());
        },
    );
}

#[test]
fn an_empty_or_finished_network_is_open_until_it_is_joined() {
    everywhere(|rig| {
        let network = rig.spawn(Vec::<Process>::new());
        for _ in 0..3 {
            let (out, rx) = channel(1);
            network.add(Count(5, out)).unwrap();
            assert!(rx.into_iter().eq(0..5));
            rig.until(&network, || network.poll() == Status::Done);
        }
        network.join().unwrap();
        let (out, mut rx) = channel(1);
        assert_fails(network.add(Count(5, out)), ErrorKind::Wiring, &[]);
        assert_eq!(rx.recv(), None);
        network.join().unwrap();
    });
}

#[test]
fn a_failed_network_takes_no_more_processes() {
    everywhere(|rig| {
        let network = rig.spawn(Chatter());
        network.cancel();
        assert_fails(network.add(Nothing()), ErrorKind::Wiring, &[]);
        assert_fails(network.join(), ErrorKind::Cancelled, &[]);
    });
}

#[test]
fn added_processes_take_over_the_hosts_ends() {
    everywhere(|rig| {
        let (out, mut rx) = channel(4);
        let network = rig.spawn(Count(1000, out));
        assert!(network.join_timeout(Duration::ZERO).is_none());
        for x in 0..20 {
            assert_eq!(rx.recv(), Some(x));
            let (out, next) = channel(1);
            network.add(Forward(std::mem::replace(&mut rx, next), out)).unwrap();
        }
        assert!(rx.into_iter().eq(20..1000));
        network.join().unwrap();
    });
}

#[test]
fn an_add_that_races_with_join_is_run_or_refused() {
    everywhere(|rig| {
        for _ in 0..100 {
            let network = rig.spawn(Nothing());
            let (out, mut rx) = channel(8);
            thread::scope(|scope| {
                let added = scope.spawn(|| network.add(Count(3, out)));
                network.join().unwrap();
                let delivered = std::iter::from_fn(|| rx.try_recv().ok()).count();
                assert_eq!(delivered, if added.join().unwrap().is_ok() { 3 } else { 0 });
            });
        }
    });
}

#[test]
fn poll_tells_progress_from_waiting_and_done() {
    on(
        |setup| setup.workers == 0,
        |rig| {
            let (mut tx, total, mut rx) = between(4, Total);
            let network = rig.spawn(total);
            assert_eq!(network.poll(), Status::Progress);
            until(|| network.poll() == Status::Waiting);
            tx.send(5).unwrap();
            drop(tx);
            until(|| network.poll() == Status::Done);
            assert_eq!(rx.try_recv(), Ok(5));
        },
    );
}

#[test]
fn poll_lends_a_bounded_slice() {
    everywhere(|rig| {
        let network = rig.spawn(Chatter());
        (0..20).for_each(|_| assert_ne!(network.poll(), Status::Done));
        network.cancel();
        until(|| network.poll() == Status::Done);
    });
}

#[test]
fn polling_alone_grows_channels_and_finds_deadlocks() {
    everywhere(|rig| {
        let (out, mut rx) = channel(1);
        for network in [rig.spawn(Diamond(1000, out)), rig.spawn(Stuck())] {
            until(|| network.poll() == Status::Done);
        }
        assert_eq!(rx.try_recv(), Ok(2 * triangle(1000)));
    });
}

#[test]
fn several_threads_may_poll_at_once() {
    everywhere(|rig| {
        let (processes, mut rx) = piped(8, |v| Count(20_000, v), Total);
        let network = rig.spawn(processes);
        thread::scope(|scope| {
            for _ in 0..3 {
                scope.spawn(|| {
                    while network.poll() != Status::Done {
                        thread::yield_now();
                    }
                });
            }
        });
        assert_eq!(rx.try_recv(), Ok(triangle(20_000)));
    });
}

#[test]
fn one_runtime_serves_many_networks_from_many_threads() {
    everywhere(|rig| {
        let serve = || {
            let start = |n| {
                let (processes, rx) = piped(2, |v| Count(n, v), Total);
                (n, rig.spawn(processes), rx)
            };
            for (n, network, mut rx) in (0..50).map(start).collect::<Vec<_>>().into_iter().rev() {
                assert_eq!(rx.recv(), Some(triangle(n)));
                network.join().unwrap();
            }
        };
        thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(serve))));
    });
}

#[test]
fn a_channel_may_join_two_networks_or_two_runtimes() {
    everywhere(|rig| {
        let other = Setup::new(Engine::LockFree, 1).build();
        for upstream in [rig, &other] {
            let (tx, input) = channel(2);
            let source = upstream.spawn(Count(2000, tx));
            assert_eq!(rig.output(|v| Total(input, v)), [triangle(2000)]);
            source.join().unwrap();
        }
    });
}

#[test]
fn a_network_run_from_inside_a_process_completes() {
    with_setups(
        |_| true,
        |setup| {
            let runtime = std::sync::Arc::new(setup.build().runtime);
            for nested in kinds!(nested) {
                // More callers than any pool has workers.
                let start = |_| piped(4, |v| Count(4, v), |u, v| nested(runtime.clone(), 1, u, v));
                let (processes, outputs): (Vec<_>, Vec<_>) = (0..6).map(start).unzip();
                runtime.run(processes.into_iter().flatten().collect::<Vec<_>>()).unwrap();
                for rx in outputs {
                    assert!(rx.into_iter().eq((0..4).map(triangle)));
                }
            }
        },
    );
}
