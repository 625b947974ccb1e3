//! Stops a strongly connected group of processes once every channel that leaves it is unread.
//! A process that is in no cycle sees to that itself.

use super::components;
use crate::channel::Owner;
use crate::memory::{PoolVec, collect};
use crate::network::{Group, RuntimeShared, SchedulerHandle, registry};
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

/// Stops the unread groups that can be reached from these processes.
pub(super) fn stop_from(
    scheduler: SchedulerHandle<'_>,
    starts: impl Iterator<Item = Owner>,
) -> bool {
    let readers = |owner, edges: &mut PoolVec<Owner>| {
        if let Some(node) = registry::node(owner).filter(|node| !node.is_stopped()) {
            edges.extend(
                node.outputs().filter(|link| !link.channel.is_unread()).map(|link| link.peer()),
            );
        }
    };
    let mut stopped = false;
    components::cycles(starts, readers, |members| {
        // Twice: the second look shows that the members were the same when the first one ended.
        if is_unread(members) && is_unread(members) {
            let ids = || members.iter().filter_map(|member| member.process());
            freeze_point!("monitor: group found");
            Group::mark(&Group::new(collect(ids())));
            ids().for_each(|id| scheduler.wake_process(id.slot));
            stopped = true;
        }
    });
    stopped
}

/// Whether these processes can all be stopped, and have lost every reader outside themselves. A
/// group that never had one runs for its own sake, and is left alone.
fn is_unread(members: &[Owner]) -> bool {
    let (mut has_exit, mut has_lost_reader, mut may_have_effects) = (false, false, false);
    for &member in members {
        let Some(node) = registry::node(member).filter(|node| node.is_stoppable()) else {
            return false;
        };
        may_have_effects |= node.may_have_effects();
        for link in node.outputs() {
            if link.channel.endpoint(link.side).owner() != member {
                return false;
            } else if link.channel.is_unread() {
                has_exit = true;
                has_lost_reader |= !link.channel.is_discarding();
            } else if members.binary_search(&link.peer()).is_err() {
                return false;
            }
        }
    }
    has_lost_reader || has_exit && !may_have_effects
}
