//! Lets a host thread, which is one of the user's own, run processes for a while.
//!
//! Say the user calls `recv` in a runtime that has no workers. Nobody else would make the token, so
//! the calling thread acts as a worker until it is there. These are the thesis's `cocall` and
//! `copoll`.

use super::policy::TRIM_AFTER;
use super::primary::Worker;
use crate::memory::{Pool, PoolVec};
use crate::monitor::{self, Urgency};
use crate::network::{RuntimeShared, host_threads, registry};
use crate::scheduler::{Phase, WorkerCore};
use crate::sync::clock::{self, Nanos};
use crate::sync::{Relaxed, thread};

/// What a host thread lends its time for.
#[derive(Clone, Copy, Default)]
pub(crate) struct RunScope {
    /// The slot of a process to run first.
    pub(crate) first: Option<u32>,
    /// Leaves the processes of other networks in the queues.
    pub(crate) only_network: Option<u64>,
}

/// Runs processes until `is_served`, or to the end of a turn, or until none is ready. Returns
/// whether any process ran, or the monitor changed anything.
pub(crate) fn lend(
    runtime: &RuntimeShared,
    scope: RunScope,
    mut is_served: impl FnMut() -> bool,
) -> bool {
    let Some(core) = WorkerCore::take(&runtime.worker_set) else { return false };
    let mut worker = Worker::new(&core, runtime);
    worker.only_network = scope.only_network;
    let mut moved = false;
    // A turn may span many short calls. After each, the oldest hint runs, so that no process
    // starves.
    if worker.is_turn_over() {
        let mut oldest = worker.next_turn();
        let oldest_first = || oldest.take().or_else(|| core.oldest());
        if let Some(hint) = pick(&core, runtime, scope, oldest_first) {
            moved |= worker.follow(hint);
        }
    }
    if let Some(first) = scope.first {
        moved |= worker.follow(first);
        // It was run without taking its hint. The newest hints are dropped while they are stale, or
        // they would pile up with each call.
        let mut hints = std::iter::from_fn(|| core.newest());
        if let Some(ready) = hints.find(|&hint| is_ready(hint)) {
            core.push(ready);
        }
    }
    let mut has_looked = false;
    while !(is_served() || (moved && worker.is_turn_over())) {
        match pick(&core, runtime, scope, || core.newest().or_else(|| core.steal())) {
            Some(hint) => moved |= worker.follow(hint),
            None if has_looked => break,
            // Before giving up, the thread does once what an idle worker would, which may make a
            // process ready.
            None => {
                has_looked = true;
                worker.note_waits();
                let now = clock::now();
                worker.give_ticks(now);
                worker.watch(now);
                moved |= monitor::if_due(worker.scheduler(), runtime, Urgency::Idle);
            }
        }
    }
    drop(worker);
    if runtime.is_workerless() {
        trim_if_idle(&core, runtime, moved);
    }
    moved
}

/// Gives pooled memory back to the system once nothing has moved for `TRIM_AFTER`. Without workers,
/// that falls to host threads. `trim_at` is 0 until a call finds nothing to do.
fn trim_if_idle(core: &WorkerCore<'_>, runtime: &RuntimeShared, moved: bool) {
    let now = if moved { 0 } else { clock::now() };
    let trim_at = runtime.trim_at.load(Relaxed);
    if moved {
        runtime.trim_at.store(0, Relaxed);
    } else if trim_at == 0 {
        runtime.trim_at.store(now + TRIM_AFTER, Relaxed);
    } else if now >= trim_at {
        runtime.trim_at.store(now + TRIM_AFTER, Relaxed);
        core.shrink();
        Pool::trim();
    }
}

fn is_ready(hint: u32) -> bool {
    registry::slot(hint).instance.phase() == Phase::Ready
}

/// The first hint from `next` whose process is ready, and which the scope allows. Stale hints
/// before it are dropped, and those of other networks go to the runtime's inbox, for other threads.
fn pick(
    core: &WorkerCore<'_>,
    runtime: &RuntimeShared,
    scope: RunScope,
    next: impl FnMut() -> Option<u32>,
) -> Option<u32> {
    let mut others = PoolVec::new_in(Pool);
    let found = std::iter::from_fn(next).filter(|&hint| is_ready(hint)).find(|&hint| {
        core.show_scheduling();
        let is_allowed =
            scope.only_network.is_none_or(|id| registry::slot(hint).network.load(Relaxed) == id);
        if !is_allowed {
            others.push(hint);
        }
        is_allowed
    });
    for hint in others {
        runtime.worker_set.submit(hint);
    }
    found
}

/// Parks a host thread as a sleeping worker, so that new work in a runtime without workers wakes
/// it.
pub(crate) fn sleep_as_worker(runtime: &RuntimeShared, at_most: Nanos) {
    let park = || _ = thread::park(at_most);
    let Some(core) = WorkerCore::take(&runtime.worker_set) else { return park() };
    core.show_idle();
    core.sleep(&host_threads::waker(), at_most, park);
}
