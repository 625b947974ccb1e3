//! The secondary scheduler: finds workers that have stalled, and does what they cannot.
//!
//! Inside a step, a worker holds one process and may have put off wake-ups on its channels. On the
//! fast path it also has a team, whose other members are taken from their seats and queued.
//! Between steps it may be half way through waking or queueing any process, so that is done again
//! for every process of the runtime. Hints and wake-ups are taken over at once, since a wrong guess
//! there costs only time. A process is taken over only when the runtime's patience is at an end,
//! since that runs the user's code again.

use super::policy::{self, MOST_STOLEN, TURN};
use super::primary::Worker;
use crate::Error;
use crate::channel::Owner;
use crate::memory::Payload;
use crate::network::{Instance, Node, SchedulerHandle, Slot, registry};
use crate::replay::hooks as replay;
use crate::scheduler::{Phase, Ticket, WorkerShared, look_again_after};
use crate::sync::clock::{self, Nanos};
use crate::sync::policy::WATCH_PERIOD;
use crate::sync::{SeqCst, freeze_point};

/// A worker that has shown no sign of life for some time.
#[derive(Clone, Copy)]
struct Stalled<'a> {
    worker: &'a WorkerShared,
    index: u32,
    /// The ticket of a member that it was freeing from another's team.
    freeing: Option<Ticket>,
    length: Nanos,
}

impl Stalled<'_> {
    /// Whether it is time to give the worker up.
    fn is_overdue(&self, patience: Nanos, longest_slice: Nanos) -> bool {
        let blocked_for = || self.worker.blocked_for(self.length);
        policy::is_overdue(self.length, patience, longest_slice, blocked_for)
    }

    fn ticket_for(&self, slot: &Slot) -> Option<Ticket> {
        let Phase::Running(ticket) = slot.instance.phase() else { return None };
        (ticket.worker() == self.index || Some(ticket) == self.freeing).then_some(ticket)
    }
}

impl Worker<'_> {
    /// Looks at every other worker, and returns how soon to look again; `Nanos::MAX` if all are
    /// idle.
    pub(super) fn watch(&self, now: Nanos) -> Nanos {
        let (core, mut soonest) = (self.core, Nanos::MAX);
        for (index, worker) in core.others() {
            let (activity, length) = worker.observe(now);
            if length >= TURN {
                // Its hints would otherwise wait for a worker that has none of its own. An idle one
                // has hints if its thread has left.
                std::iter::from_fn(|| core.steal_from(worker))
                    .inspect(|_| self.runtime.settings.tracer.note_steal())
                    .take(MOST_STOLEN)
                    .for_each(|hint| core.push(hint));
            }
            if activity.is_idle() {
                soonest = soonest.min(if length == 0 { WATCH_PERIOD } else { Nanos::MAX });
                continue;
            }
            soonest = soonest.min(look_again_after(length));
            if length < TURN || worker.is_rescued(activity, now) {
                continue;
            }
            self.free_team(index);
            let freeing = self.runtime.teams.get(index).freeing.get();
            let stalled = Stalled { worker, index, freeing, length };
            let holds_nothing = match activity.stepping() {
                Some(slot) => self.rescue_step(stalled, slot),
                None if stalled.is_overdue(WATCH_PERIOD, 0) => self.rescue_all(stalled),
                None => continue,
            };
            // A rescue is repeated after a pause, since between steps the worker may thaw, take up
            // something else and freeze again, all without a change that watchers see.
            let cost = policy::rescue_cost(clock::now().saturating_sub(now), length);
            let patience = self.runtime.settings.patience;
            let pause = match activity.stepping() {
                _ if holds_nothing => policy::pause_after_full_rescue(length, cost),
                None => policy::pause_after_partial_rescue(length, cost, patience),
                Some(_) => continue,
            };
            worker.mark_rescued(activity, now + pause);
        }
        soonest
    }

    /// Returns whether the worker no longer holds the process that it is in.
    fn rescue_step(&self, stalled: Stalled<'_>, index: u32) -> bool {
        let slot = registry::slot(index);
        let Some(node) = slot.node.get() else { return true };
        wake_peers_of(self.scheduler(), &node);
        stalled.ticket_for(slot).is_none_or(|ticket| self.take_over(stalled, &node, ticket))
    }

    /// Takes the process from the worker, if it is time to. Returns whether the worker has lost it.
    fn take_over(&self, stalled: Stalled<'_>, node: &Node, ticket: Ticket) -> bool {
        let slot = registry::slot(node.id.slot);
        // No code is run again for a process that is past its last step, or is to leave.
        let is_over = || node.is_doomed() || replay::has_outcome(node);
        let is_due = || match is_over() {
            true => stalled.is_overdue(WATCH_PERIOD, 0),
            false => {
                self.only_network.is_none_or(|id| id == node.network.id)
                    && stalled
                        .is_overdue(node.network.runtime.settings.patience, node.longest_slice())
            }
        };
        // Asked after the ticket was read: it is then for this node, and not for the slot's next.
        if !node.is_replayable || registry::node(Owner::Process(node.id)).is_none() || !is_due() {
            return false;
        }
        // Other watchers now wait longer, and so does the next instance if the step is merely long.
        node.record_slice(stalled.length);
        freeze_point!("watch: before taking over");
        replay::take_over(self.scheduler(), node, ticket);
        !slot.instance.is_held_by(ticket)
    }

    /// After a panic in the scheduler itself: fails the networks of the processes that this worker
    /// has lost, and makes up for whatever else it was doing.
    #[cold]
    pub(super) fn recover(&self, payload: Payload) {
        let (scheduler, error) =
            (self.scheduler(), Error::panicked("a worker of the runtime", payload));
        self.free_team(self.core.index());
        self.runtime.teams.get(self.core.index()).size.store(0, SeqCst);
        for (_, slot, phase) in self.runtime.living() {
            if let (Phase::Running(ticket), Some(node)) = (phase, slot.node.get())
                && ticket.worker() == self.core.index()
            {
                node.network.fail(scheduler, error.clone());
                Instance::end_lost(scheduler, &node, ticket);
            }
        }
        self.redo_wakes();
    }

    /// Redoes every hint and wake-up that a worker may have left half done.
    fn redo_wakes(&self) {
        let (runtime, scheduler) = (self.runtime, self.scheduler());
        let queue_if_ready = |index, slot: &Slot| {
            if slot.instance.phase() == Phase::Ready {
                scheduler.queue(index, slot);
            }
        };
        runtime.has_stalled.store(true, SeqCst);
        for (index, slot, _) in runtime.living() {
            self.core.show_scheduling();
            let Some(node) = slot.node.get() else { continue };
            freeze_point!("watch: rescuing");
            queue_if_ready(index, slot);
            scheduler.alert(index);
            scheduler.tick(index);
            for link in node.links.iter() {
                match link.peer().process().map(|id| (id.slot, registry::slot(id.slot))) {
                    Some((_, peer)) if peer.runtime.load(SeqCst) == runtime.id => {}
                    foreign => {
                        foreign.inspect(|&(index, peer)| queue_if_ready(index, peer));
                        scheduler.wake(&link.channel, link.side.other());
                    }
                }
            }
        }
        runtime.neighbours().for_each(|(index, slot, _)| queue_if_ready(index, slot));
        runtime.monitor.note_dead_end();
        runtime.monitor.note_waits();
    }

    /// Sees to a worker that has stalled between steps. Returns whether it is left with no process
    /// that could be taken from it later.
    #[cold]
    fn rescue_all(&self, stalled: Stalled<'_>) -> bool {
        self.redo_wakes();
        let (runtime, mut holds_nothing) = (self.runtime, true);
        // It may have claimed a slot that had just gone to another runtime, and not given it back.
        for (_, slot, _) in runtime.living().chain(runtime.neighbours()) {
            if let Some(node) = slot.node.get().filter(|node| node.is_replayable)
                && let Some(ticket) = stalled.ticket_for(slot)
                && (node.network.runtime.id == runtime.id || stalled.worker.has_issued(ticket))
            {
                holds_nothing &= self.take_over(stalled, &node, ticket);
            }
        }
        holds_nothing
    }
}

/// Makes the wake-ups that a stalled process has put off, as far as its channels show them.
pub(super) fn wake_peers_of(scheduler: SchedulerHandle<'_>, node: &Node) {
    for (channel, side) in node.ends().map(|(channel, side)| (channel, side.other())) {
        let wake_at = channel.endpoint(side).wake_at();
        if wake_at != 0 && !channel.falls_short(side, wake_at) {
            scheduler.wake(channel, side);
        }
    }
}
