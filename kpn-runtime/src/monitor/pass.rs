//! One pass of the monitor over a runtime's processes, and when it is made.

use super::policy::{self, Urgency};
use super::rules::{self, Remedy};
use super::{deadlock, groups, growth, local, selects, waits};
use crate::channel::Owner;
use crate::memory::{PanicScope, Pool, PoolVec};
use crate::network::{RuntimeShared, SchedulerHandle, lower, registry};
use crate::scheduler::Phase;
use crate::sync::{Relaxed, clock, freeze_point};

/// Makes a pass if one is due. Returns whether anything was grown, woken, stopped or failed.
pub(crate) fn if_due(
    scheduler: SchedulerHandle<'_>,
    runtime: &RuntimeShared,
    urgency: Urgency,
) -> bool {
    let monitor = &runtime.monitor;
    // The times only pace the passes, and two at once do no harm, so they order nothing.
    let (ended_at, cost) = (monitor.ended_at.load(Relaxed), monitor.cost.load(Relaxed));
    let has_draining_deadlock = || monitor.stuck_since.load(Relaxed) != 0;
    if !monitor.is_pending() && !has_draining_deadlock() {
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
    acted |= break_cycles(scheduler, runtime);
    let end = clock::now();
    monitor.cost.store(policy::pass_cost(end - start, cost, acted), Relaxed);
    monitor.ended_at.store(end, Relaxed);
    acted
}

/// Grows or reports the cycles that consist of processes alone. A host thread looks for those that
/// pass through it. Returns whether anything was done.
fn break_cycles(scheduler: SchedulerHandle<'_>, runtime: &RuntimeShared) -> bool {
    let waiting =
        runtime.living().filter(|(_, _, phase)| matches!(phase, Phase::Waiting | Phase::Blocking));
    let starts =
        waiting.filter_map(|(_, slot, _)| slot.node.get()).map(|node| Owner::Process(node.id));
    let awaited_processes = |owner, edges: &mut PoolVec<Owner>| {
        if let Some(node) = registry::node(owner) {
            waits::waits_of(&node, |wait| edges.extend(wait.awaited.process().map(Owner::Process)));
        }
    };
    let (mut acted, mut deadlocks) = (false, PoolVec::new_in(Pool));
    rules::find_cycles(starts, awaited_processes, |members| {
        // A cycle that was not confirmed may still be forming, so another pass is asked for.
        let Some(cycle) = local::confirm(members) else {
            return runtime.monitor.note_waits();
        };
        match cycle.remedy() {
            Remedy::Grow(cause) => {
                acted |= growth::grow(scheduler, cause, &rules::smallest_full(&cycle.waits));
            }
            Remedy::GrowAfterStandstill { selecting } => {
                acted |= selects::grow_if_overdue(selecting, &cycle.waits);
            }
            Remedy::ReportDeadlock => deadlocks.push(cycle.waits),
            Remedy::Wait => {}
        }
    });
    if deadlocks.is_empty() {
        runtime.monitor.stuck_since.store(0, Relaxed);
        return acted;
    }
    deadlock::settle(scheduler, runtime, &deadlocks) || acted
}
