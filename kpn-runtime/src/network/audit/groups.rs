//! Stops a strongly connected group of processes once every channel that leaves it is unread.
//! A process that is in no cycle sees to that itself.

use super::graph;
use crate::channel::Party;
use crate::network::node::Group;
use crate::network::{Hub, Post, registry};
use crate::reclaim::{PoolVec, collect};
use crate::sync::{SeqCst, freeze_point};

/// Returns whether a group was stopped.
pub(super) fn stop_unread(post: Post<'_>, hub: &Hub) -> bool {
    let nodes = hub.living().filter_map(|(_, slot, _)| slot.node.get());
    let mut starts =
        nodes.filter(|node| node.has_dead_end()).map(|node| Party::Process(node.id)).peekable();
    if starts.peek().is_some() {
        hub.agenda.has_dead_ends.store(true, SeqCst);
    }
    stop_from(post, starts)
}

/// Stops the unread groups that can be reached from these processes.
pub(super) fn stop_from(post: Post<'_>, starts: impl Iterator<Item = Party>) -> bool {
    let readers = |party, edges: &mut PoolVec<Party>| {
        if let Some(node) = registry::node(party).filter(|node| !node.is_stopped()) {
            edges.extend(
                node.outputs().filter(|link| !link.channel.is_unread()).map(|link| link.peer()),
            );
        }
    };
    let mut stopped = false;
    graph::cycles(starts, readers, |members| {
        // Twice: the second look shows that the members were the same when the first one ended.
        if is_unread(members) && is_unread(members) {
            let ids = || members.iter().filter_map(|member| member.process());
            freeze_point!("audit: group found");
            Group::mark(&Group::new(collect(ids())));
            ids().for_each(|id| post.wake_process(id.slot));
            stopped = true;
        }
    });
    stopped
}

fn is_unread(members: &[Party]) -> bool {
    let mut has_exit = false;
    for &member in members {
        let Some(node) = registry::node(member).filter(|node| node.is_stoppable()) else {
            return false;
        };
        for link in node.outputs() {
            if link.channel.endpoint(link.side).party() != member {
                return false;
            } else if link.channel.is_unread() {
                has_exit = true;
            } else if members.binary_search(&link.peer()).is_err() {
                return false;
            }
        }
    }
    has_exit
}
