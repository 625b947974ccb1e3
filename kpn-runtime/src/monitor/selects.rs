//! Cycles of waits that pass through a `select`.
//!
//! A process in a `select` waits for the writers of several inputs, and any one of them frees it. So
//! a component of the graph of waits is stuck only if it has no *way out*: no `after`, and no awaited
//! writer outside it. One without a way out gets the usual rules.
//!
//! One with a way out is no deadlock. But the way out may never be taken, or may only lead back to
//! the same wait, so a full channel there must still grow. On the other hand a guard may be holding
//! that channel's writer back on purpose, as a rate limiter's does. The two look alike at any one
//! moment, and differ only in that the limiter reads now and then. So such a channel grows once its
//! reader has stood still for a time that is in proportion to its room, and never fails the network.

use super::hosts::grow_within_spare;
use super::policy::standstill_before_growth;
use super::waits::{Wait, WaitKind, smallest_full};
use crate::channel::{Owner, Side};
use crate::memory::{Pool, PoolArc, PoolVec, collect, sort_by_key};
use crate::network::selecting::Standstill;
use crate::network::{Node, registry};
use crate::process::SelectWait;
use crate::sync::clock::{self, Nanos};

/// The waits of a process whose sign shows `shown`; `None` unless all of them hold.
pub(super) fn waits_of(node: &Node, shown: SelectWait) -> Option<PoolVec<Wait>> {
    let kind = if shown.deadline.is_some() { WaitKind::TimedSelect } else { WaitKind::Select };
    let inputs = node.ends().filter(|(_, side)| *side == Side::Reading);
    let waits =
        inputs.filter_map(|(channel, side)| Wait::at(channel, side, Owner::Process(node.id)));
    let waits = collect(waits.map(|wait| Wait { kind, ..wait }));
    (waits.len() == shown.inputs as usize).then_some(waits)
}

/// For the process's own thread: whether no input that its `select` waits for has moved.
pub(crate) fn is_still_selecting(node: &Node) -> bool {
    node.select_wait().is_some_and(|shown| waits_of(node, shown).is_some())
}

/// Grows those full channels of a component with a way out that have stood still for long enough.
/// `selecting` is the member that has the way out. Returns whether any grew.
pub(super) fn grow_if_overdue(selecting: Owner, waits: &[Wait]) -> bool {
    let Some(node) = registry::node(selecting) else { return false };
    let Some(shared) = node.selecting() else { return false };
    let full = collect(waits.iter().filter(|wait| wait.side == Side::Writing));
    if full.is_empty() {
        return false;
    }
    let (now, known) = (clock::now(), shared.full_channels.get());
    let known = known.as_deref().map_or(&[][..], |known| &known[..]);
    let (mut seen, mut overdue) = (PoolVec::new_in(Pool), PoolVec::new_in(Pool));
    let mut next_due = Nanos::MAX;
    for wait in full {
        let place = (wait.channel.identity(), wait.channel.consumed());
        let found = known.binary_search_by_key(&place, |standstill| standstill.place);
        let since = found.map_or(now, |index| known[index].since);
        seen.push(Standstill { place, since });
        match since.saturating_add(wait.standstill_before_growth()) {
            due if due <= now => overdue.push(wait.clone()),
            due => next_due = next_due.min(due),
        }
    }
    sort_by_key(&mut seen, |standstill| standstill.place);
    shared.full_channels.swap(Some(PoolArc::new(seen)));
    // Nothing else may run until then, so an alarm has the next pass made.
    if next_due != Nanos::MAX && node.wake_by(next_due).is_err() {
        node.network.runtime.monitor.note_waits();
    }
    grow_within_spare(&smallest_full(&overdue))
}

impl Wait {
    /// For a full channel in a cycle that has a way out.
    pub(crate) fn standstill_before_growth(&self) -> Nanos {
        standstill_before_growth(
            self.room,
            self.channel.kind.is_owning(),
            self.channel.kind.weight(),
        )
    }
}
