//! Looks at the graph while it runs: for cycles of waits, and for groups that nobody reads.
//!
//! Any thread may monitor run, at any time and beside others. It stops nobody, so it acts only on facts
//! that stay true once they are: stream positions only rise, and a reader that is gone stays gone.

mod components;
mod deadlock;
mod groups;
mod growth;
mod hosts;
mod report;
mod waits;

use crate::graph::{RuntimeShared, SchedulerHandle, lower};
use crate::memory::PanicScope;
use crate::sync::clock::{self, MICROSECOND, MILLISECOND, Nanos};
use crate::sync::{Relaxed, freeze_point};
pub(crate) use hosts::{UNUSED_PERIOD, grow_for_thread, grow_for_unused_receivers};
pub(crate) use waits::awaited_process;

/// After this, others take it that an monitor has frozen.
const LEASE: Nanos = 50 * MILLISECOND;

#[derive(Clone, Copy)]
pub(crate) enum Urgency {
    /// The thread has other work, and gives at most 1% of its time.
    Busy,
    Idle,
}

/// Returns whether anything was grown, woken, stopped or failed.
pub(crate) fn if_due(
    scheduler: SchedulerHandle<'_>,
    runtime: &RuntimeShared,
    urgency: Urgency,
) -> bool {
    let monitor = &runtime.monitor;
    let (ended_at, cost) = (monitor.ended_at.load(Relaxed), monitor.cost.load(Relaxed));
    if !monitor.is_pending() && monitor.stuck_since.load(Relaxed) == 0 {
        return false;
    }
    let pause = match urgency {
        _ if !monitor.is_pending() => 400 * cost + 20 * MILLISECOND,
        Urgency::Busy => 100 * cost + 200 * MICROSECOND,
        Urgency::Idle => (8 * cost).saturating_sub(800 * MICROSECOND),
    };
    let start = clock::now();
    if start < ended_at + pause
        || monitor.ended_at.compare_exchange(ended_at, start + LEASE, Relaxed, Relaxed).is_err()
    {
        return false;
    }
    let (_scope, mut acted) = (PanicScope::enter(), false);
    if lower(&monitor.has_changes) && lower(&monitor.has_dead_ends) {
        acted |= groups::stop_unread(scheduler, runtime);
    }
    lower(&monitor.has_waits);
    freeze_point!("monitor: begun");
    acted |= waits::break_cycles(scheduler, runtime);
    let end = clock::now();
    // One slow monitor run may only mean that the thread lost its core.
    let believed = (end - start).min(8 * cost + 200 * MICROSECOND);
    monitor.cost.store(if acted { believed / 16 } else { believed }, Relaxed);
    monitor.ended_at.store(end, Relaxed);
    monitor.count.fetch_add(1, Relaxed);
    acted
}
