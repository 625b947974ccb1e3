//! A worker thread's life: it starts, runs processes, idles when none is ready, and leaves.
//!
//! The runtime wants as many workers as the user has asked for, its `target`, and any `spares` that
//! the sentinel has added. `started` counts the threads. A thread is counted in before it starts,
//! and counts itself out, each by one atomic update, so no lock is needed to change their number.

use super::crowding::is_surplus;
use super::policy::{self, LEAST_IDLE_PERIOD, TRIM_AFTER};
use super::primary::Worker;
use super::sentinel;
use crate::inspect::metrics::stopwatch;
use crate::memory::Pool;
use crate::monitor::{self, Urgency};
use crate::network::{RuntimeShared, host_threads};
use crate::scheduler::{LONGEST_DOZE, WorkerCore};
use crate::sync::clock::{self};
use crate::sync::{Relaxed, SeqCst, thread};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

/// Starts workers, or asks some to leave. If the system refuses a thread, the runtime keeps those
/// it has.
pub(crate) fn set_workers(runtime: &Arc<RuntimeShared>, count: usize) -> std::io::Result<()> {
    runtime.target.store(count, SeqCst);
    if let Err(error) = start_workers(runtime) {
        runtime.spares.store(0, SeqCst);
        runtime.target.store(runtime.started.load(SeqCst), SeqCst);
        return Err(error);
    }
    if count > 0 {
        sentinel::start(runtime);
    }
    runtime.worker_set.notify_all();
    Ok(())
}

/// Starts threads until there are as many as are wanted.
pub(super) fn start_workers(runtime: &Arc<RuntimeShared>) -> std::io::Result<()> {
    let one_more = |started| (started < runtime.wanted_workers()).then(|| started + 1);
    while let Ok(number) = runtime.started.fetch_update(SeqCst, SeqCst, one_more) {
        let (own, name) = (runtime.clone(), format!("kpn worker {number}"));
        thread::spawn(name, runtime.settings.stack_size, move || work(&own)).inspect_err(|_| {
            runtime.started.fetch_sub(1, SeqCst);
        })?;
    }
    Ok(())
}

/// Whether the calling worker is one too many, or the runtime has no more users. A worker that is
/// one too many has been counted out when this returns.
fn should_leave(runtime: &RuntimeShared) -> bool {
    let one_fewer = |started: usize| (started > runtime.wanted_workers()).then(|| started - 1);
    if runtime.started.fetch_update(SeqCst, SeqCst, one_fewer).is_err() {
        return runtime.is_unused();
    }
    // `set_workers` may have raised the target meanwhile, and counted on this worker. It then
    // stays.
    let one_more = |started| (started < runtime.wanted_workers()).then(|| started + 1);
    runtime.started.fetch_update(SeqCst, SeqCst, one_more).is_err()
}

/// A worker thread's main function.
fn work(runtime: &RuntimeShared) {
    let Some(core) = WorkerCore::take(&runtime.worker_set) else {
        runtime.started.fetch_sub(1, SeqCst);
        return;
    };
    stopwatch::register_worker();
    // A panic in the user's code is caught close to that code. Should one get here all the same,
    // the worker fails the networks that it was running, and goes on.
    while let Err(payload) = catch_unwind(AssertUnwindSafe(|| run_until_leaving(&core, runtime))) {
        Worker::new(&core, runtime).recover(payload);
    }
    if runtime.is_unused() {
        core.shrink();
        Pool::trim();
    }
}

/// Follows the newest hint while the turn lasts. Between turns, sees whether to leave or to rest.
fn run_until_leaving(core: &WorkerCore<'_>, runtime: &RuntimeShared) {
    let mut worker = Worker::new(core, runtime);
    loop {
        let hint = if !worker.is_turn_over() {
            core.newest()
        } else if should_leave(runtime) {
            break;
        } else if is_surplus(runtime) {
            core.turn.set(0);
            None
        } else {
            worker.next_turn()
        };
        match hint.or_else(|| idle(&mut worker)) {
            Some(hint) => worker.follow(hint),
            None => break,
        };
    }
}

/// Waits for a hint; `None` if the worker is to leave.
///
/// The worker first spins, since work often comes within microseconds. Then it sleeps, and each
/// time that it wakes it does the chores of an idle worker: it gives ticks, looks for stalled
/// workers, runs the monitor, and returns unused memory.
fn idle(worker: &mut Worker<'_>) -> Option<u32> {
    let (core, runtime) = (worker.core, worker.runtime);
    let find = || {
        core.show_scheduling();
        if is_surplus(runtime) {
            core.give_up_hints();
            return None;
        }
        core.newest().or_else(|| core.steal().inspect(|_| runtime.settings.tracer.note_steal()))
    };
    loop {
        core.show_idle();
        if is_surplus(runtime) || !core.search() {
            break;
        }
        if let Some(hint) = find() {
            return Some(hint);
        }
    }
    worker.note_waits();
    let (waker, idle_since) = (host_threads::waker(), clock::now());
    let mut trim_at = idle_since + TRIM_AFTER;
    loop {
        core.show_scheduling();
        let now = clock::now();
        core.note_turn(now);
        let next_tick = worker.give_ticks(now);
        let mut period = worker.watch(now);
        let mut found = find();
        // The monitor may make a process ready, as when it gives a full channel more room.
        if found.is_none() && monitor::if_due(worker.scheduler(), runtime, Urgency::Idle) {
            found = find();
        }
        if let Some(hint) = found {
            // This worker is about to be busy, so another must watch for stalls.
            runtime.worker_set.ensure_watcher();
            return Some(hint);
        }
        if should_leave(runtime) {
            return None;
        }
        core.show_idle();
        if now >= trim_at && period > LEAST_IDLE_PERIOD {
            trim_at = now + TRIM_AFTER;
            core.shrink();
            Pool::trim();
        }
        if runtime.monitor.is_pending() {
            // The network may be waiting for the monitor.
            period = period.min(LONGEST_DOZE);
        }
        let (sleepers, workers) = (runtime.worker_set.sleepers(), runtime.started.load(Relaxed));
        let period =
            policy::sleep_length(period, now - idle_since, sleepers, workers).min(next_tick);
        core.sleep(&waker, period, || {
            // Asked after the sleep has been announced, so that a request to leave is not missed.
            if !runtime.is_unused() && runtime.started.load(SeqCst) <= runtime.wanted_workers() {
                stopwatch::park(&runtime.settings.tracer, || thread::park(period));
            }
        });
    }
}
