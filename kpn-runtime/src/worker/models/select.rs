//! Loom models of `select`: a token, an end and a time-out race with its wait, and with the monitor.

use super::{Scene, work};
use crate::monitor::{self, Urgency};
use crate::network::SchedulerHandle;
use crate::network::selecting::ring_alarm;
use crate::scheduler::WorkerCore;
use crate::sync::clock::{MODEL_TIME, SECOND};
use crate::sync::model::{Tracked, explore, spawn};
use crate::{Sender, channel, kahn};
use std::cell::RefCell;
use std::time::Duration;

#[derive(Debug, PartialEq)]
enum Seen {
    Token(u32),
    End,
    TimeOut,
}

thread_local! {
    static SEEN: RefCell<Vec<Seen>> = const { RefCell::new(Vec::new()) };
}

fn see(event: Seen) {
    SEEN.with_borrow_mut(|seen| seen.push(event));
}

kahn! {
    /// Each arm runs at most once. `a` stays open, so its token must wake the process by itself.
    process Watch(mut is_timed: bool, in a: Tracked, in b: Tracked) {
        let (mut wants_token, mut wants_end) = (true, true);
        while wants_token || wants_end {
            select {
                let x <- a if wants_token => { see(Seen::Token(x.get())); wants_token = false; }
                end b if wants_end => { see(Seen::End); wants_end = false; }
                after Duration::from_secs(1) if is_timed => { see(Seen::TimeOut); is_timed = false; }
            }
        }
    }
    /// Waits for the host, and for a token that only it could send.
    process Loop(in outside: Tracked, in back: Tracked, out _next: Tracked) {
        select {
            let x <- outside => see(Seen::Token(x.get())),
            let _ <- back => {}
        }
    }
}

/// `Watch` after this many slices, with its inputs.
fn watching(is_timed: bool, steps: usize) -> (Scene, Sender<Tracked>, Sender<Tracked>) {
    MODEL_TIME.set(0);
    SEEN.take();
    let ((a, from_a), (b, from_b)) = (channel(1), channel(1));
    (Scene::new(Watch(is_timed, from_a, from_b), steps), a, b)
}

fn send(sender: &mut Sender<Tracked>) {
    assert!(sender.send(Tracked::new(7)).is_ok());
}

/// Checks that the token and the end were each seen once, and returns how often the time-out was.
fn finish(scene: &Scene) -> usize {
    scene.work();
    assert_eq!(scene.result(), Ok(()));
    let seen = SEEN.take();
    let count = |event| seen.iter().filter(|it| **it == event).count();
    assert_eq!((count(Seen::Token(7)), count(Seen::End)), (1, 1), "{seen:?}");
    count(Seen::TimeOut)
}

fn slot_of(scene: &Scene) -> u32 {
    scene.network.shared.nodes().next().unwrap().id.slot
}

#[test]
fn a_token_is_not_missed_as_a_select_begins_to_wait() {
    explore(2, || {
        let (scene, mut a, b) = watching(false, 0);
        drop(b);
        let worker = scene.worker();
        send(&mut a);
        worker.join();
        assert_eq!(finish(&scene), 0);
    });
}

#[test]
fn an_end_is_not_missed_as_a_select_begins_to_wait() {
    explore(2, || {
        let (scene, mut a, b) = watching(false, 0);
        send(&mut a);
        let worker = scene.worker();
        drop(b);
        worker.join();
        assert_eq!(finish(&scene), 0);
    });
}

#[test]
fn a_token_an_end_and_a_time_out_race() {
    thread_local! {
        static TIME_OUTS: RefCell<[u32; 2]> = const { RefCell::new([0; 2]) };
    }
    explore(1, || {
        let (scene, mut a, b) = watching(true, 1);
        let (slot, runtime) = (slot_of(&scene), scene.runtime.clone());
        let timer = spawn(move || {
            MODEL_TIME.set(2 * SECOND);
            ring_alarm(slot);
            work(&WorkerCore::take(&runtime.worker_set).unwrap(), &runtime);
        });
        let ending = spawn(move || drop(b));
        send(&mut a);
        ending.join();
        timer.join();
        let time_outs = finish(&scene);
        TIME_OUTS.with_borrow_mut(|runs| runs[time_outs] += 1);
    });
    assert!(TIME_OUTS.take().iter().all(|&runs| runs > 0), "the time-out both wins and loses");
}

#[test]
fn a_time_out_is_not_missed_while_the_select_looks_again() {
    explore(2, || {
        let (scene, mut a, b) = watching(true, 1);
        let slot = slot_of(&scene);
        SchedulerHandle::remote(None).wake_process(slot);
        let worker = scene.worker();
        MODEL_TIME.set(2 * SECOND);
        ring_alarm(slot);
        worker.join();
        scene.work();
        SEEN.with_borrow(|seen| assert_eq!(*seen, [Seen::TimeOut]));
        send(&mut a);
        drop(b);
        assert_eq!(finish(&scene), 1);
    });
}

/// A writer clears its input's `wake_at` position first, which leaves only the wait for itself.
#[test]
fn a_select_that_is_being_woken_is_not_taken_for_a_deadlock() {
    explore(2, || {
        SEEN.take();
        let ((mut outside, from_outside), (next, back)) = (channel(1), channel(1));
        let scene = Scene::new(Loop(from_outside, back, next), 1);
        let runtime = scene.runtime.clone();
        let pass = spawn(move || {
            monitor::if_due(SchedulerHandle::remote(None), &runtime, Urgency::Idle);
        });
        send(&mut outside);
        pass.join();
        scene.work();
        assert_eq!((scene.result(), SEEN.take()), (Ok(()), vec![Seen::Token(7)]));
    });
}
