//! The secondary scheduler: finds runners that have stalled, and does what they cannot.
//!
//! Inside a step, a runner holds one process and may have put off wake-ups on its channels.
//! Between steps it may hold anything, so every process of the runtime is seen to. A wrong guess
//! costs time and nothing else.

use crate::channel::Party;
use crate::network::registry::{self, Slot};
use crate::network::{Hub, Node, Post};
use crate::schedule::{Phase, Runner, Seat};
use crate::sync::clock::{self, MICROSECOND, MILLISECOND, Nanos, SECOND};
use crate::sync::{SeqCst, freeze_point};

/// How often runners are looked at while any is at work.
pub(super) const PERIOD: Nanos = MILLISECOND;
/// A step that has lasted this long has its wake-ups made for it.
const SLOW: Nanos = 300 * MICROSECOND;

/// Whether a runner that has shown no sign of life for `stalled` is given up. A thread that the
/// system reports as computing, or as waiting for a core, gets far longer.
fn is_lost(runner: &Runner, stalled: Nanos, longest_slice: Nanos) -> bool {
    let is_past =
        |least: Nanos, slices: Nanos| stalled >= least.max(slices.saturating_mul(longest_slice));
    is_past(PERIOD, 2)
        && (is_past(500 * MILLISECOND, 8)
            || runner
                .is_runnable()
                .map_or(is_past(50 * MILLISECOND, 4), |is_runnable| !is_runnable))
}

/// Looks at every other runner, and returns how soon to look again; `Nanos::MAX` if all are idle.
pub(super) fn look(seat: &Seat<'_>, hub: &Hub, now: Nanos) -> Nanos {
    let post = Post::Seated(seat, hub);
    let mut soonest = Nanos::MAX;
    for (index, runner) in seat.others() {
        let (activity, stalled) = runner.observe(now);
        if stalled >= SLOW {
            // Its hints would otherwise wait for a runner that has none of its own. An idle one has
            // hints if its thread has left.
            std::iter::from_fn(|| seat.steal_from(runner))
                .inspect(|_| hub.settings.tracer.note_steal())
                .take(64)
                .for_each(|hint| seat.push(hint));
        }
        if activity.is_idle() {
            soonest = soonest.min(if stalled == 0 { PERIOD } else { Nanos::MAX });
            continue;
        }
        if runner.is_rescued(activity, now) {
            continue;
        }
        let node = activity.stepping().and_then(|slot| registry::slot(slot).node.get());
        let longest_slice = node.as_ref().map_or(0, |node| node.longest_slice());
        soonest = soonest.min(PERIOD.max(stalled / 2).max(longest_slice / 2));
        let is_rescued = match (activity.stepping(), node) {
            _ if stalled < SLOW => false,
            (Some(_), Some(node)) => {
                let is_gone = !is_held_by(registry::slot(node.id.slot), index)
                    || node.is_replayable
                        && is_lost(runner, stalled, longest_slice)
                        && take_over(post, &node, index, stalled);
                make_owed_wakes(post, &node);
                is_gone
            }
            (Some(_), None) => true,
            (None, _) => is_lost(runner, stalled, 0) && rescue_all(seat, hub, index, runner),
        };
        if is_rescued {
            // Between steps, it may thaw, take up something else and freeze again, all unseen.
            let cost = clock::now().saturating_sub(now);
            let pause = stalled.clamp(8 * PERIOD, SECOND).max(100 * cost.min(stalled.max(PERIOD)));
            runner.mark_rescued(activity, now + pause);
        }
    }
    soonest
}

fn is_held_by(slot: &Slot, runner: u32) -> bool {
    matches!(slot.task.phase(), Phase::Running(ticket) if ticket.runner() == runner)
}

/// Takes a process from a runner, and queues it to go on from its checkpoint.
fn take_over(post: Post<'_>, node: &Node, runner: u32, stalled: Nanos) -> bool {
    let slot = registry::slot(node.id.slot);
    let Phase::Running(ticket) = slot.task.phase() else { return false };
    // Asked after the load: the ticket is then for this node, which is replayable.
    if ticket.runner() != runner || registry::node(Party::Process(node.id)).is_none() {
        return false;
    }
    // If the step is merely long, the next instance gets more time.
    node.record_slice(stalled.max(1));
    freeze_point!("watch: before taking over");
    let is_taken = slot.task.release(ticket, None).is_ok();
    if is_taken {
        node.note_takeover();
        post.queue(node.id.slot, slot);
    }
    is_taken
}

fn make_owed_wakes(post: Post<'_>, node: &Node) {
    for (channel, side) in node.ends().map(|(channel, side)| (channel, side.other())) {
        let want = channel.endpoint(side).want();
        if want != 0 && !channel.falls_short(side, want) {
            post.wake(channel, side);
        }
    }
}

/// Redoes everything that a runner may have left half done.
#[cold]
fn rescue_all(seat: &Seat<'_>, hub: &Hub, runner: u32, stalled: &Runner) -> bool {
    let post = Post::Seated(seat, hub);
    let queue_if_ready = |index, slot: &Slot| {
        if slot.task.phase() == Phase::Ready {
            post.queue(index, slot);
        }
    };
    hub.has_stalled.store(true, SeqCst);
    for (index, slot, _) in hub.living() {
        seat.show_scheduling();
        let Some(node) = slot.node.get() else { continue };
        freeze_point!("watch: rescuing");
        queue_if_ready(index, slot);
        if node.is_replayable {
            take_over(post, &node, runner, 0);
        }
        post.alert(index);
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
    // It may have claimed a slot that had just gone to another runtime, and not given it back.
    for (index, slot, phase) in hub.neighbours() {
        if matches!(phase, Phase::Running(ticket) if stalled.has_issued(ticket))
            && let Some(node) = slot.node.get().filter(|node| node.is_replayable)
        {
            take_over(post, &node, runner, 0);
        }
        queue_if_ready(index, slot);
    }
    hub.agenda.note_dead_end();
    hub.agenda.note_waits();
    true
}
