//! Keeps some workers asleep when the system has too few cores for them all.
//!
//! A container may report 128 cores and grant two. Workers then lose their cores in the middle of a
//! slice, and every process downstream of theirs waits. So the sentinel compares the number of
//! workers that want a core with the processor time that the program gets, and names a *surplus*
//! that is to stay asleep. A worker that is blocked, or in a long step, is replaced.

use super::policy::{self, LONG_SILENCE};
use crate::network::RuntimeShared;
use crate::sync::Relaxed;
use crate::sync::clock::{self, Nanos};

/// What the sentinel has learnt of the cores.
pub(super) struct Crowding {
    /// The time of the last look.
    looked_at: Nanos,
    /// The processor time that the program had used by then.
    used_then: Nanos,
    /// The cores that the program is believed to have.
    cores: f64,
}

impl Crowding {
    pub(super) fn new() -> Self {
        Crowding { looked_at: clock::now(), used_then: clock::program_time(), cores: f64::INFINITY }
    }

    /// Sets the surplus, from the processor time that the program has had since the last look. If it
    /// `is_throttled`, that is all workers but one.
    pub(super) fn look(&mut self, runtime: &RuntimeShared, is_throttled: bool) {
        let worker_set = &runtime.worker_set;
        let workers = runtime.started.load(Relaxed);
        let (now, used) = (clock::now(), clock::program_time());
        // The number of cores that the program has kept busy, on average.
        let granted = (used - self.used_then) as f64 / (now - self.looked_at).max(1) as f64;
        self.looked_at = now;
        self.used_then = used;
        let awake = workers.saturating_sub(worker_set.sleepers() as usize);
        self.cores = policy::probed_cores(self.cores);
        let (mut runnable, mut blocked) = (0, 0);
        // It takes a system call to ask about each worker, so that is done only if they may be too
        // many.
        if is_throttled || self.cores < workers as f64 || policy::is_crowd(awake, granted) {
            for worker in worker_set.workers().filter(|worker| worker.is_awake()) {
                match worker.is_runnable() {
                    Some(true) if worker.turned_at.load(Relaxed) + LONG_SILENCE > now => {
                        runnable += 1
                    }
                    _ => blocked += 1,
                }
            }
        }
        if policy::is_crowd(runnable, granted) {
            self.cores = policy::believed_cores(granted);
        }
        // A blocked worker uses no core, so another may stay awake in its place.
        let cores = if is_throttled { 1 } else { self.cores as usize };
        let surplus = workers.saturating_sub(cores).saturating_sub(blocked) as u32;
        runtime.surplus_until.store(now + LONG_SILENCE, Relaxed);
        let earlier_surplus = worker_set.surplus.swap(surplus, Relaxed);
        if surplus < earlier_surplus {
            worker_set.notify_one();
        }
    }
}

/// Whether the calling worker should leave the work to others.
#[inline]
pub(super) fn is_surplus(runtime: &RuntimeShared) -> bool {
    // The sentinel may freeze as any thread may, so what it says does not last.
    if runtime.worker_set.is_crowded() && clock::now() > runtime.surplus_until.load(Relaxed) {
        runtime.worker_set.surplus.store(0, Relaxed);
    }
    runtime.worker_set.is_crowded()
}
