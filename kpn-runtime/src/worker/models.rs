//! Loom models of whole networks on two workers: waiting and waking, takeover, reconfiguration and
//! the ways to end. No time-out makes up for a lost wake-up here.

mod select;
mod wake;

use super::primary::Worker;
use crate::monitor::{self, Urgency};
use crate::network::{Instance, JoinState, RuntimeShared, SchedulerHandle, registry};
use crate::process::Exit;
use crate::scheduler::WorkerCore;
use crate::sync::clock::SECOND;
use crate::sync::model::{Thread, Tracked, explore, spawn};
use crate::sync::{SeqCst, fence};
use crate::{ErrorKind, Network, Process, Receiver, Runtime, Status, channel, kahn};
use std::cell::Cell;
use std::sync::Arc;

thread_local! {
    /// How many tokens `Check` had read at its end.
    static CHECKED: Cell<Option<u32>> = const { Cell::new(None) };
    /// The runs in which a worker was given up between two steps.
    static RESCUES: Cell<u32> = const { Cell::new(0) };
}

kahn! {
    #[pure]
    process Count(count: u32, out v: Tracked) {
        for i in 0..count { v <- Tracked::new(i); }
    }
    #[pure]
    process Check(mut next: u32, in u: Tracked) {
        for x in u { assert_eq!(x.get(), next); next += 1; }
        CHECKED.set(Some(next));
    }
    #[pure]
    process Pair(count: u32) {
        reconfigure { channel c[1]; Check(0, c); Count(count, c); }
    }
    #[pure]
    process Head(in u: Tracked) {
        let x <- u;
        reconfigure { Check(x.get() + 1, u); }
    }
    #[pure]
    process Heirs() {
        reconfigure { channel c[2]; Count(2, c); Head(c); }
    }
    #[pure]
    process First(in u: Tracked) {
        let _ <- u;
        CHECKED.set(Some(1));
    }
    #[pure]
    process Ask(count: u32, in u: Tracked, out v: Tracked) {
        for i in 0..count { v <- Tracked::new(i); }
        let _ <- u;
        CHECKED.set(Some(1));
    }
    #[pure]
    process Answer(in u: Tracked, out v: Tracked) {
        for x in u { v <- x; }
    }
    #[pure]
    process Ring(count: u32) {
        reconfigure { channel a[2]; channel b[2]; Answer(a, b); Ask(count, b, a); }
    }
    #[pure]
    process Serve(intervals: u32, in u: u32, out v: u32) {
        for interval in 0..intervals { v <- interval; let _ <- u; }
        CHECKED.set(Some(intervals));
    }
    #[pure]
    process Return(in u: u32, out v: u32) {
        for x in u { v <- x; }
    }
    #[pure]
    process Rally(intervals: u32) {
        reconfigure { channel a[1]; channel b[1]; Return(a, b); Serve(intervals, b, a); }
    }
    #[pure]
    process Note(in u: u32) {
        for x in u { CHECKED.set(Some(x)); }
    }
    #[pure]
    process Alternate(in u: u32, in w: u32, out v: u32) {
        for x in u { v <- x; let y <- w; v <- y; }
    }
    /// Only a process that is handed the thread takes the fast path, so `Return` goes first.
    #[pure]
    process Relay(in u: u32, in w: u32) {
        reconfigure { channel a[1]; channel b[1]; Note(b); Alternate(a, w, b); Return(u, a); }
    }
    #[pure]
    process Bequeath(out v: Tracked) {
        reconfigure { Count(1, v); }
    }
    #[pure]
    process Surplus() {
        reconfigure { channel c[1]; Count(3, c); First(c); }
    }
}

fn work(core: &WorkerCore<'_>, runtime: &RuntimeShared) {
    let mut worker = Worker::new(core, runtime);
    while let Some(hint) = core.newest().or_else(|| core.steal()) {
        worker.follow(hint);
    }
}

/// A network in a runtime without threads, so that the model decides who runs it.
struct Scene {
    network: Network,
    runtime: Arc<RuntimeShared>,
}

impl Scene {
    /// Runs the first `steps` hints before there is a second thread.
    fn new(process: Process, steps: usize) -> Scene {
        CHECKED.set(None);
        let network = Runtime::builder().workers(0).build().unwrap().spawn(process);
        let runtime = network.shared.runtime.clone();
        // As if there were a worker, so that host calls run no process themselves.
        runtime.target.store(1, SeqCst);
        {
            let (core, _second) = (
                WorkerCore::take(&runtime.worker_set).unwrap(),
                WorkerCore::take(&runtime.worker_set),
            );
            let mut worker = Worker::new(&core, &runtime);
            (0..steps).for_each(|_| assert!(worker.follow(core.newest().unwrap())));
        }
        Scene { network, runtime }
    }

    fn worker(&self) -> Thread<()> {
        let runtime = self.runtime.clone();
        spawn(move || work(&WorkerCore::take(&runtime.worker_set).unwrap(), &runtime))
    }

    fn work(&self) {
        work(&WorkerCore::take(&self.runtime.worker_set).unwrap(), &self.runtime);
    }

    /// Gives up on the other worker wherever it is, and does what is left.
    fn rescue(&self) {
        let core = WorkerCore::take(&self.runtime.worker_set).unwrap();
        // The time that a stall takes shows at least what the worker did before its last fence.
        fence(SeqCst);
        for now in [SECOND, 100 * SECOND] {
            Worker::new(&core, &self.runtime).watch(now);
        }
        // What follows is run for each stall and each rescue, but in one order only.
        loom::stop_exploring();
        RESCUES.set(RESCUES.get() + u32::from(self.runtime.has_stalled.load(SeqCst)));
        work(&core, &self.runtime);
    }

    fn result(&self) -> Result<(), ErrorKind> {
        let network = &self.network.shared;
        assert!(network.living().next().is_none(), "a process is left waiting");
        assert_eq!(self.network.poll(), Status::Done);
        let Some(error) = network.error() else { return Ok(()) };
        error.mark_reported();
        Err(error.kind())
    }
}

fn on_two_workers(process: Process, checked: u32) {
    let scene = Scene::new(process, 1);
    let other = scene.worker();
    scene.work();
    other.join();
    assert_eq!((scene.result(), CHECKED.get()), (Ok(()), Some(checked)));
}

#[test]
fn no_wake_up_is_lost_between_a_writer_and_a_reader() {
    explore(1, || on_two_workers(Pair(2), 2));
}

#[test]
fn the_end_of_a_stream_wakes_its_reader() {
    explore(1, || on_two_workers(Pair(0), 0));
}

#[test]
fn the_loss_of_its_reader_wakes_a_writer() {
    explore(1, || on_two_workers(Surplus(), 1));
}

#[test]
fn a_child_inherits_a_channel_that_is_being_written() {
    explore(1, || on_two_workers(Heirs(), 2));
}

fn with_a_stall(process: Process, steps: usize, checked: u32) {
    let scene = Scene::new(process, steps);
    let stalling = scene.worker();
    scene.rescue();
    stalling.join();
    assert_eq!((scene.result(), CHECKED.get()), (Ok(()), Some(checked)));
}

#[test]
fn a_worker_is_taken_over_at_any_step() {
    explore(1, || with_a_stall(Pair(2), 1, 2));
    assert!(RESCUES.take() > 20);
}

/// Enough single tokens for a process to take the last ones in a fast slice.
const ROUNDS: u32 = 6;

#[test]
fn the_fast_path_is_taken_over_at_any_step() {
    explore(1, || with_a_stall(Rally(ROUNDS), 1, ROUNDS));
    assert!(RESCUES.take() > 20);
}

/// The host writes, since a process would make up for a lost wake-up at its next suspension.
#[test]
fn a_token_sent_during_a_fast_slice_is_not_left_waiting() {
    explore(2, || {
        let ((mut first, u), (mut second, w)) = (channel(8), channel(8));
        let scene = Scene::new(Relay(u, w), 1);
        for _ in 0..ROUNDS {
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
        scene.runtime.has_stalled.store(true, SeqCst);
        let worker = scene.worker();
        if scene.network.shared.join_state().0 != JoinState::Busy {
            assert_eq!(CHECKED.get(), Some(0));
        }
        worker.join();
    });
}

fn monitored(process: Process) -> Result<(), ErrorKind> {
    let scene = Scene::new(process, 1);
    let worker = scene.worker();
    let monitor = || monitor::if_due(SchedulerHandle::remote(None), &scene.runtime, Urgency::Idle);
    scene.runtime.monitor.note_waits();
    monitor();
    worker.join();
    loom::stop_exploring();
    monitor();
    scene.work();
    scene.result()
}

#[test]
fn the_monitor_does_not_take_a_running_cycle_for_a_deadlock() {
    explore(1, || assert_eq!((monitored(Ring(1)), CHECKED.get()), (Ok(()), Some(1))));
}

#[test]
fn a_monitor_pass_beside_the_last_wait_does_not_hide_a_deadlock() {
    explore(1, || assert_eq!(monitored(Ring(0)), Err(ErrorKind::Deadlock)));
}

/// Runs a parent and starts its child while `cause` happens. The child must come to see it.
fn assert_child_leaves(cause: fn(&Network, &mut Option<Receiver<Tracked>>)) {
    let (sender, receiver) = channel(1);
    let scene = Arc::new(Scene::new(Bequeath(sender), 0));
    let own = scene.clone();
    let causing = spawn(move || {
        let mut receiver = Some(receiver);
        cause(&own.network, &mut receiver);
        receiver
    });
    let core = WorkerCore::take(&scene.runtime.worker_set).unwrap();
    let (scheduler, ticket) = (SchedulerHandle::local(&core), core.ticket());
    assert!(Worker::new(&core, &scene.runtime).follow(core.newest().unwrap()));
    let child =
        core.newest().map(registry::slot).filter(|slot| slot.instance.claim(ticket).is_some());
    let mut instance =
        child.and_then(|slot| Instance::build(scheduler, slot.node.get()?, Some(ticket), drop));
    let has_left = instance.as_mut().is_none_or(|instance| instance.must_leave());
    let _receiver = causing.join();
    if let Some(mut instance) = instance {
        assert!(has_left || instance.must_leave());
        Instance::end(instance, scheduler, Some(ticket), Exit::Ends);
    }
}

#[test]
fn a_child_spawned_as_its_reader_leaves_is_stopped() {
    explore(2, || assert_child_leaves(|_, receiver| *receiver = None));
}

#[test]
fn a_child_spawned_as_its_network_is_cancelled_leaves() {
    explore(1, || assert_child_leaves(|network, _| network.cancel()));
}

#[test]
fn the_last_process_to_end_wakes_a_join() {
    explore(1, || {
        let scene = Scene::new(Count(0, channel(1).0), 0);
        let runtime = scene.runtime.clone();
        let joiner = spawn(move || scene.network.join().unwrap());
        work(&WorkerCore::take(&runtime.worker_set).unwrap(), &runtime);
        joiner.join();
    });
}
