//! Waits that pass through a host thread.
//!
//! An end may have moved to another thread without the runtime seeing it, so such a cycle is never
//! certain, and never fails a network. A channel grows as far as is safe, and then the thread
//! waits, and says why.

use super::policy::{self, OVERDUE_GROWTH_PERIOD, UNUSED_BYTES, UNUSED_SERIES_GAP, UNUSED_TOKENS};
use super::waits::{Cycle, Wait, WaitKind, confirm, smallest_full, wait_of, waits_of};
use super::{components, growth, report, selects};
use crate::channel::{Owner, Side};
use crate::memory::policy::DEFAULT_LIMIT;
use crate::memory::{PanicScope, Pool, PoolVec, sort_by_key};
use crate::network::{Awaited, NetworkShared, SchedulerHandle, host_threads, registry};
use crate::sync::clock::{self, Nanos};
use crate::sync::system::MemoryUse;
use crate::sync::warn;
use std::cell::Cell;

/// Calls `each` with the owners that `owner` waits for, and with the wait if it is at a channel.
fn awaited_by(owner: Owner, mut each: impl FnMut(Owner, Option<Wait>)) {
    let Owner::Thread(number) = owner else {
        let node = registry::node(owner);
        return node.iter().for_each(|node| waits_of(node, |it| each(it.awaited, Some(it))));
    };
    match host_threads::awaited_by(number).as_deref() {
        Some(Awaited::Channel(channel, side)) => {
            Wait::at(channel, *side, owner).into_iter().for_each(|it| each(it.awaited, Some(it)));
        }
        Some(Awaited::Network(network)) => {
            network.nodes().for_each(|it| each(Owner::Process(it.id), None))
        }
        None => {}
    }
}

/// Grows a channel in any cycle that holds up the calling host thread. Returns whether it did.
pub(crate) fn grow_for_thread() -> bool {
    let (_scope, mut grew) = (PanicScope::enter(), false);
    let successors = |owner, edges: &mut PoolVec<Owner>| awaited_by(owner, |it, _| edges.push(it));
    components::cycles(std::iter::once(host_threads::current()), successors, |members| {
        let has_thread = members.iter().any(|member| member.process().is_none());
        let Some(Cycle { waits, way_out }) = has_thread.then(|| confirm(members)).flatten() else {
            return;
        };
        if let Some(selecting) = way_out {
            grew |= selects::grow_if_overdue(selecting, &waits);
            return;
        }
        let mut smallest = smallest_full(&waits);
        smallest.retain(|wait| !is_held_for_now(wait));
        grew |= grow_within_spare(&smallest);
    });
    grew
}

/// Whether a full channel in a cycle through this thread is not to grow yet.
///
/// The thread that made an unused `Receiver` may read it when its wait is over, or may have forgotten
/// it. The memory limit does not count what tokens own, so a forgotten one would fill the machine.
/// Past the bounds for an unused receiver, such a channel therefore says why and grows only rarely.
fn is_held_for_now(wait: &Wait) -> bool {
    thread_local! {
        /// The room of the channel that this thread last held, and since when.
        static HELD: Cell<(u64, Nanos)> = const { Cell::new((0, 0)) };
    }
    let is_past_bounds = wait.channel.kind.is_owning()
        && wait.channel.endpoint(Side::Reading).is_unused()
        && growth::taken_in_growing(wait) >= UNUSED_BYTES
        && wait.room >= UNUSED_TOKENS;
    if !is_past_bounds {
        return false;
    }
    grow_or_warn(
        wait,
        0,
        "nobody has used its `Receiver` yet, and from now on it grows only slowly",
    );
    let (now, (room, since)) = (clock::now(), HELD.get());
    // Each size is held once, so several channels that are full together grow together.
    if room != wait.room {
        HELD.set((wait.room, now));
        return true;
    }
    now - since < OVERDUE_GROWTH_PERIOD
}

/// Grows the smallest full channels of a cycle through a host thread. Returns whether any grew.
pub(super) fn grow_within_spare(smallest: &[&Wait]) -> bool {
    let mut grew = false;
    for (wait, allowed) in smallest.iter().zip(growth::system_allows(smallest)) {
        let most = (spare_tokens(wait) / smallest.len() as u64).min(allowed);
        let why = "its reader seems to be waiting too, and memory allows it to grow no more";
        grew |= grow_or_warn(wait, most, why);
    }
    grew
}

thread_local! {
    /// When this thread last grew a channel for an unused receiver, and the resident memory and the
    /// tokens of room before the first such growth in that series.
    static SERIES: Cell<(Nanos, u64, u64)> = const { Cell::new((0, 0, 0)) };
}

/// Doubles the full channels that hold the calling thread up, and whose receivers nobody has used
/// yet, if the network can do nothing else. Returns whether any grew.
///
/// Such a receiver may be meant for the thread that made it, which is left to read it unless growth
/// `is_due`. But if that thread has ended, there is nobody to wait for.
pub(crate) fn grow_for_unused_receivers(network: Option<&NetworkShared>, is_due: bool) -> bool {
    let _scope = PanicScope::enter();
    if network.is_some_and(|network| network.nodes().any(|node| wait_of(&node).is_none())) {
        return false;
    }
    let may_grow = |wait: &Wait| {
        let is_unused = wait.channel.endpoint(Side::Reading).is_unused();
        // The calling thread's own receivers close a cycle through it.
        is_due && is_unused && wait.awaited != host_threads::current()
            || host_threads::has_ended(wait.awaited)
    };
    let mut full = PoolVec::new_in(Pool);
    let successors = |owner, edges: &mut PoolVec<Owner>| {
        awaited_by(owner, |awaited, wait| match wait {
            Some(it) if it.side == Side::Writing && may_grow(&it) => full.push(it),
            _ => edges.push(awaited),
        });
    };
    components::cycles(std::iter::once(host_threads::current()), successors, |_| ());
    sort_by_key(&mut full, |wait| wait.channel.address());
    full.dedup_by_key(|wait| wait.channel.address());
    if full.is_empty() {
        return false;
    }
    let room = full.iter().map(|wait| wait.room).sum();
    let (now, resident) = (clock::now(), MemoryUse::read().map_or(0, |it| it.resident));
    let (_, first_resident, first_room) = Some(SERIES.get())
        .filter(|&(at, _, first_room)| {
            at != 0 && now - at < UNUSED_SERIES_GAP && first_room <= room
        })
        .unwrap_or((now, resident, room));
    SERIES.set((now, first_resident, first_room));
    // What tokens own cannot be seen, so their price is taken from how the program has grown during
    // this series.
    let growth = resident.saturating_sub(first_resident);
    let price = growth.checked_div(room - first_room).unwrap_or(0).max(1);
    let affordable = UNUSED_BYTES.saturating_sub(growth) / price / full.len() as u64;
    let full = crate::memory::collect(full.iter());
    let mut grew = false;
    for (wait, allowed) in full.iter().zip(growth::system_allows(&full)) {
        let most = UNUSED_TOKENS.saturating_sub(wait.room).min(affordable).min(allowed);
        let why = match wait.channel.endpoint(Side::Reading).is_unused() {
            true => "nobody has used its `Receiver` yet, and it grows no more",
            false => "the last thread to use its `Receiver` has ended, and it grows no more",
        };
        // A reader that is only slow to start deserves no warning.
        let most = most.min(spare_tokens(wait));
        grew |= (most > 0 || is_due) && grow_or_warn(wait, most, why);
    }
    grew
}

/// Says so, once, if the calling thread waits only for tokens that it would have to send itself.
pub(crate) fn warn_of_own_sender() {
    let (_scope, thread) = (PanicScope::enter(), host_threads::current());
    let (mut own, mut may_go_on) = (None, false);
    let successors = |owner: Owner, edges: &mut PoolVec<Owner>| {
        let mut waits = false;
        awaited_by(owner, |awaited, wait| {
            waits = true;
            edges.push(awaited);
            may_go_on |= wait.as_ref().is_some_and(|it| it.kind == WaitKind::TimedSelect);
            let is_for_thread = awaited == thread;
            match wait.filter(|it| it.side == Side::Reading && is_for_thread) {
                Some(it) if it.channel.endpoint(Side::Writing).is_used_by(thread) => own = Some(it),
                _ => may_go_on |= is_for_thread,
            }
        });
        may_go_on |= !waits;
    };
    components::cycles(std::iter::once(thread), successors, |_| ());
    if let Some(wait) = own.filter(|wait| !may_go_on && wait.channel.mark_warned()) {
        let reader = registry::node(wait.waiter).map_or("it".to_owned(), |node| node.to_string());
        warn(format_args!(
            "a thread waits in `recv` or `join`, because {reader} waits for tokens of `{}` from a \
             `Sender` on which that same thread was the last to send\n\
             help: drop the `Sender` after its last token, so that the stream ends",
            wait.channel.kind.name()
        ));
    }
}

fn grow_or_warn(wait: &Wait, most: u64, why: &str) -> bool {
    if most > 0 {
        wait.grow(SchedulerHandle::remote(None), most);
    } else if wait.channel.mark_warned() {
        let channel = report::full_channel(registry::node(wait.waiter).as_deref(), &wait.channel);
        warn(format_args!(
            "a thread waits in `send`, `recv` or `join`, because {channel}: {why}\n\
             help: read the channel on another thread, drop its `Receiver`, or give it more capacity"
        ));
    }
    most > 0
}

/// The tokens by which the channel may grow without taking its network near the memory limit.
fn spare_tokens(wait: &Wait) -> u64 {
    let weight = wait.channel.kind.weight();
    let (limit, left) = match registry::node(wait.waiter).or_else(|| registry::node(wait.awaited)) {
        Some(node) => (node.network.budget.limit() as u64, node.network.budget.left() as u64),
        None => {
            let limit = DEFAULT_LIMIT as u64;
            (limit, limit.saturating_sub(wait.room.saturating_mul(weight)))
        }
    };
    policy::spare_bytes_for_host(limit, left) / weight
}
