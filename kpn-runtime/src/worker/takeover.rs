//! Takes a plain process from the instance that holds it, if trial replays show that to be safe.
//!
//! A replay runs the user's code again, and what that does to anything shared cannot be undone. So
//! when runs differ, the first goes on alone only if the replays sent the same tokens as each
//! other, in whatever order. Otherwise the network fails.

use super::policy::{MOST_TRIAL_PAIRS, TRIAL_TIME_SHARE};
use crate::graph::{Node, SchedulerHandle, registry};
use crate::memory::PanicScope;
use crate::network::report::{self, CAUSES};
use crate::process::{Executor, SliceMode, Trial, Verdict};
use crate::scheduler::Ticket;
use crate::sync::{Relaxed, clock, freeze_point, warn};

/// Queues the process to go on from its checkpoint. `executor` runs the trials.
pub(crate) fn attempt(
    scheduler: SchedulerHandle<'_>,
    node: &Node,
    ticket: Ticket,
    executor: &dyn Executor,
) {
    let slot = registry::slot(node.id.slot);
    // A panic in dropping what a trial leaves must not fail the next process that this thread runs.
    let _scope = PanicScope::enter();
    let is_safe = passes_trials(scheduler, node, executor);
    freeze_point!("takeover: trials over");
    // Releasing the process without its task voids the stalled worker's ticket. Whoever claims it
    // next builds a new instance from the checkpoint.
    if is_safe && slot.task.release(ticket, None).is_ok() {
        node.note_takeover();
        scheduler.queue(node.id.slot, slot);
    }
}

fn passes_trials(scheduler: SchedulerHandle<'_>, node: &Node, executor: &dyn Executor) -> bool {
    let record = node.checkpoints.peek().filter(|record| !record.is_first());
    // A process that has not started, or whose outcome is decided, has nothing to run again.
    let Some(checkpoint) = record.as_ref().and_then(|it| it.checkpoint()) else { return true };
    // One that is to leave runs none of its code either.
    if node.is_doomed() {
        return true;
    }
    let (settings, trial) =
        (&node.network.runtime.settings, Trial::new(checkpoint, node.ends(), executor));
    let is_chaos = settings.mode == SliceMode::Chaotic;
    let deadline = clock::now().saturating_add(settings.patience / TRIAL_TIME_SHARE);
    for _ in 0..MOST_TRIAL_PAIRS {
        match trial.run() {
            Verdict::Same => {}
            Verdict::Abandoned => return node.is_doomed(),
            Verdict::ReplayPanics(payload) => {
                node.network.fail(scheduler, report::panicked(node, payload));
                return false;
            }
            Verdict::FirstDiffers(port) | Verdict::ReplaysDiffer(port, _) if is_chaos => {
                node.network.fail(scheduler, report::diverged(node, port));
                return false;
            }
            Verdict::FirstDiffers(port) => {
                leave_alone(node, port);
                return false;
            }
            Verdict::ReplaysDiffer(port, difference) => {
                // A `join` must not give `Ok` while it is unknown whether harm has been done.
                let _ = node.network.while_open(difference, |difference| {
                    if difference.lies_only_in_order() {
                        leave_alone(node, port);
                    } else {
                        node.network.fail(scheduler, report::diverged(node, port));
                    }
                });
                return false;
            }
        }
        // Under chaos, digests cover every token that can be hashed, and the successor checks them.
        let has_tried_enough = if is_chaos {
            trial.comparisons().all(|it| it.can_hash())
        } else {
            clock::now() > deadline
        };
        if has_tried_enough {
            break;
        }
    }
    true
}

/// Leaves the process to the instance that has it. It can no longer survive a frozen worker, so the
/// user is told why.
fn leave_alone(node: &Node, port: usize) {
    if !node.is_unrepeatable.swap(true, Relaxed) {
        let what = report::impure(node, port);
        warn(format_args!("{what}\n  its first run, which has stalled, goes on alone\n{CAUSES}"));
    }
}
