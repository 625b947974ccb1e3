//! Which groups of processes are stopped because nobody reads them.
//!
//! A process that is in no cycle sees for itself that its readers are gone. But in a cycle every
//! member still has a reader, which is the next member. So the monitor looks for the cycles that
//! have no reader outside themselves, and asks of each what a single process asks of itself.

use super::components::find_cycles;
use super::graph::ProcessGraph;
use crate::memory::PoolVec;
use crate::network::StopFacts;

/// Calls `each` with the members, sorted, of every such group at or downstream of `starts`.
pub(crate) fn unread_groups<G: ProcessGraph>(
    graph: &G,
    starts: impl Iterator<Item = G::Vertex>,
    mut each: impl FnMut(&[G::Vertex]),
) {
    let readers = |vertex, edges: &mut PoolVec<_>| graph.readers(vertex, |it| edges.extend(it));
    find_cycles(starts, readers, |members| {
        if is_unread(graph, members) {
            each(members);
        }
    });
}

/// Whether the group of these members, which are sorted, is to be stopped.
pub(crate) fn is_unread<G: ProcessGraph>(graph: &G, members: &[G::Vertex]) -> bool {
    let mut group = None::<StopFacts>;
    for &member in members {
        let Some(facts) = graph.stop_facts(member) else { return false };
        let mut is_read_outside = false;
        graph.readers(member, |reader| {
            is_read_outside |= reader.is_none_or(|it| members.binary_search(&it).is_err());
        });
        if is_read_outside {
            return false;
        }
        group = Some(group.map_or(facts, |group| group.join(facts)));
    }
    group.is_some_and(StopFacts::calls_for_stop)
}
