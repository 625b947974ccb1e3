//! Takes a pure process from the instance that holds it.
//!
//! The successor starts from the checkpoint, and is checked against the first run as it catches up:
//! see `Task::check_seams`.

use crate::graph::{Node, SchedulerHandle, registry};
use crate::scheduler::Ticket;

/// Queues the process to go on from its checkpoint, unless the ticket's holder has let go of it.
pub(super) fn attempt(scheduler: SchedulerHandle<'_>, node: &Node, ticket: Ticket) {
    let slot = registry::slot(node.id.slot);
    // Releasing the process without its task voids the stalled worker's ticket. Whoever claims it
    // next builds a new instance from the checkpoint.
    if slot.task.release(ticket, None).is_ok() {
        node.note_takeover();
        scheduler.queue(node.id.slot, slot);
    }
}
