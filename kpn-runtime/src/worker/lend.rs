//! A host thread runs processes for a while: the thesis's `cocall` and `copoll`.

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
/// whether anything moved.
pub(crate) fn lend(
    runtime: &RuntimeShared,
    scope: RunScope,
    mut is_served: impl FnMut() -> bool,
) -> bool {
    let Some(core) = WorkerCore::take(&runtime.worker_set) else { return false };
    let mut worker = Worker::new(&core, runtime);
    worker.only_network = scope.only_network;
    let mut moved = false;
    if worker.is_turn_over() {
        let mut oldest = worker.next_turn();
        moved |= pick(&core, runtime, scope, || oldest.take().or_else(|| core.oldest()))
            .is_some_and(|hint| worker.follow(hint));
    }
    if let Some(first) = scope.first {
        moved |= worker.follow(first);
        // It was run without taking its hint. The newest hints are dropped while they are stale, or
        // they would pile up with each call.
        let mut hints = std::iter::from_fn(|| core.newest());
        hints.find(|&hint| is_ready(hint)).into_iter().for_each(|hint| core.push(hint));
    }
    let mut has_looked = false;
    while !(is_served() || moved && worker.is_turn_over()) {
        match pick(&core, runtime, scope, || core.newest().or_else(|| core.steal())) {
            Some(hint) => moved |= worker.follow(hint),
            None if std::mem::replace(&mut has_looked, true) => break,
            // Before giving up, the thread does once what an idle worker would, which may make a
            // process ready.
            None => {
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

/// Without workers, it falls to host threads to give pooled memory back.
fn trim_if_idle(core: &WorkerCore<'_>, runtime: &RuntimeShared, moved: bool) {
    let (now, trim_at) = (if moved { 0 } else { clock::now() }, runtime.trim_at.load(Relaxed));
    if moved || trim_at == 0 {
        runtime.trim_at.store(if moved { 0 } else { now + TRIM_AFTER }, Relaxed);
    } else if now >= trim_at {
        runtime.trim_at.store(now + TRIM_AFTER, Relaxed);
        core.shrink();
        Pool::trim();
    }
}

fn is_ready(hint: u32) -> bool {
    registry::slot(hint).instance.phase() == Phase::Ready
}

/// The first hint that the scope allows. Those before it go to the inbox, for other threads.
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
        others.extend((!is_allowed).then_some(hint));
        is_allowed
    });
    others.into_iter().for_each(|hint| runtime.worker_set.submit(hint));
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
