//! Runs a `#[blocking]` process on a thread of its own. The thesis calls that a hard node.
//!
//! The thread runs slice after slice, and parks where a worker would turn to another process.
//! Nobody else ever runs the process, so it needs no ticket and no checkpoints. Its code may block
//! at any moment, so it cannot put wake-ups off, and wakes the other end after each token.

use super::spare_threads;
use crate::channel::{Channel, Side, WriterContext};
use crate::memory::{Budget, PoolArc};
use crate::monitor::{self, Urgency};
use crate::network::{Instance, Node, SchedulerHandle, check_stray_panic, report};
use crate::process::{Executor, Exit, Outcome, Scratch, SelectSign, SliceMode};
use crate::snapshot::hooks as snapshot;
use crate::sync::thread::{self, Backoff};
use crate::sync::{Acquire, AtomicU32, Relaxed, freeze_point, handshake};

/// Starts the process's thread, or fails its network if the system refuses one.
///
/// A spawn that has stalled is repeated by another thread, so this may be called twice for one
/// process. The first thread to take the machine runs it, and any other finds nothing to do.
pub(crate) fn start_blocking(scheduler: SchedulerHandle<'_>, node: &PoolArc<Node>) {
    freeze_point!("spawn: before starting a thread");
    if node.is_pipeline_step && spare_threads::offer(node) {
        return;
    }
    let own = node.clone();
    let name = format!("kpn {}", node.info.name);
    let stack_size = node.network.runtime.settings.stack_size;
    if let Err(error) = thread::spawn(name, stack_size, move || serve(own, stack_size)) {
        node.network.fail(scheduler, report::no_thread(node, error));
        if let Some(instance) = Instance::build(scheduler, node.clone(), None, |_| ()) {
            Instance::end(instance, scheduler, None, Exit::Ends);
        }
    }
}

/// The scheduler, as a blocking process sees it during one slice.
pub(crate) struct BlockingContext<'a> {
    pub(crate) node: &'a Node,
    /// Changes when another thread asks the process to see whether it should stop.
    alerts: &'a AtomicU32,
    /// The value of `alerts` that the process has dealt with.
    seen: u32,
}

impl WriterContext for BlockingContext<'_> {
    fn is_current(&self) -> bool {
        true
    }

    fn budget(&self) -> Option<&PoolArc<Budget>> {
        Some(&self.node.network.budget)
    }

    fn wants_tiny_blocks(&self) -> bool {
        self.node.network.runtime.settings.mode == SliceMode::Chaotic
    }
}

impl Executor for BlockingContext<'_> {
    fn wake(&self, channel: &Channel, side: Side) {
        SchedulerHandle::remote(Some(&self.node.network.runtime.worker_set)).wake(channel, side);
    }

    fn is_interrupted(&self) -> bool {
        self.alerts.load(Acquire) != self.seen
    }

    fn is_doomed(&self) -> bool {
        self.node.check_budget(SchedulerHandle::remote(None));
        self.node.is_doomed()
    }

    fn fail(&self, error: &crate::Error) {
        self.node.network.fail(SchedulerHandle::remote(None), error.clone());
    }

    fn select_sign(&self) -> Option<&SelectSign> {
        self.node.select_sign()
    }

    fn disturb(&self) -> u32 {
        1
    }
}

/// The thread's main function. After a pipeline's process, it waits a moment for another to run.
fn serve(first: PoolArc<Node>, stack_size: usize) {
    let mut next = Some(first);
    while let Some(node) = next {
        let is_kept = node.is_pipeline_step;
        #[cfg(feature = "cluster")]
        crate::scheduler::elsewhere::IS_BLOCKING.set(!node.is_pipeline_step);
        run(node);
        crate::memory::discard_stray_panic();
        next = if is_kept { spare_threads::wait_for_next(stack_size) } else { None };
    }
}

/// Runs the process to its end.
fn run(node: PoolArc<Node>) {
    let runtime = node.network.runtime.clone();
    let scheduler = SchedulerHandle::remote(Some(&runtime.worker_set));
    let Some(mut instance) = Instance::build(scheduler, node, None, |_| ()) else { return };
    if let Some(wakers) = &instance.node.wakers {
        wakers.thread.swap(Some(PoolArc::new(thread::unparker())));
    }
    let mut scratch = Scratch::default();
    let exit = loop {
        if instance.must_leave() {
            break Exit::Ends;
        }
        snapshot::before_blocking_slice(&mut instance);
        let Instance { proxy, node, slot, alerts, .. } = &mut *instance;
        let executor = BlockingContext { node, alerts: &slot.alerts, seen: *alerts };
        let started = node.begin_slice();
        // A pipeline's process sends a batch at a time, and wakes its reader itself after each.
        let mode = if node.is_pipeline_step { SliceMode::Paced } else { SliceMode::Eager };
        let (outcome, length) = proxy.run(&executor, mode, &mut scratch);
        node.end_slice(started, length);
        handshake::look_for_waiters(|| {
            proxy.owed_wakes(&scratch, |channel, side| scheduler.wake(channel, side));
        });
        node.check_budget(scheduler);
        check_stray_panic(scheduler, node);
        match outcome {
            Outcome::Waits(port) => wait(&instance, port),
            Outcome::Selects => super::select::wait_on_own_thread(scheduler, &instance),
            Outcome::Yields | Outcome::HandsOver(_) => {}
            Outcome::Exits => break scratch.exit.take().unwrap_or(Exit::Ends),
        }
    };
    Instance::end(instance, scheduler, None, exit);
}

/// Parks the thread until the process can go on at that port, or has been alerted.
fn wait(instance: &Instance, port: u32) {
    let link = &instance.node.links[port as usize];
    let port = instance.proxy.port(port);
    let runtime = &instance.node.network.runtime;
    let is_over = || !port.is_blocked() || instance.slot.alerts.load(Acquire) != instance.alerts;
    if thread::spin(is_over) {
        return;
    }
    instance.node.point.store(instance.proxy.point(), Relaxed);
    let mut backoff = Backoff::default();
    // Whether the monitor has yet to be told of this wait.
    let mut is_new = true;
    loop {
        if handshake::announce_then_look(port, |port| port.announce_wait(), |_| is_over()) {
            return;
        }
        if is_new {
            runtime.monitor.note_waits();
        }
        let was_unparked = thread::park(backoff.next());
        // A wake-up clears the `wake_at` position. The monitor may have seen it so, and must then
        // be told of the wait again.
        is_new = was_unparked || link.channel.endpoint(link.side).wake_at() == 0;
        // There may be no worker to find a cycle through this process, so its own thread looks.
        if !is_new {
            monitor::if_due(
                SchedulerHandle::remote(Some(&runtime.worker_set)),
                runtime,
                Urgency::Idle,
            );
        }
    }
}
