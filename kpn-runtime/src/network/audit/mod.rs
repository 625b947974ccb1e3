//! Looks at the graph while it runs: for cycles of waits, and for groups that nobody reads.
//!
//! Any thread may audit, at any time and beside others. It stops nobody, so it acts only on facts
//! that stay true once they are: stream positions only rise, and a reader that is gone stays gone.

mod deadlock;
mod graph;
mod groups;
mod growth;
mod hosts;
mod waits;

pub(crate) use hosts::{UNUSED_PERIOD, grow_for_thread, grow_for_unused_receivers};
pub(crate) use waits::awaited_process;

use super::{Hub, Post};
use crate::reclaim::PanicScope;
use crate::sync::clock::{self, MICROSECOND, MILLISECOND, Nanos};
use crate::sync::{AcqRel, AtomicBool, AtomicU64, Relaxed, SeqCst, fence, freeze_point};

/// After this, others take it that an auditor has frozen.
const LEASE: Nanos = 50 * MILLISECOND;

/// What a runtime's next audit must look at, and when it is due.
#[derive(Default)]
pub(crate) struct Agenda {
    has_waits: AtomicBool,
    has_changes: AtomicBool,
    /// Whether some process may have lost some of its readers.
    has_dead_ends: AtomicBool,
    /// When the last audit ended, and how long it took; 0 if it changed something.
    ended_at: AtomicU64,
    cost: AtomicU64,
    /// When a deadlock that is still draining was first seen, or 0.
    stuck_since: AtomicU64,
    count: AtomicU64,
}

/// Pairs with the fence in `lower`: an auditor that has lowered the flag unseen sees the cause.
fn raise(flag: &AtomicBool) {
    fence(SeqCst);
    if !flag.load(Relaxed) {
        flag.store(true, SeqCst);
    }
}

fn lower(flag: &AtomicBool) -> bool {
    let was_raised = flag.swap(false, AcqRel);
    fence(SeqCst);
    was_raised
}

impl Agenda {
    pub(crate) fn note_waits(&self) {
        raise(&self.has_waits);
    }

    /// A process has begun or ended.
    pub(crate) fn note_change(&self) {
        raise(&self.has_changes);
    }

    pub(crate) fn note_dead_end(&self) {
        raise(&self.has_dead_ends);
        raise(&self.has_changes);
    }

    pub(crate) fn is_pending(&self) -> bool {
        self.has_waits.load(Relaxed)
            || self.has_changes.load(Relaxed) && self.has_dead_ends.load(Relaxed)
    }

    /// Changes whenever processes have run.
    pub(crate) fn audits(&self) -> u64 {
        self.count.load(Relaxed)
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Urgency {
    /// The thread has other work, and gives at most 1% of its time.
    Busy,
    Idle,
}

/// Returns whether anything was grown, woken, stopped or failed.
pub(crate) fn if_due(post: Post<'_>, hub: &Hub, urgency: Urgency) -> bool {
    let agenda = &hub.agenda;
    let (ended_at, cost) = (agenda.ended_at.load(Relaxed), agenda.cost.load(Relaxed));
    if !agenda.is_pending() && agenda.stuck_since.load(Relaxed) == 0 {
        return false;
    }
    let pause = match urgency {
        _ if !agenda.is_pending() => 400 * cost + 20 * MILLISECOND,
        Urgency::Busy => 100 * cost + 200 * MICROSECOND,
        Urgency::Idle => (8 * cost).saturating_sub(800 * MICROSECOND),
    };
    let start = clock::now();
    if start < ended_at + pause
        || agenda.ended_at.compare_exchange(ended_at, start + LEASE, Relaxed, Relaxed).is_err()
    {
        return false;
    }
    let (_scope, mut acted) = (PanicScope::enter(), false);
    if lower(&agenda.has_changes) && lower(&agenda.has_dead_ends) {
        acted |= groups::stop_unread(post, hub);
    }
    lower(&agenda.has_waits);
    freeze_point!("audit: begun");
    acted |= waits::break_cycles(post, hub);
    let end = clock::now();
    // One slow audit may only mean that the thread lost its core.
    let believed = (end - start).min(8 * cost + 200 * MICROSECOND);
    agenda.cost.store(if acted { believed / 16 } else { believed }, Relaxed);
    agenda.ended_at.store(end, Relaxed);
    agenda.count.fetch_add(1, Relaxed);
    acted
}
