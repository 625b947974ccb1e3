//! Looks at the graph while it runs: for cycles of waits, and for groups that nobody reads.
//!
//! The monitor has no thread of its own. Any thread may make a *pass* over a runtime, at any time
//! and beside others. A pass pauses nobody, so it acts only on facts that stay true once they are:
//! stream positions only rise, and a reader that is gone stays gone.
//!
//! - `waits`: finds cycles of waits, and grows the smallest full channel in each.
//! - `growth`: keeps that growth within the system's memory.
//! - `deadlock`: reports a cycle in which no channel is full.
//! - `hosts`: cycles that pass through a host thread.
//! - `selects`: cycles that pass through a `select`.
//! - `groups`: stops cycles of processes that nobody reads.
//! - `machines`: what a cluster needs to do the same across machines.
//! - `components`: strongly connected components.
//! - `report`: the texts of the errors.
//! - `policy`: how often a pass is made, and how far channels grow.

mod components;
mod deadlock;
mod groups;
mod growth;
mod hosts;
#[cfg(feature = "cluster")]
pub(crate) mod machines;
mod policy;
mod report;
mod selects;
mod waits;

use crate::memory::PanicScope;
use crate::network::{RuntimeShared, SchedulerHandle, lower};
use crate::sync::clock::{self};
use crate::sync::{Relaxed, freeze_point};
pub(crate) use hosts::{grow_for_thread, grow_for_unused_receivers, warn_of_own_sender};
pub(crate) use policy::{OWN_SENDER_PATIENCE, UNUSED_PERIOD};
pub(crate) use report::shut_out;
pub(crate) use selects::is_still_selecting;
pub(crate) use waits::awaited_owners;

#[derive(Clone, Copy)]
pub(crate) enum Urgency {
    /// The thread has other work, and gives the monitor only a small share of its time.
    Busy,
    Idle,
}

/// Makes a pass if one is due. Returns whether anything was grown, woken, stopped or failed.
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
    let pause = if monitor.is_pending() {
        policy::pause(urgency, cost)
    } else {
        policy::pause_while_draining(cost)
    };
    let start = clock::now();
    // Moving `ended_at` into the future keeps other threads from starting a pass meanwhile.
    let timeout = start + policy::PASS_TIMEOUT;
    if start < ended_at + pause
        || monitor.ended_at.compare_exchange(ended_at, timeout, Relaxed, Relaxed).is_err()
    {
        return false;
    }
    let (_scope, mut acted) = (PanicScope::enter(), false);
    // Each flag is lowered before its search, so that a cause that comes during the search raises
    // it again.
    if lower(&monitor.has_changes) && lower(&monitor.has_dead_ends) {
        acted |= groups::stop_unread(scheduler, runtime);
    }
    lower(&monitor.has_waits);
    freeze_point!("monitor: begun");
    acted |= waits::break_cycles(scheduler, runtime);
    let end = clock::now();
    monitor.cost.store(policy::pass_cost(end - start, cost, acted), Relaxed);
    monitor.ended_at.store(end, Relaxed);
    monitor.count.fetch_add(1, Relaxed);
    acted
}
