//! The secondary scheduler: finds workers that have stalled, and does what they cannot.
//!
//! Each worker shows an *activity*, a word that changes whenever it moves on. A watcher that sees
//! the same word for a turn or longer takes that worker's hints, and *rescues* it. How depends on
//! where it has stalled:
//!
//! - Inside a step, it holds one process, and may have put off wake-ups on that one's channels. The
//!   watcher makes those.
//! - On the fast path it also has a team. The watcher takes the other members from their seats and
//!   queues them.
//! - Between steps it may be half way through waking or queueing any process, and nobody can tell
//!   which. So the watcher does that again for every process of the runtime.
//!
//! A stalled worker may go on at any moment, so all of this must be harmless if it is done twice.
//! It is: a process that is woken needlessly only waits again, and a second hint fails to claim. So
//! hints and wake-ups are seen to almost at once. A pure process itself is taken over only after
//! the runtime's *patience*, a much longer time, since that runs the user's code again.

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
    /// How long it has been stalled.
    length: Nanos,
}

impl Stalled<'_> {
    /// Whether it is time to give the worker up.
    fn is_overdue(&self, patience: Nanos, longest_slice: Nanos) -> bool {
        let blocked_for = || self.worker.blocked_for(self.length);
        policy::is_overdue(self.length, patience, longest_slice, blocked_for)
    }

    /// The ticket by which this worker holds the process in that slot, if it does.
    fn ticket_for(&self, slot: &Slot) -> Option<Ticket> {
        let Phase::Running(ticket) = slot.instance.phase() else { return None };
        (ticket.worker() == self.index || Some(ticket) == self.freeing).then_some(ticket)
    }
}

impl Worker<'_> {
    /// Looks at every other worker, and returns how soon to look again; `Nanos::MAX` if all are
    /// idle.
    pub(super) fn watch(&self, now: Nanos) -> Nanos {
        let core = self.core;
        let mut soonest = Nanos::MAX;
        for (index, worker) in core.others() {
            let (activity, length) = worker.observe(now);
            if length >= TURN {
                // Otherwise its hints would wait until some worker ran out of its own. Even an idle
                // worker may have hints, if its thread has left.
                std::iter::from_fn(|| core.steal_from(worker))
                    .inspect(|_| self.runtime.settings.tracer.note_steal())
                    .take(MOST_STOLEN)
                    .for_each(|hint| core.push(hint));
            }
            if activity.is_idle() {
                // One that has only just gone idle may soon be busy again.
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

    /// Sees to a worker that has stalled in a step of the process in slot `index`. Returns whether
    /// the worker no longer holds that process.
    fn rescue_step(&self, stalled: Stalled<'_>, index: u32) -> bool {
        let slot = registry::slot(index);
        let Some(node) = slot.node.get() else { return true };
        wake_peers_of(self.scheduler(), &node);
        stalled.ticket_for(slot).is_none_or(|ticket| self.take_over(stalled, &node, ticket))
    }

    /// Takes the process from the worker, if it is time to. Returns whether the worker has lost it.
    fn take_over(&self, stalled: Stalled<'_>, node: &Node, ticket: Ticket) -> bool {
        let slot = registry::slot(node.id.slot);
        // A process that is past its last step, or is to leave, runs none of its code again. There
        // is then no reason for patience.
        let is_over = || node.is_doomed() || replay::has_outcome(node);
        let is_due = || match is_over() {
            true => stalled.is_overdue(WATCH_PERIOD, 0),
            false => {
                self.only_network.is_none_or(|id| id == node.network.id)
                    && stalled
                        .is_overdue(node.network.runtime.settings.patience, node.longest_slice())
            }
        };
        // The ticket was read first. So if the node is still in the registry now, the ticket is for
        // this node, and not for the next process in its slot.
        if !node.is_replayable || registry::node(Owner::Process(node.id)).is_none() || !is_due() {
            return false;
        }
        // The step may merely be long. Counting the stall as a slice makes watchers more patient
        // with this process, so that its next instance is not taken over at the same step.
        node.record_slice(stalled.length);
        freeze_point!("watch: before taking over");
        replay::take_over(self.scheduler(), node, ticket);
        !slot.instance.is_held_by(ticket)
    }

    /// After a panic in the scheduler itself: fails the networks of the processes that this worker
    /// has lost, and makes up for whatever else it was doing.
    #[cold]
    pub(super) fn recover(&self, payload: Payload) {
        let scheduler = self.scheduler();
        let error = Error::panicked("a worker of the runtime", payload);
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

    /// Redoes every hint and wake-up that a worker may have left half done. Each ready process gets
    /// a hint, and each process is alerted, so that it looks at its channels again.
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
            // The outer loop reaches only this runtime's processes. A host thread, or a process of
            // another runtime, is woken through the channel that it shares with one of them.
            for link in node.links.iter() {
                match link.peer().process().map(|id| (id.slot, registry::slot(id.slot))) {
                    Some((_, peer)) if peer.runtime.load(SeqCst) == runtime.id => {}
                    foreign => {
                        if let Some((index, peer)) = foreign {
                            queue_if_ready(index, peer);
                        }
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
        let runtime = self.runtime;
        let mut holds_nothing = true;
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
        // The peer has announced a wait, and the channel has reached the position that it wants.
        if wake_at != 0 && !channel.falls_short(side, wake_at) {
            scheduler.wake(channel, side);
        }
    }
}
