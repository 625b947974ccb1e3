//! Takes a pure process from the instance that holds it.
//!
//! The successor starts from the checkpoint, and is checked against the first run as it catches up:
//! see `Instance::check_seams`.

use crate::network::{Node, SchedulerHandle, registry};
use crate::scheduler::Ticket;

/// Queues the process to go on from its checkpoint, unless the ticket's holder has let go of it.
pub(super) fn attempt(scheduler: SchedulerHandle<'_>, node: &Node, ticket: Ticket) {
    let slot = registry::slot(node.id.slot);
    // Releasing the process without its instance voids the stalled worker's ticket. Whoever claims it
    // next builds a new instance from the checkpoint.
    if slot.instance.release(ticket, None).is_ok() {
        node.note_takeover();
        scheduler.queue(node.id.slot, slot);
    }
}
