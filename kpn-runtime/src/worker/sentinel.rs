//! Adds a spare worker while every worker is blocked in a user's code and other work is ready.
//!
//! A process that runs once cannot be taken from a worker that blocks in it, and what it waits for
//! may be another process's to give. Workers watch each other, but when all are blocked none is left
//! to notice. So a runtime with workers has one more thread, its *sentinel*, which runs no process
//! and so never blocks. Workers never signal it or wait for it, so it costs them nothing.
//!
//! At each look it also decides how many workers are to stay asleep (`crowding.rs`, `throttle.rs`).

use super::crowding::Crowding;
use super::lifecycle::start_workers;
use super::policy::{MOST_SPARES, SENTINEL_PERIOD, SPARE_LIFE, TRIAL};
use super::secondary::wake_peers_of;
use super::throttle::Throttle;
use crate::memory::{PoolArc, contain, discard_stray_panic};
use crate::network::{RuntimeShared, SchedulerHandle, registry};
use crate::process::SliceMode;
use crate::scheduler::Activity;
use crate::sync::clock::{self, Nanos};
use crate::sync::policy::LONGEST_PARK;
use crate::sync::{SeqCst, fence, thread};
use std::sync::Arc;

/// Starts the runtime's sentinel, unless it has one. If the system refuses the thread, it would
/// refuse the spare workers too.
pub(super) fn start(runtime: &Arc<RuntimeShared>) {
    if !runtime.has_sentinel.swap(true, SeqCst) {
        let runtime = runtime.clone();
        let _ = std::thread::Builder::new().name("kpn sentinel".into()).spawn(|| watch(runtime));
    }
}

/// The sentinel's main function. It looks less and less often while no worker moves on.
fn watch(runtime: Arc<RuntimeShared>) {
    runtime.sentinel.swap(Some(PoolArc::new(thread::unparker())));
    // Pairs with the runtime's last user, which leaves and then looks for this waker. Either it
    // finds the waker, or the loop below sees that it has left.
    fence(SeqCst);
    let mut sentinel = Sentinel { runtime: &runtime, seen: Vec::new(), needed_at: 0 };
    let mut period = SENTINEL_PERIOD;
    let mut crowding = Crowding::new();
    let mut throttle = Throttle::new(clock::now());
    while !runtime.is_unused() {
        thread::park(if throttle.is_trial { TRIAL } else { period });
        // Tests want as many threads as they ask for.
        if runtime.settings.mode != SliceMode::Chaotic {
            throttle.look(&runtime, clock::now());
            crowding.look(&runtime, throttle.is_on);
        }
        let mut is_busy = true;
        // The sentinel may be the last to let go of a process, and so drop the user's values.
        contain(|| is_busy = sentinel.look());
        discard_stray_panic();
        period = if is_busy { SENTINEL_PERIOD } else { LONGEST_PARK.min(2 * period) };
    }
}

struct Sentinel<'a> {
    runtime: &'a Arc<RuntimeShared>,
    /// For each worker, what it did at the last look, and since when.
    seen: Vec<(Activity, Nanos)>,
    /// When all the spare workers were last needed.
    needed_at: Nanos,
}

impl Sentinel<'_> {
    /// Adds a spare worker if one is needed, or lets go of those that have not been for a while.
    /// Returns whether any worker has moved on since the last look.
    fn look(&mut self) -> bool {
        let (runtime, now) = (self.runtime, clock::now());
        let (blocked, is_busy) = self.blocked_workers(now);
        let (target, spares) = (runtime.target.load(SeqCst), runtime.spares.load(SeqCst));
        // The spares that it takes to have one more worker than are blocked.
        let needed = (blocked.len() + 1).saturating_sub(target).min(MOST_SPARES);
        if needed >= spares {
            self.needed_at = now;
        }
        if needed > spares && target > 0 && self.is_work_ready(&blocked) {
            runtime.spares.store(spares + 1, SeqCst);
            if start_workers(runtime).is_err() {
                runtime.spares.store(spares, SeqCst);
            }
        } else if now - self.needed_at >= SPARE_LIFE {
            runtime.spares.store(needed, SeqCst);
            runtime.worker_set.notify_all();
        }
        is_busy
    }

    /// What the blocked workers are doing, and whether any has moved on. One that is in no step
    /// may still be in a user's `Drop`.
    fn blocked_workers(&mut self, now: Nanos) -> (Vec<Activity>, bool) {
        let (mut blocked, mut is_busy) = (Vec::new(), false);
        for (index, worker) in self.runtime.worker_set.workers().enumerate() {
            let activity = worker.activity();
            if index == self.seen.len() {
                self.seen.push((activity, now));
            } else if self.seen[index].0 != activity {
                self.seen[index] = (activity, now);
            }
            let length = now - self.seen[index].1;
            is_busy |= length == 0;
            // Where the system does not say, a worker counts as blocked after a long time.
            let is_blocked = || worker.is_runnable().map_or(length >= SPARE_LIFE, |runs| !runs);
            if !activity.is_idle() && length > 0 && is_blocked() {
                blocked.push(activity);
            }
        }
        (blocked, is_busy)
    }

    /// Whether another worker would find anything to do.
    fn is_work_ready(&self, blocked: &[Activity]) -> bool {
        let runtime = self.runtime;
        // A process may have sent a token just before it blocked, and put off the wake-up.
        for node in blocked.iter().filter_map(|it| registry::slot(it.stepping()?).node.get()) {
            wake_peers_of(SchedulerHandle::remote(Some(&runtime.worker_set)), &node);
        }
        // The members of a blocked worker's team are freed only by another worker.
        let has_team = |index| runtime.teams.get(index as u32).size.load(SeqCst) > 1;
        (0..self.seen.len()).any(has_team)
            || runtime.worker_set.has_hints()
            || runtime.monitor.is_pending()
    }
}
