//! The secondary scheduler: finds runners that have stalled, and does what they cannot.
//!
//! Inside a step, a runner holds one process and may have put off wake-ups on its channels.
//! Between steps it may hold anything, so every process of the runtime is seen to. Hints and
//! wake-ups are taken over at once, since a wrong guess there costs only time. A process is taken
//! over only when the runtime's patience is at an end, since that runs the user's code again.

use super::driver::Driver;
use super::stint::TrialContext;
use crate::Error;
use crate::channel::Party;
use crate::network::registry::{self, Slot};
use crate::network::{Node, Post, Task, takeover};
use crate::process::with_allowance;
use crate::reclaim::Payload;
use crate::schedule::{Activity, Phase, Runner, Ticket, look_again_after};
use crate::sync::clock::{self, MICROSECOND, MILLISECOND, Nanos, SECOND};
use crate::sync::{Relaxed, SeqCst, freeze_point};

/// How often runners are looked at while any is at work.
pub(super) const PERIOD: Nanos = MILLISECOND;
/// A step that has lasted this long has its wake-ups made for it.
const SLOW: Nanos = 300 * MICROSECOND;
/// A thread that computes, or waits for a core, gets this many times the patience, and this long.
const COMPUTING_FACTOR: Nanos = 10;
const LEAST_COMPUTING: Nanos = 500 * MILLISECOND;
/// The least patience where the system does not say whether a thread is blocked.
const LEAST_UNKNOWN: Nanos = 50 * MILLISECOND;

/// A runner that has shown no sign of life for some time.
#[derive(Clone, Copy)]
struct Stalled<'a> {
    runner: &'a Runner,
    index: u32,
    activity: Activity,
    length: Nanos,
}

impl Stalled<'_> {
    /// Whether the runner is given up. A process whose slices have been long gets a few times that.
    fn is_overdue(&self, patience: Nanos, longest_slice: Nanos) -> bool {
        let limit = |least: Nanos, slices: Nanos| least.max(slices.saturating_mul(longest_slice));
        let computing = patience.saturating_mul(COMPUTING_FACTOR).max(LEAST_COMPUTING);
        // The system is asked from half way on, so that time spent computing is not taken for blocked.
        self.length >= limit(patience / 2, 1)
            && (self.length >= limit(computing, 8)
                || match self.runner.blocked_for(self.length) {
                    Some(blocked) => blocked >= limit(patience, 2),
                    None => self.length >= limit(patience.max(LEAST_UNKNOWN), 4),
                })
    }

    fn ticket_for(&self, slot: &Slot) -> Option<Ticket> {
        let Phase::Running(ticket) = slot.task.phase() else { return None };
        (ticket.runner() == self.index).then_some(ticket)
    }
}

impl Driver<'_> {
    /// Looks at every other runner, and returns how soon to look again; `Nanos::MAX` if all are idle.
    pub(super) fn watch(&self, now: Nanos) -> Nanos {
        let (seat, mut soonest) = (self.seat, Nanos::MAX);
        for (index, runner) in seat.others() {
            let (activity, length) = runner.observe(now);
            if length >= SLOW {
                // Its hints would otherwise wait for a runner that has none of its own. An idle one
                // has hints if its thread has left.
                std::iter::from_fn(|| seat.steal_from(runner))
                    .inspect(|_| self.hub.settings.tracer.note_steal())
                    .take(64)
                    .for_each(|hint| seat.push(hint));
            }
            if activity.is_idle() {
                soonest = soonest.min(if length == 0 { PERIOD } else { Nanos::MAX });
                continue;
            }
            soonest = soonest.min(look_again_after(length));
            let stalled = Stalled { runner, index, activity, length };
            if length < SLOW || runner.is_rescued(activity, now) {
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
                None => (length / 4).max(10 * cost).min(self.hub.settings.patience / 4),
                Some(_) => continue,
            };
            runner.mark_rescued(activity, now + pause);
        }
        soonest
    }

    /// Returns whether the runner no longer holds the process that it is in.
    fn rescue_step(&self, stalled: Stalled<'_>, index: u32) -> bool {
        let slot = registry::slot(index);
        let Some(node) = slot.node.get() else { return true };
        make_owed_wakes(self.post(), &node);
        stalled.ticket_for(slot).is_none_or(|ticket| self.take_over(stalled, &node, ticket))
    }

    /// Takes the process from the runner, if it is time to. Returns whether the runner has lost it.
    fn take_over(&self, stalled: Stalled<'_>, node: &Node, ticket: Ticket) -> bool {
        let (seat, hub, slot) = (self.seat, self.hub, registry::slot(node.id.slot));
        // No code is run again for a process that is past its last step, or is to leave.
        let is_over =
            || node.is_doomed() || node.checkpoints.peek().is_none_or(|it| it.outcome().is_some());
        let is_due = || match is_over() {
            true => stalled.is_overdue(PERIOD, 0),
            false => {
                !node.is_unrepeatable.load(Relaxed)
                    && self.only_network.is_none_or(|id| id == node.net.id)
                    && stalled.is_overdue(node.net.hub.settings.patience, node.longest_slice())
            }
        };
        // Asked after the ticket was read: it is then for this node, and not for the slot's next.
        if !node.is_replayable || registry::node(Party::Process(node.id)).is_none() || !is_due() {
            return false;
        }
        // Other watchers now wait longer, and so does the next instance if the step is merely long.
        node.record_slice(stalled.length);
        freeze_point!("watch: before taking over");
        if seat.has_hints() {
            hub.crew.call_help();
        }
        // The trials run as scheduling, so that all which they leave undone is made up if we freeze.
        with_allowance(node.net.budget.left());
        let is_wanted =
            || stalled.runner.is_still_at(stalled.activity) && slot.task.is_held_by(ticket);
        let trials = TrialContext { seat, hub, node, is_wanted: &is_wanted };
        takeover::attempt(self.post(), node, ticket, &trials);
        !slot.task.is_held_by(ticket)
    }

    /// After a panic in the scheduler itself: fails the networks of the processes that this runner
    /// has lost, and makes up for whatever else it was doing.
    #[cold]
    pub(super) fn recover(&self, payload: Payload) {
        let (post, error) = (self.post(), Error::panicked("a worker of the runtime", payload));
        for (_, slot, phase) in self.hub.living() {
            if let (Phase::Running(ticket), Some(node)) = (phase, slot.node.get())
                && ticket.runner() == self.seat.index()
            {
                node.net.fail(post, error.clone());
                Task::end_lost(post, &node, ticket);
            }
        }
        self.redo_wakes();
    }

    /// Redoes every hint and wake-up that a runner may have left half done.
    fn redo_wakes(&self) {
        let (hub, post) = (self.hub, self.post());
        let queue_if_ready = |index, slot: &Slot| {
            if slot.task.phase() == Phase::Ready {
                post.queue(index, slot);
            }
        };
        hub.has_stalled.store(true, SeqCst);
        for (index, slot, _) in hub.living() {
            self.seat.show_scheduling();
            let Some(node) = slot.node.get() else { continue };
            freeze_point!("watch: rescuing");
            queue_if_ready(index, slot);
            post.alert(index);
            post.tick(index);
            for link in node.links.iter() {
                match link.peer().process().map(|id| (id.slot, registry::slot(id.slot))) {
                    Some((_, peer)) if peer.hub.load(SeqCst) == hub.id => {}
                    foreign => {
                        foreign.inspect(|&(index, peer)| queue_if_ready(index, peer));
                        post.wake(&link.channel, link.side.other());
                    }
                }
            }
        }
        hub.neighbours().for_each(|(index, slot, _)| queue_if_ready(index, slot));
        hub.agenda.note_dead_end();
        hub.agenda.note_waits();
    }

    /// Sees to a runner that has stalled between steps. Returns whether it is left with no process
    /// that could be taken from it later.
    #[cold]
    fn rescue_all(&self, stalled: Stalled<'_>) -> bool {
        self.redo_wakes();
        let (hub, mut holds_nothing) = (self.hub, true);
        // It may have claimed a slot that had just gone to another runtime, and not given it back.
        for (_, slot, _) in hub.living().chain(hub.neighbours()) {
            if let Some(node) = slot.node.get().filter(|node| node.is_replayable)
                && let Some(ticket) = stalled.ticket_for(slot)
                && (node.net.hub.id == hub.id || stalled.runner.has_issued(ticket))
            {
                holds_nothing &= self.take_over(stalled, &node, ticket);
            }
        }
        holds_nothing
    }
}

fn make_owed_wakes(post: Post<'_>, node: &Node) {
    for (channel, side) in node.ends().map(|(channel, side)| (channel, side.other())) {
        let want = channel.endpoint(side).want();
        if want != 0 && !channel.falls_short(side, want) {
            post.wake(channel, side);
        }
    }
}
