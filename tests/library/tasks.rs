//! A task graph gives the result of running its tasks in order, and runs what it can together.

use crate::{on, on_every_engine};
use kpn_runtime::Engine;
use kpn_runtime::tasks::{Shared, TaskGraph};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier, mpsc};

/// Any change in the order of two conflicting calls changes the result.
fn scramble(reads: Vec<&u64>, writes: Vec<&mut u64>, salt: u64) {
    let mix = |hash: u64, x: &u64| (hash.rotate_left(23) ^ x).wrapping_mul(0x2545_f491_4f6c_dd1d);
    let hash = reads.into_iter().fold(salt, mix);
    writes.into_iter().for_each(|value| *value = mix(hash, value));
}

/// Picks values to read and to write, by three bits of `choice` each.
fn pick<T>(values: &mut [T], choice: u64) -> (Vec<&T>, Vec<&mut T>) {
    let (mut reads, mut writes) = (Vec::new(), Vec::new());
    for (i, value) in values.iter_mut().enumerate() {
        match choice >> (3 * i + 20) & 7 {
            0 => writes.push(value),
            1 | 2 => reads.push(&*value),
            _ => {}
        }
    }
    (reads, writes)
}

#[test]
fn random_graphs_agree_with_running_in_order() {
    on_every_engine(|runtime| {
        for most_unfinished in [0, 2, 7, 1000] {
            let mut graph = TaskGraph::with_window(runtime, most_unfinished);
            let mut model: Vec<u64> = (0..8).collect();
            let mut shared: Vec<_> = model.iter().copied().map(Shared::new).collect();
            let mut choice = most_unfinished as u64;
            for step in 0..400 {
                scramble(vec![], vec![&mut choice], step + 1);
                let (reads, writes) = pick(&mut model, choice);
                scramble(reads, writes, step);
                graph
                    .submit(pick(&mut shared, choice), move |(r, w)| scramble(r, w, step))
                    .unwrap();
                if step % 97 == 0 {
                    assert_eq!(*shared[3].wait().unwrap(), model[3]);
                }
            }
            graph.join().unwrap();
            assert_eq!(Vec::from_iter(shared.into_iter().map(|s| s.into_inner().unwrap())), model);
        }
    });
}

#[test]
fn tasks_start_while_the_graph_is_open() {
    on(Engine::LockFree, 1, |runtime| {
        let mut graph = TaskGraph::new(runtime);
        for i in 0..3 {
            let (ran, seen) = mpsc::channel();
            graph.submit((), move |()| ran.send(i).unwrap()).unwrap();
            assert_eq!(seen.recv(), Ok(i));
        }
        graph.join().unwrap();
    });
}

#[test]
fn readers_of_one_value_run_together() {
    on(Engine::LockFree, 2, |runtime| {
        let mut graph = TaskGraph::new(runtime);
        let both = Shared::new(Barrier::new(2));
        let mut leaders = [Shared::new(false), Shared::new(false)];
        for leader in &mut leaders {
            graph.submit((&both, leader), |(both, led)| *led = both.wait().is_leader()).unwrap();
        }
        let [first, second] = leaders.map(|leader| leader.into_inner().unwrap());
        assert_ne!(first, second);
    });
}

#[test]
fn a_reader_that_waits_for_another_value_holds_no_reader_up() {
    on(Engine::LockFree, 2, |runtime| {
        let mut graph = TaskGraph::new(runtime);
        let (mut slow, common) = (Shared::new(0), Shared::new(5));
        let (release, released) = mpsc::channel();
        graph.submit(&mut slow, move |slow| *slow = released.recv().unwrap()).unwrap();
        graph.submit((&mut slow, &common), |(slow, common)| *slow += common).unwrap();
        graph.submit(&common, move |&common| release.send(common).unwrap()).unwrap();
        assert_eq!(slow.into_inner().unwrap(), 10);
    });
}

#[test]
fn a_value_may_be_read_twice_and_serve_another_graph() {
    on_every_engine(|runtime| {
        let (x, mut y) = (Shared::new(3), Shared::<i32>::default());
        let (mut first, mut second) = (TaskGraph::new(runtime), TaskGraph::new(runtime));
        first.submit((&x, &x, &mut y), |(a, b, y)| *y = a * b).unwrap();
        second.submit(&mut y, |y| *y += 1).unwrap();
        *y.wait().unwrap() *= 2;
        first.submit(&mut y, |y| *y += 1).unwrap();
        assert_eq!(y.into_inner().unwrap(), 21);
    });
}

#[test]
fn tasks_run_once_though_their_values_are_dropped() {
    on_every_engine(|runtime| {
        let runs = Arc::new(AtomicUsize::new(0));
        let mut graph = TaskGraph::new(runtime);
        for _ in 0..100 {
            let mut value = Shared::new(runs.clone());
            graph.submit(&value, |runs| _ = runs.fetch_add(1, SeqCst)).unwrap();
            graph.submit(&mut value, |runs| _ = runs.fetch_add(1, SeqCst)).unwrap();
        }
        graph.wait().unwrap();
        assert_eq!(runs.load(SeqCst), 200);
        graph.join().unwrap();
        assert_eq!(Arc::strong_count(&runs), 1);
    });
}

#[test]
fn the_most_unfinished_tasks_hold_the_submitter_back() {
    on_every_engine(|runtime| {
        let seen = Arc::new(AtomicUsize::new(0));
        let finished = Shared::new(seen.clone());
        let mut graph = TaskGraph::with_window(runtime, 10);
        for submitted in 1..=500 {
            graph.submit(&finished, |finished| _ = finished.fetch_add(1, SeqCst)).unwrap();
            assert!(submitted - seen.load(SeqCst) <= 10);
        }
    });
}

#[test]
fn a_writer_and_the_host_wait_for_every_earlier_reader() {
    on_every_engine(|runtime| {
        let mut graph = TaskGraph::new(runtime);
        let mut reads = Shared::new(AtomicUsize::new(0));
        for readers in 0..40 {
            for _ in 0..readers {
                graph.submit(&reads, |reads| _ = reads.fetch_add(1, SeqCst)).unwrap();
            }
            graph.submit(&mut reads, |reads| *reads.get_mut() *= 100).unwrap();
            // Once the writer is done, the next readers are given the value directly.
            graph.wait().unwrap();
            for _ in 0..readers {
                graph.submit(&reads, |reads| _ = reads.fetch_add(1, SeqCst)).unwrap();
            }
            assert_eq!(reads.wait().unwrap().swap(0, SeqCst), 101 * readers);
        }
    });
}
