//! Times the full channels of a cycle that a `select` could leave, and grows those that have stood
//! still for long enough.
//!
//! A pass remembers nothing for the next. So since when each channel has stood still is kept with
//! the process whose `select` is the way out.

use super::growth;
use super::rules::{self, GrowthCause};
use super::waits::Wait;
use crate::channel::Owner;
use crate::memory::{Pool, PoolArc, PoolVec};
use crate::network::selecting::Standstill;
use crate::network::{SchedulerHandle, registry};
use crate::sync::clock;

/// `selecting` is the member that has the way out. Returns whether any channel grew.
pub(super) fn grow_if_overdue(selecting: Owner, waits: &[Wait]) -> bool {
    let Some(node) = registry::node(selecting) else { return false };
    let Some(shared) = node.selecting() else { return false };
    let (now, known) = (clock::now(), shared.full_channels.get());
    let known = known.as_deref().map_or(&[][..], |known| &known[..]);
    let mut seen = PoolVec::new_in(Pool);
    let (overdue, next_due) = rules::overdue(waits, now, |wait| {
        // If its reader has moved, the channel has another place, and its time starts again.
        let place = (wait.channel.identity(), wait.channel.consumed());
        let found = known.binary_search_by_key(&place, |standstill| standstill.place);
        let since = found.map_or(now, |index| known[index].since);
        seen.push(Standstill { place, since });
        since.saturating_add(wait.patience())
    });
    if seen.is_empty() {
        return false;
    }
    seen.sort_unstable_by_key(|standstill| standstill.place);
    shared.full_channels.swap(Some(PoolArc::new(seen)));
    // Nothing else may run until then, so an alarm has the next pass made. If there can be no
    // alarm, passes go on being made.
    if next_due.is_some_and(|due| node.wake_by(due).is_err()) {
        node.network.runtime.monitor.note_waits();
    }
    growth::grow(SchedulerHandle::remote(None), GrowthCause::DoubtfulCycle, &overdue)
}
