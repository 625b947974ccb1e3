//! Loom models of the deque, the scheduling state, and sleeping.

use super::deque::Deque;
use super::{InstanceCell, Phase, Suspension, Ticket, Woken, WorkerCore, WorkerSet};
use crate::memory::{Pool, PoolArc, PoolBox};
use crate::sync::clock::SECOND;
use crate::sync::model::{Thread, Tracked, explore, spawn};
use crate::sync::thread::unparker;
use crate::sync::{AtomicBool, Relaxed};
use crossbeam_epoch::Collector;
use std::sync::Arc;

fn thief(victim: &Arc<Deque>, collector: &Collector, steals: usize) -> Thread<Vec<u32>> {
    let (victim, collector) = (victim.clone(), collector.clone());
    spawn(move || {
        let own = Deque::default();
        let bottom = own.bottom(&collector);
        (0..steals).filter_map(|_| bottom.steal_from(&victim)).collect()
    })
}

#[track_caller]
fn assert_each_once(count: u32, parts: impl IntoIterator<Item = Vec<u32>>) {
    let mut all: Vec<_> = parts.into_iter().flatten().collect();
    all.sort_unstable();
    assert_eq!(all, Vec::from_iter(1..=count));
}

#[test]
fn each_entry_is_popped_or_stolen_once() {
    explore(3, || {
        let (deque, collector) = (Arc::new(Deque::default()), Collector::new());
        let (bottom, thief) = (deque.bottom(&collector), thief(&deque, &collector, 2));
        (1..=2).for_each(|entry| bottom.push(entry));
        assert_each_once(2, [std::iter::from_fn(|| bottom.pop()).collect(), thief.join()]);
    });
}

/// The thief sees the first entry and comes for it, but finds the second.
#[test]
fn an_entry_pushed_during_a_steal_is_stolen_whole() {
    explore(3, || {
        let (deque, collector) = (Arc::new(Deque::default()), Collector::new());
        let bottom = deque.bottom(&collector);
        bottom.push(1);
        let thief = thief(&deque, &collector, 1);
        let popped = Vec::from_iter(bottom.pop());
        bottom.push(2);
        let stolen = thief.join();
        assert_each_once(2, [popped, stolen, Vec::from_iter(bottom.pop())]);
    });
}

#[test]
fn two_thieves_and_the_holder_share_two_entries() {
    explore(2, || {
        let (deque, collector) = (Arc::new(Deque::default()), Collector::new());
        let bottom = deque.bottom(&collector);
        (1..=2).for_each(|entry| bottom.push(entry));
        let (first, second) = (thief(&deque, &collector, 1), thief(&deque, &collector, 1));
        let popped = std::iter::from_fn(|| bottom.pop()).collect();
        assert_each_once(2, [popped, first.join(), second.join()]);
    });
}

/// The first buffer has two slots.
#[test]
fn a_deque_wraps_and_grows_under_a_thief() {
    explore(3, || {
        let (deque, collector) = (Arc::new(Deque::default()), Collector::new());
        let (bottom, thief) = (deque.bottom(&collector), thief(&deque, &collector, 2));
        (1..=3).for_each(|entry| bottom.push(entry));
        assert_each_once(3, [thief.join(), std::iter::from_fn(|| bottom.pop()).collect()]);
    });
}

#[test]
fn a_core_passes_to_another_thread_with_its_hints() {
    explore(2, || {
        let worker_set = Arc::new(WorkerSet::default());
        let port_state = |hint| {
            let worker_set = worker_set.clone();
            spawn(move || WorkerCore::take(&worker_set).unwrap().push(hint))
        };
        [port_state(1), port_state(2)].into_iter().for_each(Thread::join);
        let core = WorkerCore::take(&worker_set).unwrap();
        assert_each_once(
            2,
            [std::iter::from_fn(|| core.newest().or_else(|| core.steal())).collect()],
        );
    });
}

/// Its park has no time-out, so loom reports a lost wake-up as a deadlock.
fn sleeper(worker_set: &Arc<WorkerSet>) -> Thread<u32> {
    let worker_set = worker_set.clone();
    spawn(move || {
        let core = WorkerCore::take(&worker_set).unwrap();
        let waker = PoolArc::new(unparker());
        if !core.search() {
            core.sleep(&waker, SECOND, loom::thread::park);
        }
        loop {
            match core.newest().or_else(|| core.steal()) {
                Some(hint) => return hint,
                None => core.sleep(&waker, SECOND, loom::thread::park),
            };
        }
    })
}

#[test]
fn a_hint_wakes_a_worker_that_is_falling_asleep() {
    explore(3, || {
        let worker_set = Arc::new(WorkerSet::default());
        let sleeper = sleeper(&worker_set);
        worker_set.submit(7);
        assert_eq!(sleeper.join(), 7);
    });
}

#[test]
fn a_worker_that_leaves_hints_behind_wakes_another() {
    explore(2, || {
        let worker_set = Arc::new(WorkerSet::default());
        let core = WorkerCore::take(&worker_set).unwrap();
        let sleeper = sleeper(&worker_set);
        core.push(7);
        drop(core);
        assert_eq!(sleeper.join(), 7);
    });
}

#[test]
fn a_worker_that_is_told_to_leave_as_it_falls_asleep_wakes() {
    explore(2, || {
        let (worker_set, should_leave) =
            (Arc::new(WorkerSet::default()), Arc::new(AtomicBool::new(false)));
        let (own, notice) = (worker_set.clone(), should_leave.clone());
        let sleeper = spawn(move || {
            let park = || _ = (!notice.load(Relaxed)).then(loom::thread::park);
            WorkerCore::take(&own).unwrap().sleep(&PoolArc::new(unparker()), SECOND, park);
        });
        should_leave.store(true, Relaxed);
        worker_set.notify_all();
        sleeper.join();
    });
}

#[test]
fn a_watcher_sees_all_that_a_worker_did_before_its_step() {
    explore(2, || {
        let (worker_set, work) = (Arc::new(WorkerSet::default()), Arc::new(Tracked::new(0)));
        let (core, own, done) =
            (WorkerCore::take(&worker_set).unwrap(), worker_set.clone(), work.clone());
        let watcher = spawn(move || {
            let is_stepping = own.workers.get(0).observe(SECOND).0.stepping().is_some();
            assert!(!is_stepping || done.get() == 1);
        });
        work.set(1);
        core.show_stepping(0);
        watcher.join();
    });
}

#[repr(align(8))]
struct TestInstance(Tracked);

fn running(ticket: Ticket) -> Arc<InstanceCell<TestInstance>> {
    let cell = InstanceCell::default();
    cell.prepare(1);
    assert!(cell.start(1, Phase::Ready) && cell.claim(ticket).is_some());
    Arc::new(cell)
}

fn instance() -> PoolBox<TestInstance> {
    PoolBox::new_in(TestInstance(Tracked::new(1)), Pool)
}

/// Whoever runs it next sees both the instance and what the waker did.
#[test]
fn a_process_woken_as_it_suspends_runs_again_once() {
    explore(3, || {
        let (own, other) = (Ticket::new(1, 0), Ticket::new(2, 1));
        let (cell, cause) = (running(own), Arc::new(Tracked::new(0)));
        let (woken, caused) = (cell.clone(), cause.clone());
        let waker = spawn(move || {
            caused.set(1);
            let Woken::Claimed(instance) = woken.wake(Some(other)) else { return 0 };
            instance.0.get()
        });
        let runs = match cell.suspend(own, instance()) {
            Suspension::Waiting => 0,
            Suspension::Notified(instance) => instance.0.get() * cause.get(),
            Suspension::Late(_) => unreachable!("nobody takes it over"),
        };
        assert_eq!(runs + waker.join(), 1);
    });
}

#[test]
fn a_process_that_is_seen_waiting_is_seen_with_all_that_it_did() {
    explore(2, || {
        let own = Ticket::new(1, 0);
        let (cell, work) = (running(own), Arc::new(Tracked::new(0)));
        let (watched, done) = (cell.clone(), work.clone());
        let monitor = spawn(move || assert!(watched.phase() != Phase::Waiting || done.get() == 1));
        work.set(1);
        assert!(matches!(cell.suspend(own, instance()), Suspension::Waiting));
        monitor.join();
    });
}

#[test]
fn a_process_is_either_suspended_or_taken_over() {
    explore(3, || {
        let (own, other) = (Ticket::new(1, 0), Ticket::new(2, 1));
        let cell = running(own);
        let watched = cell.clone();
        let watcher = spawn(move || {
            watched.release(own, None).is_ok() && watched.claim(other).unwrap().is_none()
        });
        let is_late = matches!(cell.suspend(own, instance()), Suspension::Late(_));
        assert!(!cell.finish(Some(own)));
        assert_eq!(is_late, watcher.join());
        assert_eq!(cell.phase(), if is_late { Phase::Running(other) } else { Phase::Waiting });
    });
}
