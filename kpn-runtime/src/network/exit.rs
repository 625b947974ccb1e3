//! The end of a process, by whatever cause.
//!
//! A process that ends first makes an [`ExitPlan`], which lists its children and the channel ends
//! that they inherit. `execute` then carries the plan out:
//!
//! 1. It hands each inherited end over to its child.
//! 2. It starts the children.
//! 3. It closes the ends that no child took.
//! 4. It marks the process as done, and frees its slot.
//!
//! Two instances of a replayable process may both come to their end, each with a plan. One CAS
//! decides whose plan counts (`exit_once` in `replay/hooks.rs`). Steps 1 to 3 do no harm if they
//! are repeated, so a worker that takes the process over can finish for one that froze. Only the
//! holder of the current ticket succeeds in step 4, so the slot is freed once.

use super::{ExitPlan, Group, Node, SchedulerHandle, check_stray_panic, registry, spawn};
use crate::channel::Side;
use crate::replay::hooks::{self as replay, HeldRecord};
use crate::scheduler::Ticket;
use crate::snapshot::hooks as snapshot;
use crate::sync::freeze_point;

impl ExitPlan {
    /// Undoes the preparation of the children, for a plan that will not be carried out.
    pub(crate) fn abort(&self, scheduler: SchedulerHandle<'_>) {
        self.children.iter().for_each(|child| spawn::abort(scheduler, child));
    }
}

/// Ends a process whose state has been dropped. `ticket` is `None` for a blocking process, and
/// `held` is `None` for one that is not replayable.
pub(crate) fn exit_process(
    scheduler: SchedulerHandle<'_>,
    node: &Node,
    ticket: Option<Ticket>,
    held: Option<HeldRecord<ExitPlan>>,
    plan: ExitPlan,
) {
    freeze_point!("exit: undecided");
    match held {
        Some(held) => replay::exit_once(scheduler, node, ticket, held, plan),
        None => execute(scheduler, node, ticket, Some(&plan), false),
    }
}

/// Carries out the exit plan, and frees the slot. `plan` is `None` if only the slot is left to do.
/// `is_repeat` says that another thread may have done a part of this already.
pub(crate) fn execute(
    scheduler: SchedulerHandle<'_>,
    node: &Node,
    ticket: Option<Ticket>,
    plan: Option<&ExitPlan>,
    is_repeat: bool,
) {
    if let Some(plan) = plan {
        check_stray_panic(scheduler, node);
        // The whole group must know that it is stopped before any of its streams ends.
        node.group.get().inspect(Group::mark);
        for (link, transfer) in node.links.iter().zip(&plan.transfers) {
            let Some(child) = transfer.child else { continue };
            link.channel.endpoint(link.side).hand_over(node.id, child);
            freeze_point!("exit: end handed over");
            if link.side == Side::Reading {
                link.channel.trim(transfer.position);
                replay::drop_parents_log(node, &link.channel, transfer.position);
            }
        }
        plan.children.iter().rev().for_each(|child| spawn::start(scheduler, child, is_repeat));
        // Inputs first: a panic in the drop of an unread token must fail the outputs.
        for side in [Side::Reading, Side::Writing] {
            let ending = node.network.ending();
            for (port, link) in node.links.iter().enumerate() {
                if link.side != side || plan.hands_over(port) {
                    continue;
                }
                if side == Side::Reading && snapshot::leaves_open(node, link) {
                    continue;
                }
                scheduler.close(&link.channel, side, &ending);
            }
            check_stray_panic(scheduler, node);
        }
        // This must come before the process is done: `join.rs` says why.
        if !plan.children.is_empty() {
            node.network.note_spawns();
        }
        freeze_point!("exit: carried out");
        node.checkpoints.clear();
    }
    node.network.runtime.monitor.note_change();
    if registry::slot(node.id.slot).instance.finish(ticket) {
        freeze_point!("exit: done");
        registry::release(node.id.slot);
        node.network.count_out(node.mode);
    }
}
