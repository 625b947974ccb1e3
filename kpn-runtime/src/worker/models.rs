//! Loom models of whole networks on two runners: waiting and waking, takeover, reconfiguration and
//! the ways to end. No time-out makes up for a lost wake-up here.

use super::driver::Driver;
use crate::network::audit::{self, Urgency};
use crate::network::{Hub, Post, Standing, Task, registry};
use crate::process::Exit;
use crate::schedule::Seat;
use crate::sync::clock::SECOND;
use crate::sync::model::{Probe, Thread, explore, spawn};
use crate::sync::{SeqCst, fence};
use crate::{ErrorKind, Network, Process, Receiver, Runtime, Status, channel, kahn};
use std::cell::Cell;
use std::sync::Arc;

thread_local! {
    /// How many tokens `Check` had read at its end.
    static CHECKED: Cell<Option<u32>> = const { Cell::new(None) };
    /// The runs in which a runner was given up between two steps.
    static RESCUES: Cell<u32> = const { Cell::new(0) };
}

kahn! {
    process Count(count: u32, out v: Probe) {
        for i in 0..count { v <- Probe::new(i); }
    }
    process Check(mut next: u32, in u: Probe) {
        for x in u { assert_eq!(x.get(), next); next += 1; }
        CHECKED.set(Some(next));
    }
    process Pair(count: u32) {
        reconfigure { channel c[1]; Check(0, c); Count(count, c); }
    }
    process Head(in u: Probe) {
        let x <- u;
        reconfigure { Check(x.get() + 1, u); }
    }
    process Heirs() {
        reconfigure { channel c[2]; Count(2, c); Head(c); }
    }
    process First(in u: Probe) {
        let _ <- u;
        CHECKED.set(Some(1));
    }
    process Ask(count: u32, in u: Probe, out v: Probe) {
        for i in 0..count { v <- Probe::new(i); }
        let _ <- u;
        CHECKED.set(Some(1));
    }
    process Answer(in u: Probe, out v: Probe) {
        for x in u { v <- x; }
    }
    process Ring(count: u32) {
        reconfigure { channel a[2]; channel b[2]; Answer(a, b); Ask(count, b, a); }
    }
    process Serve(laps: u32, in u: u32, out v: u32) {
        for lap in 0..laps { v <- lap; let _ <- u; }
        CHECKED.set(Some(laps));
    }
    process Return(in u: u32, out v: u32) {
        for x in u { v <- x; }
    }
    process Rally(laps: u32) {
        reconfigure { channel a[1]; channel b[1]; Return(a, b); Serve(laps, b, a); }
    }
    process Note(in u: u32) {
        for x in u { CHECKED.set(Some(x)); }
    }
    process Alternate(in u: u32, in w: u32, out v: u32) {
        for x in u { v <- x; let y <- w; v <- y; }
    }
    /// Only a process that is handed the thread dashes, so `Return` goes first.
    process Relay(in u: u32, in w: u32) {
        reconfigure { channel a[1]; channel b[1]; Note(b); Alternate(a, w, b); Return(u, a); }
    }
    process Bequeath(out v: Probe) {
        reconfigure { Count(1, v); }
    }
    process Surplus() {
        reconfigure { channel c[1]; Count(3, c); First(c); }
    }
}

fn work(seat: &Seat<'_>, hub: &Hub) {
    let mut driver = Driver::new(seat, hub);
    while let Some(hint) = seat.newest().or_else(|| seat.steal()) {
        driver.follow(hint);
    }
}

struct Scene {
    network: Network,
    hub: Arc<Hub>,
}

impl Scene {
    /// Runs the first `steps` hints before there is a second thread.
    fn new(process: Process, steps: usize) -> Scene {
        CHECKED.set(None);
        let network = Runtime::builder().workers(0).build().unwrap().spawn(process);
        let hub = network.net.hub.clone();
        // As if there were a worker, so that host calls run no process themselves.
        hub.wanted.store(1, SeqCst);
        {
            let (seat, _second) = (Seat::take(&hub.crew).unwrap(), Seat::take(&hub.crew));
            let mut driver = Driver::new(&seat, &hub);
            (0..steps).for_each(|_| assert!(driver.follow(seat.newest().unwrap())));
        }
        Scene { network, hub }
    }

    fn worker(&self) -> Thread<()> {
        let hub = self.hub.clone();
        spawn(move || work(&Seat::take(&hub.crew).unwrap(), &hub))
    }

    fn work(&self) {
        work(&Seat::take(&self.hub.crew).unwrap(), &self.hub);
    }

    /// Gives up on the other runner wherever it is, and does what is left.
    fn rescue(&self) {
        let seat = Seat::take(&self.hub.crew).unwrap();
        // The time that a stall takes shows at least what the runner did before its last fence.
        fence(SeqCst);
        for now in [SECOND, 100 * SECOND] {
            Driver::new(&seat, &self.hub).watch(now);
        }
        // What follows is run for each stall and each rescue, but in one order only.
        loom::stop_exploring();
        RESCUES.set(RESCUES.get() + u32::from(self.hub.has_stalled.load(SeqCst)));
        work(&seat, &self.hub);
    }

    fn result(&self) -> Result<(), ErrorKind> {
        let net = &self.network.net;
        assert!(net.living().next().is_none(), "a process is left waiting");
        assert_eq!(self.network.poll(), Status::Done);
        net.error().map_or(Ok(()), |error| Err(error.kind()))
    }
}

fn on_two_runners(process: Process, checked: u32) {
    let scene = Scene::new(process, 1);
    let other = scene.worker();
    scene.work();
    other.join();
    assert_eq!((scene.result(), CHECKED.get()), (Ok(()), Some(checked)));
}

#[test]
fn no_wake_up_is_lost_between_a_writer_and_a_reader() {
    explore(1, || on_two_runners(Pair(2), 2));
}

#[test]
fn the_end_of_a_stream_wakes_its_reader() {
    explore(1, || on_two_runners(Pair(0), 0));
}

#[test]
fn the_loss_of_its_reader_wakes_a_writer() {
    explore(1, || on_two_runners(Surplus(), 1));
}

#[test]
fn a_child_inherits_a_channel_that_is_being_written() {
    explore(1, || on_two_runners(Heirs(), 2));
}

fn with_a_stall(process: Process, steps: usize, checked: u32) {
    let scene = Scene::new(process, steps);
    let stalling = scene.worker();
    scene.rescue();
    stalling.join();
    assert_eq!((scene.result(), CHECKED.get()), (Ok(()), Some(checked)));
}

#[test]
fn a_runner_is_taken_over_at_any_step() {
    explore(1, || with_a_stall(Pair(2), 1, 2));
    assert!(RESCUES.take() > 20);
}

/// Enough single tokens for a process to take the last ones in a dash.
const LAPS: u32 = 6;

#[test]
fn a_dash_is_taken_over_at_any_step() {
    explore(1, || with_a_stall(Rally(LAPS), 1, LAPS));
    assert!(RESCUES.take() > 20);
}

/// The host writes, since a process would make up for a lost wake-up at its next suspension.
#[test]
fn a_token_sent_during_a_dash_is_not_left_waiting() {
    explore(2, || {
        let ((mut first, u), (mut second, w)) = (channel(8), channel(8));
        let scene = Scene::new(Relay(u, w), 1);
        for _ in 0..LAPS {
            for sender in [&mut first, &mut second] {
                sender.send(0).unwrap();
                scene.work();
            }
        }
        first.send(1).unwrap();
        let other = scene.worker();
        second.send(2).unwrap();
        other.join();
        loom::stop_exploring();
        scene.work();
        assert_eq!(CHECKED.get(), Some(2));
        drop((first, second));
        scene.work();
        assert_eq!(scene.result(), Ok(()));
    });
}

#[test]
fn a_reconfiguration_is_taken_over_at_any_step() {
    explore(1, || with_a_stall(Heirs(), 0, 2));
    assert!(RESCUES.take() > 20);
}

#[test]
fn a_cancelled_network_leaves_no_process_behind() {
    explore(1, || {
        let scene = Scene::new(Pair(1), 0);
        let other = scene.worker();
        scene.network.cancel();
        other.join();
        scene.work();
        assert_eq!(scene.result(), Err(ErrorKind::Cancelled));
    });
}

/// As after a stall, when the count of processes is not trusted and the slots are scanned.
#[test]
fn a_network_is_not_over_between_a_parent_and_its_children() {
    explore(1, || {
        let scene = Scene::new(Pair(0), 0);
        scene.hub.has_stalled.store(true, SeqCst);
        let worker = scene.worker();
        if scene.network.net.standing().0 != Standing::Busy {
            assert_eq!(CHECKED.get(), Some(0));
        }
        worker.join();
    });
}

fn audited(process: Process) -> Result<(), ErrorKind> {
    let scene = Scene::new(process, 1);
    let worker = scene.worker();
    let audit = || audit::if_due(Post::Remote(None), &scene.hub, Urgency::Idle);
    scene.hub.agenda.note_waits();
    audit();
    worker.join();
    loom::stop_exploring();
    audit();
    scene.work();
    scene.result()
}

#[test]
fn an_audit_does_not_take_a_running_cycle_for_a_deadlock() {
    explore(1, || assert_eq!((audited(Ring(1)), CHECKED.get()), (Ok(()), Some(1))));
}

#[test]
fn an_audit_beside_the_last_wait_does_not_hide_a_deadlock() {
    explore(1, || assert_eq!(audited(Ring(0)), Err(ErrorKind::Deadlock)));
}

/// Runs a parent and starts its child while `cause` happens. The child must come to see it.
fn assert_child_leaves(cause: fn(&Network, &mut Option<Receiver<Probe>>)) {
    let (sender, receiver) = channel(1);
    let scene = Arc::new(Scene::new(Bequeath(sender), 0));
    let own = scene.clone();
    let causing = spawn(move || {
        let mut receiver = Some(receiver);
        cause(&own.network, &mut receiver);
        receiver
    });
    let seat = Seat::take(&scene.hub.crew).unwrap();
    let (post, ticket) = (Post::Seated(&seat, &scene.hub), seat.ticket());
    assert!(Driver::new(&seat, &scene.hub).follow(seat.newest().unwrap()));
    let child = seat.newest().map(registry::slot).filter(|slot| slot.task.claim(ticket).is_some());
    let mut task = child.and_then(|slot| Task::build(post, slot.node.get()?, Some(ticket), drop));
    let has_left = task.as_mut().is_none_or(|task| task.must_leave());
    let _receiver = causing.join();
    if let Some(mut task) = task {
        assert!(has_left || task.must_leave());
        Task::end(task, post, Some(ticket), Exit::Ends);
    }
}

#[test]
fn a_child_born_as_its_reader_leaves_is_stopped() {
    explore(2, || assert_child_leaves(|_, receiver| *receiver = None));
}

#[test]
fn a_child_born_as_its_network_is_cancelled_leaves() {
    explore(1, || assert_child_leaves(|network, _| network.cancel()));
}

#[test]
fn the_last_process_to_end_wakes_a_join() {
    explore(1, || {
        let scene = Scene::new(Count(0, channel(1).0), 0);
        let hub = scene.hub.clone();
        let joiner = spawn(move || scene.network.join().unwrap());
        work(&Seat::take(&hub.crew).unwrap(), &hub);
        joiner.join();
    });
}
