//! The end of a process, by whatever cause.
//!
//! One CAS decides a replayable process's exit plan. Every step after it may be repeated, so that a
//! worker that takes the process over can finish for one that froze.

use super::{ExitPlan, Group, Node, SchedulerHandle, check_stray_panic, registry, spawn};
use crate::channel::Side;
use crate::replay::hooks::{self as replay, HeldRecord};
use crate::scheduler::Ticket;
use crate::snapshot::hooks as snapshot;
use crate::sync::freeze_point;

impl ExitPlan {
    pub(crate) fn abort(&self, scheduler: SchedulerHandle<'_>) {
        self.children.iter().for_each(|child| spawn::abort(scheduler, child));
    }
}

/// Ends a process whose machine has been dropped. A blocking process has no ticket.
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

/// Carries out the exit plan, if that is still to do, and frees the slot.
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
            for (port, link) in node.links.iter().enumerate().filter(|(_, link)| link.side == side)
            {
                if plan.transfers.get(port).is_none_or(|transfer| transfer.child.is_none()) {
                    if side == Side::Reading && snapshot::leaves_open(node, link) {
                        continue;
                    }
                    scheduler.close(&link.channel, side, &ending);
                }
            }
            check_stray_panic(scheduler, node);
        }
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
