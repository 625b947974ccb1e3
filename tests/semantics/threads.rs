//! Which threads run processes, and changing their number.

use crate::A_WHILE;
use crate::common::*;
use kpn_runtime::{Engine, Runtime, channel, kahn};
use std::collections::HashSet;
use std::sync::{Arc, Barrier};
use std::thread::{self, ThreadId};

/// Replays are not compared by it, since it has no `PartialEq`.
pub struct Whereabouts(ThreadId);

every_kind! {
    process whereabouts(in u, out v: Whereabouts) {
        for _ in u { v <- Whereabouts(thread::current().id()); }
    }
}

kahn! {
    #[exclusive]
    process Meet(barrier: Arc<Barrier>) { barrier.wait(); }
}

/// The threads that ran a process while the host used each of its calls.
fn threads_of(
    rig: &Rig,
    process: fn(
        kpn_runtime::Receiver<i64>,
        kpn_runtime::Sender<Whereabouts>,
    ) -> kpn_runtime::Process,
) -> HashSet<ThreadId> {
    let (mut tx, process, mut rx) = between(1, process);
    let network = rig.spawn(process);
    let mut threads = HashSet::new();
    for x in 0..100 {
        tx.send(x).unwrap();
        let early = rx.try_recv().or_else(|_| rx.recv_timeout(A_WHILE / 1000));
        threads.insert(early.ok().or_else(|| rx.recv()).unwrap().0);
    }
    tx.send(0).unwrap();
    drop(tx);
    network.join().unwrap();
    threads.extend(rx.into_iter().map(|it| it.0));
    threads
}

/// Returns only if `n` processes run at the same time.
fn meet(runtime: &Runtime, n: usize) {
    let barrier = Arc::new(Barrier::new(n));
    runtime.run((0..n).map(|_| Meet(barrier.clone())).collect::<Vec<_>>()).unwrap();
}

fn has_a_pool(setup: Setup) -> bool {
    setup.engine != Engine::Sequential
}

#[test]
fn host_calls_run_processes_only_where_there_are_no_workers() {
    everywhere(|rig| {
        let host = thread::current().id();
        for process in [whereabouts::Plain, whereabouts::Exclusive] {
            let threads = threads_of(rig, process);
            match rig.setup.workers {
                0 => assert_eq!(threads, HashSet::from([host])),
                workers => assert!(!threads.contains(&host) && threads.len() <= workers),
            }
        }
    });
}

#[test]
fn a_blocking_process_has_one_thread_of_its_own() {
    everywhere(|rig| {
        let threads = threads_of(rig, whereabouts::Blocking);
        assert_eq!(threads.len(), 1);
        assert!(!threads.contains(&thread::current().id()));
        assert!(threads.is_disjoint(&threads_of(rig, whereabouts::Exclusive)));
    });
}

#[test]
fn the_default_runtime_has_a_worker_for_each_core() {
    in_time("default", || meet(&Runtime::new(), thread::available_parallelism().unwrap().get()));
}

#[test]
fn every_worker_can_be_put_to_work() {
    on(|setup| setup.workers > 0, |rig| (0..20).for_each(|_| meet(rig, rig.setup.workers)));
}

#[test]
fn set_workers_grows_and_shrinks_the_pool() {
    on(has_a_pool, |rig| {
        rig.set_workers(7);
        meet(rig, 7);
        rig.set_workers(1);
        until(|| threads_of(rig, whereabouts::Exclusive).len() == 1);
        rig.set_workers(0);
        let host = HashSet::from([thread::current().id()]);
        until(|| threads_of(rig, whereabouts::Exclusive) == host);
    });
}

#[test]
fn the_pool_may_change_under_a_running_network() {
    everywhere(|rig| {
        let (tx, mut stages, mut rx) = chain(4, 8);
        stages.push(Count(6000, tx));
        let network = rig.spawn(stages);
        for (round, workers) in [3, 0, 1, 8, 0, 2].into_iter().cycle().take(60).enumerate() {
            rig.set_workers(workers);
            let first = 100 * round as i64;
            assert!(rx.iter().take(100).eq(first..first + 100));
        }
        network.join().unwrap();
    });
}

#[test]
fn a_blocked_host_call_takes_over_when_the_last_worker_leaves() {
    on(has_a_pool, |rig| {
        let (mut tx, stages, mut rx) = chain(3, 1);
        let _network = rig.spawn(stages);
        let reader = thread::spawn(move || rx.recv());
        thread::sleep(A_WHILE / 4);
        rig.set_workers(0);
        thread::sleep(A_WHILE / 4);
        tx.send(9).unwrap();
        assert_eq!(reader.join().unwrap(), Some(9));
    });
}

#[test]
fn new_workers_find_the_work_that_was_waiting() {
    on(
        |setup| has_a_pool(setup) && setup.workers == 0,
        |rig| {
            let (gate, (out, _rx)) = (Gate::holding(0), channel(16));
            let (tx, input) = channel(1);
            let _network = rig.spawn([Count(10, tx), Gated(gate.clone(), 9, input, out)]);
            rig.set_workers(2);
            until(|| gate.arrivals() > 0);
        },
    );
}

kahn! {
    process Busy(out v) { loop { v <- std::hint::black_box(0); } }
}

/// Workers that the cores cannot run are kept asleep, but only while the others compute.
#[test]
fn more_workers_than_cores_can_all_block_at_once_beside_busy_ones() {
    const WORKERS: usize = 24;
    in_time("a crowd", || {
        let runtime = Runtime::builder().workers(WORKERS).build().unwrap();
        let pair = |_| {
            let (v, u) = channel(64);
            [Busy(v), Discard(u)]
        };
        let busy = runtime.spawn(Vec::from_iter((0..WORKERS).flat_map(pair)));
        thread::sleep(A_WHILE);
        let barrier = Arc::new(Barrier::new(WORKERS / 2));
        runtime.run(Vec::from_iter((0..WORKERS / 2).map(|_| Meet(barrier.clone())))).unwrap();
        busy.cancel();
    });
}
