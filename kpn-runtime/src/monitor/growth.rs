//! Grows the full channels that the rules have chosen, as far as the cause allows.

use super::policy::{self, UNUSED_TOKENS};
use super::rules::GrowthCause;
use super::waits::Wait;
use super::{report, spare};
use crate::channel::Side;
use crate::network::{SchedulerHandle, registry};
use crate::sync::{freeze_point, warn};

/// The channels share what memory there is. Returns whether any grew, or a network was failed.
pub(crate) fn grow(scheduler: SchedulerHandle<'_>, cause: GrowthCause, full: &[&Wait]) -> bool {
    let mut acted = false;
    for (wait, in_system) in full.iter().zip(spare::in_system(full)) {
        acted |= match cause {
            GrowthCause::CertainCycle => {
                grow_or_fail(scheduler, wait, in_system);
                true
            }
            GrowthCause::DoubtfulCycle => {
                let in_network = spare::in_network(wait) / full.len() as u64;
                let why =
                    "its reader seems to be waiting too, and memory allows it to grow no more";
                grow_or_warn(wait, in_network.min(in_system), why)
            }
            GrowthCause::Drain => grow_to_drain(scheduler, wait),
        };
    }
    acted
}

/// Gives a full channel room for up to `most` more tokens, by at most doubling it.
fn grow_by(scheduler: SchedulerHandle<'_>, wait: &Wait, most: u64) {
    // A `wake_at` position left over from before the last growth must not add to room that is still
    // unused.
    if wait.channel.fill() >= wait.channel.capacity() {
        wait.channel.grow(policy::grown_room(wait.room, most));
    }
    freeze_point!("monitor: channel grown");
    scheduler.wake(&wait.channel, Side::Writing);
}

/// The network's own limit is not asked about here. The writer meets it when it uses the room.
fn grow_or_fail(scheduler: SchedulerHandle<'_>, wait: &Wait, most: u64) {
    if most > 0 {
        grow_by(scheduler, wait, most);
    } else if let Some(node) = registry::node(wait.waiter) {
        node.network.fail(scheduler, report::system_memory(&node, &wait.channel));
    }
}

/// If `most` is 0, tells the user `why` the wait goes on, once for each channel. Returns whether
/// the channel grew.
pub(super) fn grow_or_warn(wait: &Wait, most: u64, why: &str) -> bool {
    if most > 0 {
        grow_by(SchedulerHandle::remote(None), wait, most);
    } else {
        warn_once(wait, why);
    }
    most > 0
}

pub(super) fn warn_once(wait: &Wait, why: &str) {
    if wait.channel.mark_warned() {
        let channel = report::full_channel(registry::node(wait.waiter).as_deref(), &wait.channel);
        warn(format_args!(
            "a thread waits in `send`, `recv` or `join`, because {channel}: {why}\n\
             help: read the channel on another thread, drop its `Receiver`, or give it more capacity"
        ));
    }
}

/// Whether a full channel may double so that a deadlock can drain. It must stay clear of the memory
/// limit, or the user would be told of that and not of the deadlock.
pub(crate) fn may_drain(wait: &Wait) -> bool {
    wait.process().is_some()
        && wait.room < UNUSED_TOKENS
        && spare::in_network(wait) >= wait.room
        && spare::in_system(&[wait]).all(|most| most >= wait.room)
}

/// Returns whether the channel grew.
pub(super) fn grow_to_drain(scheduler: SchedulerHandle<'_>, wait: &Wait) -> bool {
    let grows = may_drain(wait);
    if grows {
        grow_by(scheduler, wait, wait.room);
    }
    grows
}
