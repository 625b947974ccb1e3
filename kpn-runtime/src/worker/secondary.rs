//! The secondary scheduler: finds workers that have stalled, and does what they cannot.
//!
//! Inside a step, a worker holds one process and may have put off wake-ups on its channels.
//! Between steps it may hold anything, so every process of the runtime is seen to. Hints and
//! wake-ups are taken over at once, since a wrong guess there costs only time. A process is taken
//! over only when the runtime's patience is at an end, since that runs the user's code again.

use super::context::TrialContext;
use super::primary::Worker;
use super::takeover;
use crate::Error;
use crate::channel::Owner;
use crate::graph::{Node, SchedulerHandle, Slot, Task, registry};
use crate::memory::Payload;
use crate::scheduler::{Activity, Phase, Ticket, WorkerShared, look_again_after};
use crate::sync::clock::{self, MICROSECOND, MILLISECOND, Nanos, SECOND};
use crate::sync::{Relaxed, SeqCst, freeze_point};

/// How often workers are looked at while any is at work.
pub(super) const PERIOD: Nanos = MILLISECOND;
/// A step that has lasted this long has its wake-ups made for it.
const SLOW: Nanos = 300 * MICROSECOND;
/// A thread that computes, or waits for a core, gets this many times the patience, and this long.
const COMPUTING_FACTOR: Nanos = 10;
const LEAST_COMPUTING: Nanos = 500 * MILLISECOND;
/// The least patience where the system does not say whether a thread is blocked.
const LEAST_UNKNOWN: Nanos = 50 * MILLISECOND;

/// A worker that has shown no sign of life for some time.
#[derive(Clone, Copy)]
struct Stalled<'a> {
    worker: &'a WorkerShared,
    index: u32,
    activity: Activity,
    length: Nanos,
}

impl Stalled<'_> {
    /// Whether the worker is given up. A process whose slices have been long gets a few times that.
    fn is_overdue(&self, patience: Nanos, longest_slice: Nanos) -> bool {
        let limit = |least: Nanos, slices: Nanos| least.max(slices.saturating_mul(longest_slice));
        let computing = patience.saturating_mul(COMPUTING_FACTOR).max(LEAST_COMPUTING);
        // The system is asked from half way on, so that time spent computing is not taken for blocked.
        self.length >= limit(patience / 2, 1)
            && (self.length >= limit(computing, 8)
                || match self.worker.blocked_for(self.length) {
                    Some(blocked) => blocked >= limit(patience, 2),
                    None => self.length >= limit(patience.max(LEAST_UNKNOWN), 4),
                })
    }

    fn ticket_for(&self, slot: &Slot) -> Option<Ticket> {
        let Phase::Running(ticket) = slot.task.phase() else { return None };
        (ticket.worker() == self.index).then_some(ticket)
    }
}

impl Worker<'_> {
    /// Looks at every other worker, and returns how soon to look again; `Nanos::MAX` if all are idle.
    pub(super) fn watch(&self, now: Nanos) -> Nanos {
        let (core, mut soonest) = (self.core, Nanos::MAX);
        for (index, worker) in core.others() {
            let (activity, length) = worker.observe(now);
            if length >= SLOW {
                // Its hints would otherwise wait for a worker that has none of its own. An idle one
                // has hints if its thread has left.
                std::iter::from_fn(|| core.steal_from(worker))
                    .inspect(|_| self.runtime.settings.tracer.note_steal())
                    .take(64)
                    .for_each(|hint| core.push(hint));
            }
            if activity.is_idle() {
                soonest = soonest.min(if length == 0 { PERIOD } else { Nanos::MAX });
                continue;
            }
            soonest = soonest.min(look_again_after(length));
            let stalled = Stalled { worker, index, activity, length };
            if length < SLOW || worker.is_rescued(activity, now) {
                continue;
            }
            let holds_nothing = match activity.stepping() {
                Some(slot) => self.rescue_step(stalled, slot),
                None if stalled.is_overdue(PERIOD, 0) => self.rescue_all(stalled),
                None => continue,
            };
            // Between steps, it may thaw, take up something else and freeze again, all unseen.
            let cost = clock::now().saturating_sub(now).min(length.max(PERIOD));
            let pause = match activity.stepping() {
                _ if holds_nothing => length.clamp(8 * PERIOD, SECOND).max(100 * cost),
                None => (length / 4).max(10 * cost).min(self.runtime.settings.patience / 4),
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
        make_owed_wakes(self.scheduler(), &node);
        stalled.ticket_for(slot).is_none_or(|ticket| self.take_over(stalled, &node, ticket))
    }

    /// Takes the process from the worker, if it is time to. Returns whether the worker has lost it.
    fn take_over(&self, stalled: Stalled<'_>, node: &Node, ticket: Ticket) -> bool {
        let (core, runtime, slot) = (self.core, self.runtime, registry::slot(node.id.slot));
        // No code is run again for a process that is past its last step, or is to leave.
        let is_over =
            || node.is_doomed() || node.checkpoints.peek().is_none_or(|it| it.outcome().is_some());
        let is_due = || match is_over() {
            true => stalled.is_overdue(PERIOD, 0),
            false => {
                !node.is_unrepeatable.load(Relaxed)
                    && self.only_network.is_none_or(|id| id == node.network.id)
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
        if core.has_hints() {
            runtime.worker_set.notify_one();
        }
        // The trials run as scheduling, so that all which they leave undone is made up if we freeze.
        let is_wanted =
            || stalled.worker.is_still_at(stalled.activity) && slot.task.is_held_by(ticket);
        let trials = TrialContext { core, node, is_wanted: &is_wanted };
        takeover::attempt(self.scheduler(), node, ticket, &trials);
        !slot.task.is_held_by(ticket)
    }

    /// After a panic in the scheduler itself: fails the networks of the processes that this worker
    /// has lost, and makes up for whatever else it was doing.
    #[cold]
    pub(super) fn recover(&self, payload: Payload) {
        let (scheduler, error) =
            (self.scheduler(), Error::panicked("a worker of the runtime", payload));
        for (_, slot, phase) in self.runtime.living() {
            if let (Phase::Running(ticket), Some(node)) = (phase, slot.node.get())
                && ticket.worker() == self.core.index()
            {
                node.network.fail(scheduler, error.clone());
                Task::end_lost(scheduler, &node, ticket);
            }
        }
        self.redo_wakes();
    }

    /// Redoes every hint and wake-up that a worker may have left half done.
    fn redo_wakes(&self) {
        let (runtime, scheduler) = (self.runtime, self.scheduler());
        let queue_if_ready = |index, slot: &Slot| {
            if slot.task.phase() == Phase::Ready {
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

fn make_owed_wakes(scheduler: SchedulerHandle<'_>, node: &Node) {
    for (channel, side) in node.ends().map(|(channel, side)| (channel, side.other())) {
        let wake_at = channel.endpoint(side).wake_at();
        if wake_at != 0 && !channel.falls_short(side, wake_at) {
            scheduler.wake(channel, side);
        }
    }
}
