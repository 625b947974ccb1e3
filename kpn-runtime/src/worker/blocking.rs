//! A blocking process on its own thread: the thesis's hard node.

use super::spare_threads;
use crate::channel::{Channel, Side, WriterContext};
use crate::memory::{Budget, PoolArc};
use crate::monitor::{self, Urgency};
use crate::network::{Instance, Node, SchedulerHandle, check_stray_panic, report};
use crate::process::{Executor, Exit, Outcome, Scratch, SelectSign, SliceMode};
use crate::snapshot::hooks as snapshot;
use crate::sync::thread::{self, Backoff};
use crate::sync::{Acquire, AtomicU32, Relaxed, freeze_point, handshake};

/// Of several threads started for one process, the first to take its machine runs it.
pub(crate) fn start_blocking(scheduler: SchedulerHandle<'_>, node: &PoolArc<Node>) {
    freeze_point!("spawn: before starting a thread");
    if node.is_pipeline_step && spare_threads::offer(node) {
        return;
    }
    let own = node.clone();
    let (name, stack_size) =
        (format!("kpn {}", node.info.name), node.network.runtime.settings.stack_size);
    if let Err(error) = thread::spawn(name, stack_size, move || serve(own, stack_size)) {
        node.network.fail(scheduler, report::no_thread(node, error));
        if let Some(instance) = Instance::build(scheduler, node.clone(), None, |_| ()) {
            Instance::end(instance, scheduler, None, Exit::Ends);
        }
    }
}

pub(crate) struct BlockingContext<'a> {
    pub(crate) node: &'a Node,
    alerts: &'a AtomicU32,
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

fn serve(first: PoolArc<Node>, stack_size: usize) {
    let mut next = Some(first);
    while let Some(node) = next {
        let is_kept = node.is_pipeline_step;
        #[cfg(feature = "cluster")]
        crate::scheduler::elsewhere::IS_BLOCKING.set(!node.is_pipeline_step);
        run(node);
        crate::memory::discard_stray_panic();
        next = is_kept.then(|| spare_threads::wait_for_next(stack_size)).flatten();
    }
}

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

fn wait(instance: &Instance, port: u32) {
    let link = &instance.node.links[port as usize];
    let (port, runtime) = (instance.proxy.port(port), &instance.node.network.runtime);
    let is_over = || !port.is_blocked() || instance.slot.alerts.load(Acquire) != instance.alerts;
    if thread::spin(is_over) {
        return;
    }
    instance.node.point.store(instance.proxy.point(), Relaxed);
    let (mut backoff, mut is_new) = (Backoff::default(), true);
    loop {
        if handshake::announce_then_look(port, |port| port.announce_wait(), |_| is_over()) {
            return;
        }
        if is_new {
            runtime.monitor.note_waits();
        }
        // A wake-up clears the `wake_at` position. The monitor may have seen it so, and must then
        // be told of the wait again.
        is_new = thread::park(backoff.next()) || link.channel.endpoint(link.side).wake_at() == 0;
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
