//! Stops the cycles of this machine's processes that nobody reads.

use super::local::LocalGraph;
use super::rules;
use crate::channel::Owner;
use crate::memory::collect;
use crate::network::{Group, RuntimeShared, SchedulerHandle};
use crate::sync::{SeqCst, freeze_point};

/// Returns whether a group was stopped.
pub(super) fn stop_unread(scheduler: SchedulerHandle<'_>, runtime: &RuntimeShared) -> bool {
    let nodes = runtime.living().filter_map(|(_, slot, _)| slot.node.get());
    let mut starts =
        nodes.filter(|node| node.has_dead_end()).map(|node| Owner::Process(node.id)).peekable();
    // While any process has a dead end, a later change may leave its group unread.
    if starts.peek().is_some() {
        runtime.monitor.has_dead_ends.store(true, SeqCst);
    }
    stop_from(scheduler, starts)
}

/// Stops the unread groups that can be reached from these processes. Returns whether there were
/// any.
pub(super) fn stop_from(
    scheduler: SchedulerHandle<'_>,
    starts: impl Iterator<Item = Owner>,
) -> bool {
    let mut has_stopped = false;
    rules::unread_groups(&LocalGraph, starts, |members| {
        // The members were looked at one after another, and one may have reconfigured meanwhile. A
        // second look shows that they were all still there when the first one ended.
        if rules::is_unread(&LocalGraph, members) {
            freeze_point!("monitor: group found");
            stop(scheduler, members);
            has_stopped = true;
        }
    });
    has_stopped
}

pub(crate) fn stop(scheduler: SchedulerHandle<'_>, members: &[Owner]) {
    let ids = || members.iter().filter_map(|member| member.process());
    Group::mark(&Group::new(collect(ids())));
    ids().for_each(|id| scheduler.wake_process(id.slot));
}
