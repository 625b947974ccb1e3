//! Takes a pure process from the instance that holds it, and makes the instance that follows.
//!
//! 1. A watcher voids the stalled worker's ticket, and queues the process (`take_over`).
//! 2. The worker that claims it finds no instance, and calls `resume`. That replaces the current
//!    record, so the late instance can publish nothing more (`checkpoint.rs`).
//! 3. It clones the checkpoint's state, and fixes a seam in each output
//!    (`channel/writer/sealing.rs`).
//! 4. The successor runs, and is checked against the first run as it catches up (`seams.rs`).
//!
//! A pure process's very first instance is made by `resume` too.

use super::checkpoint::{Checkpoint, HeldRecord, Resumption};
use crate::channel::{Channel, Side};
use crate::memory::PoolArc;
use crate::network::{ExitPlan, Node, SchedulerHandle, exit, registry, report};
use crate::process::{Cursor, Machine, Proxy};
use crate::scheduler::Ticket;
use crate::sync::clock::Nanos;

/// Queues the process to go on from its checkpoint, unless the ticket's holder has let go of it.
pub(crate) fn take_over(scheduler: SchedulerHandle<'_>, node: &Node, ticket: Ticket) {
    let slot = registry::slot(node.id.slot);
    // Releasing the process without its instance voids the stalled worker's ticket. Whoever claims it
    // next builds a new instance from the checkpoint.
    if slot.instance.release(ticket, None).is_ok() {
        node.note_takeover();
        scheduler.queue(node.id.slot, slot);
    }
}

/// Makes a replayable process's next instance, and returns it with the record that it holds.
///
/// `None` if there is nothing to run. Either the caller is late; or the outcome was decided
/// already, and has now been carried out; or the state's `Clone` panicked, and the process has been
/// ended.
pub(crate) fn resume(
    scheduler: SchedulerHandle<'_>,
    node: &Node,
    ticket: Option<Ticket>,
    show_stepping: impl Fn(bool),
) -> Option<(Proxy, HeldRecord<ExitPlan>)> {
    let is_current =
        || ticket.is_none_or(|ticket| registry::slot(node.id.slot).instance.is_held_by(ticket));
    // The user's `Clone` may take long or block, so watchers are shown it as a step of the process.
    let copy = |held: HeldRecord<ExitPlan>| {
        show_stepping(true);
        let copy = held.checkpoint()?.copy();
        show_stepping(false);
        match copy {
            Ok((copy, cost)) => Some((held, copy, cost)),
            Err(payload) => {
                node.network.fail(scheduler, report::panicked(node, payload));
                exit::exit_process(scheduler, node, ticket, Some(held), ExitPlan::default());
                None
            }
        }
    };
    loop {
        let (held, state, cost) = match node.checkpoints.take_over(is_current) {
            Resumption::From(held) if held.checkpoint().is_some() => copy(held)?,
            Resumption::From(held) => {
                return finish_for_another(scheduler, node, ticket, held.outcome());
            }
            Resumption::Settled => return finish_for_another(scheduler, node, ticket, None),
            Resumption::Late => return None,
        };
        if !held.is_first() {
            let mut proxy = Proxy::resume(state, cost, node.ends());
            proxy.take_over_outputs(is_current);
            return Some((proxy, held));
        }
        // No instance has run yet, so there is nothing to seal, and this one runs on the original
        // state if it can.
        let Some((held, original)) = node.checkpoints.start(held, state) else { continue };
        let (held, state, cost) = match original {
            Some(original) => (held, original, cost),
            None => copy(held)?,
        };
        return Some((Proxy::resume(state, cost, node.ends()), held));
    }
}

/// Finishes an exit that a stalled instance began. Always `None`, since nothing is left to run.
fn finish_for_another<T>(
    scheduler: SchedulerHandle<'_>,
    node: &Node,
    ticket: Option<Ticket>,
    plan: Option<&ExitPlan>,
) -> Option<T> {
    exit::execute(scheduler, node, ticket, plan, true);
    None
}

impl Proxy {
    /// An instance that runs on this very state, of which a copy is known to take `cost`.
    fn resume<'a>(
        Checkpoint { state, cells, positions }: Checkpoint,
        cost: Nanos,
        ends: impl Iterator<Item = (&'a PoolArc<Channel>, Side)>,
    ) -> Self {
        let mut proxy = Proxy::new(Machine::Plain(state), true, ends.zip(positions));
        proxy.cells = cells;
        proxy.replay.spacing.record_copy(cost, 0);
        proxy
    }

    /// Fixes a seam in each output, for an instance that replaces another.
    fn take_over_outputs(&mut self, is_current: impl Fn() -> bool) {
        self.is_catching_up = true;
        self.is_spared = true;
        for port in self.ports.iter_mut() {
            if let Cursor::Writer(writer) = &mut port.cursor {
                writer.take_over(&is_current);
            }
        }
    }
}
