//! Loom models of the deque, the scheduling state, and sleeping.

use super::deque::Deque;
use super::{Crew, Phase, Seat, Suspension, TaskCell, Ticket, Woken};
use crate::reclaim::{Pool, PoolBox, Shared};
use crate::sync::clock::SECOND;
use crate::sync::model::{Probe, Thread, explore, spawn};
use crate::sync::thread::unparker;
use crate::sync::{AtomicBool, Relaxed};
use std::sync::Arc;

fn thief(deque: &Arc<Deque>, steals: usize) -> Thread<Vec<u32>> {
    let deque = deque.clone();
    spawn(move || (0..steals).filter_map(|_| deque.steal()).collect())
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
        let deque = Arc::new(Deque::default());
        let (bottom, thief) = (deque.bottom(), thief(&deque, 2));
        (1..=2).for_each(|entry| bottom.push(entry));
        assert_each_once(2, [std::iter::from_fn(|| bottom.pop()).collect(), thief.join()]);
    });
}

#[test]
fn two_thieves_and_the_holder_share_two_entries() {
    explore(2, || {
        let deque = Arc::new(Deque::default());
        let bottom = deque.bottom();
        (1..=2).for_each(|entry| bottom.push(entry));
        let (first, second) = (thief(&deque, 1), thief(&deque, 1));
        let popped = std::iter::from_fn(|| bottom.pop()).collect();
        assert_each_once(2, [popped, first.join(), second.join()]);
    });
}

/// The first buffer has two slots.
#[test]
fn a_deque_wraps_and_grows_under_a_thief() {
    explore(3, || {
        let deque = Arc::new(Deque::default());
        let (bottom, thief) = (deque.bottom(), thief(&deque, 2));
        (1..=3).for_each(|entry| bottom.push(entry));
        assert_each_once(3, [thief.join(), std::iter::from_fn(|| bottom.pop()).collect()]);
    });
}

#[test]
fn a_seat_passes_to_another_thread_with_its_hints() {
    explore(2, || {
        let crew = Arc::new(Crew::default());
        let visit = |hint| {
            let crew = crew.clone();
            spawn(move || Seat::take(&crew).unwrap().push(hint))
        };
        [visit(1), visit(2)].into_iter().for_each(Thread::join);
        let seat = Seat::take(&crew).unwrap();
        assert_each_once(
            2,
            [std::iter::from_fn(|| seat.newest().or_else(|| seat.steal())).collect()],
        );
    });
}

/// Its park has no time-out, so loom reports a lost wake-up as a deadlock.
fn sleeper(crew: &Arc<Crew>) -> Thread<u32> {
    let crew = crew.clone();
    spawn(move || {
        let seat = Seat::take(&crew).unwrap();
        let waker = Shared::new(unparker());
        if !seat.search() {
            seat.sleep(&waker, SECOND, loom::thread::park);
        }
        loop {
            match seat.newest().or_else(|| seat.steal()) {
                Some(hint) => return hint,
                None => seat.sleep(&waker, SECOND, loom::thread::park),
            };
        }
    })
}

#[test]
fn a_hint_wakes_a_runner_that_is_falling_asleep() {
    explore(3, || {
        let crew = Arc::new(Crew::default());
        let sleeper = sleeper(&crew);
        crew.submit(7);
        assert_eq!(sleeper.join(), 7);
    });
}

#[test]
fn a_runner_that_leaves_hints_behind_wakes_another() {
    explore(2, || {
        let crew = Arc::new(Crew::default());
        let seat = Seat::take(&crew).unwrap();
        let sleeper = sleeper(&crew);
        seat.push(7);
        drop(seat);
        assert_eq!(sleeper.join(), 7);
    });
}

#[test]
fn a_runner_that_is_dismissed_as_it_falls_asleep_wakes() {
    explore(2, || {
        let (crew, is_dismissed) = (Arc::new(Crew::default()), Arc::new(AtomicBool::new(false)));
        let (own, notice) = (crew.clone(), is_dismissed.clone());
        let sleeper = spawn(move || {
            let park = || _ = (!notice.load(Relaxed)).then(loom::thread::park);
            Seat::take(&own).unwrap().sleep(&Shared::new(unparker()), SECOND, park);
        });
        is_dismissed.store(true, Relaxed);
        crew.rouse_all();
        sleeper.join();
    });
}

#[test]
fn a_watcher_sees_all_that_a_runner_did_before_its_step() {
    explore(2, || {
        let (crew, work) = (Arc::new(Crew::default()), Arc::new(Probe::new(0)));
        let (seat, own, done) = (Seat::take(&crew).unwrap(), crew.clone(), work.clone());
        let watcher = spawn(move || {
            let is_stepping = own.runners.get(0).observe(SECOND).0.stepping().is_some();
            assert!(!is_stepping || done.get() == 1);
        });
        work.set(1);
        seat.show_stepping(0);
        watcher.join();
    });
}

#[repr(align(8))]
struct Task(Probe);

fn running(ticket: Ticket) -> Arc<TaskCell<Task>> {
    let cell = TaskCell::default();
    cell.conceive(1);
    assert!(cell.deliver(1, Phase::Ready) && cell.claim(ticket).is_some());
    Arc::new(cell)
}

fn task() -> PoolBox<Task> {
    PoolBox::new_in(Task(Probe::new(1)), Pool)
}

/// Whoever runs it next sees both the task and what the waker did.
#[test]
fn a_process_woken_as_it_suspends_runs_again_once() {
    explore(3, || {
        let (own, other) = (Ticket::new(1, 0), Ticket::new(2, 1));
        let (cell, cause) = (running(own), Arc::new(Probe::new(0)));
        let (woken, caused) = (cell.clone(), cause.clone());
        let waker = spawn(move || {
            caused.set(1);
            let Woken::Claimed(task) = woken.wake(Some(other)) else { return 0 };
            task.0.get()
        });
        let runs = match cell.suspend(own, task()) {
            Suspension::Waiting => 0,
            Suspension::Notified(task) => task.0.get() * cause.get(),
            Suspension::Late(_) => unreachable!("nobody takes it over"),
        };
        assert_eq!(runs + waker.join(), 1);
    });
}

#[test]
fn a_process_that_is_seen_waiting_is_seen_with_all_that_it_did() {
    explore(2, || {
        let own = Ticket::new(1, 0);
        let (cell, work) = (running(own), Arc::new(Probe::new(0)));
        let (watched, done) = (cell.clone(), work.clone());
        let auditor = spawn(move || assert!(watched.phase() != Phase::Waiting || done.get() == 1));
        work.set(1);
        assert!(matches!(cell.suspend(own, task()), Suspension::Waiting));
        auditor.join();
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
        let is_late = matches!(cell.suspend(own, task()), Suspension::Late(_));
        assert!(!cell.finish(Some(own)));
        assert_eq!(is_late, watcher.join());
        assert_eq!(cell.phase(), if is_late { Phase::Running(other) } else { Phase::Waiting });
    });
}
