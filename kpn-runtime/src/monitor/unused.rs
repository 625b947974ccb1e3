//! Full channels whose `Receiver` nobody has used yet.
//!
//! Such a receiver may be meant for later, as in "`run`, then read", and then its channel must
//! grow. Or it may have been forgotten, and then growth would never end. The memory limit is no
//! guard against that, since it does not count what tokens own. So these channels grow slowly, and
//! within bounds.

use super::growth::{grow_or_warn, warn_once};
use super::policy::{OVERDUE_GROWTH_PERIOD, UNUSED_BYTES, UNUSED_SERIES_GAP, UNUSED_TOKENS};
use super::waits::{Wait, awaited_by, awaited_owners};
use super::{rules, spare};
use crate::channel::{Owner, Side};
use crate::memory::{PanicScope, Pool, PoolVec, collect};
use crate::network::{NetworkShared, Node, host_threads};
use crate::sync::clock::{self, Nanos};
use crate::sync::system::MemoryUse;
use std::cell::Cell;

fn has_unused_receiver(wait: &Wait) -> bool {
    wait.channel.endpoint(Side::Reading).is_unused()
}

fn is_waiting(node: &Node) -> bool {
    let mut is_waiting = false;
    awaited_owners(node, |_| is_waiting = true);
    is_waiting
}

/// Doubles the full channels that hold the calling thread up, and whose receivers other threads
/// have and do not use, if the network can do nothing else. Returns whether any grew.
///
/// Such a thread may be about to read, so its channel grows only if that `is_due`. But if the
/// thread has ended, there is nobody to wait for.
pub(crate) fn grow_for_unused_receivers(network: Option<&NetworkShared>, is_due: bool) -> bool {
    let _scope = PanicScope::enter();
    if network.is_some_and(|network| !network.nodes().all(|node| is_waiting(&node))) {
        return false;
    }
    let full = in_the_way(|wait| {
        // The calling thread's own receivers close a cycle through it, and grow by that rule.
        let is_anothers = wait.awaited != host_threads::current();
        is_due && is_anothers && has_unused_receiver(wait) || host_threads::has_ended(wait.awaited)
    });
    if full.is_empty() {
        return false;
    }
    let full = collect(full.iter());
    let affordable = affordable_tokens(full.iter().map(|wait| wait.room).sum()) / full.len() as u64;
    let mut grew = false;
    for (wait, in_system) in full.iter().zip(spare::in_system(&full)) {
        let within_bounds = UNUSED_TOKENS.saturating_sub(wait.room).min(affordable);
        let most = within_bounds.min(in_system).min(spare::in_network(wait));
        let why = match has_unused_receiver(wait) {
            true => "nobody has used its `Receiver` yet, and it grows no more",
            false => "the last thread to use its `Receiver` has ended, and it grows no more",
        };
        // A reader that is only slow to start deserves no warning.
        if most > 0 || is_due {
            grew |= grow_or_warn(wait, most, why);
        }
    }
    grew
}

/// Follows the calling thread's waits, as far as the first full channel on each way that
/// `may_grow`.
fn in_the_way(may_grow: impl Fn(&Wait) -> bool) -> PoolVec<Wait> {
    let mut full = PoolVec::new_in(Pool);
    let visit = |owner, edges: &mut PoolVec<Owner>| {
        awaited_by(owner, |awaited, wait| match wait {
            Some(wait) if wait.side == Side::Writing && may_grow(&wait) => full.push(wait),
            _ => edges.push(awaited),
        });
    };
    // The search for cycles serves here only to visit everybody whom the thread waits for.
    rules::find_cycles(std::iter::once(host_threads::current()), visit, |_| ());
    full.sort_unstable_by_key(|wait| wait.channel.address());
    full.dedup_by_key(|wait| wait.channel.address());
    full
}

/// Growths by one thread that follow each other closely, and so are taken to be of the same
/// channels.
#[derive(Clone, Copy)]
struct GrowthSeries {
    latest_at: Nanos,
    /// The program's resident memory, and the channels' room, before the first of them.
    first_resident: u64,
    first_room: u64,
}

/// The tokens that channels with this much room between them may gain, within `UNUSED_BYTES`. What
/// a token owns cannot be seen, so its price is taken from how the program has grown in this
/// series.
fn affordable_tokens(room: u64) -> u64 {
    thread_local! {
        static SERIES: Cell<Option<GrowthSeries>> = const { Cell::new(None) };
    }
    let (now, resident) = (clock::now(), MemoryUse::read().map_or(0, |used| used.resident));
    let goes_on =
        |it: &GrowthSeries| now - it.latest_at < UNUSED_SERIES_GAP && it.first_room <= room;
    let series = match SERIES.get().filter(goes_on) {
        Some(series) => GrowthSeries { latest_at: now, ..series },
        None => GrowthSeries { latest_at: now, first_resident: resident, first_room: room },
    };
    SERIES.set(Some(series));
    let bytes_gained = resident.saturating_sub(series.first_resident);
    let price = bytes_gained.checked_div(room - series.first_room).unwrap_or(0).max(1);
    UNUSED_BYTES.saturating_sub(bytes_gained) / price
}

/// Whether a full channel in a cycle through this thread is not to grow yet.
///
/// A thread that waits behind its own unused `Receiver` can go on only if the channel grows. So
/// past the bounds it still does, but it says why and grows only rarely.
pub(super) fn is_held_for_now(wait: &Wait) -> bool {
    thread_local! {
        /// The room of the channel that this thread last held, and since when.
        static HELD: Cell<(u64, Nanos)> = const { Cell::new((0, 0)) };
    }
    let is_past_bounds = wait.channel.kind.is_owning()
        && has_unused_receiver(wait)
        && spare::taken_in_growing(wait) >= UNUSED_BYTES
        && wait.room >= UNUSED_TOKENS;
    if !is_past_bounds {
        return false;
    }
    warn_once(wait, "nobody has used its `Receiver` yet, and from now on it grows only slowly");
    let (now, (room, since)) = (clock::now(), HELD.get());
    // Each size is held once, so several channels that are full together grow together.
    if room != wait.room {
        HELD.set((wait.room, now));
        return true;
    }
    now - since < OVERDUE_GROWTH_PERIOD
}
