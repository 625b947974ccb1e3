//! Strongly connected groups of processes that nobody reads, on whichever machines.

use super::graph::ClusterGraph;
use super::survey::{Holder, OwnerReport};
use crate::monitor::machines;

/// The groups that can all be stopped, and have lost every reader outside themselves. One
/// that may have effects is left alone if its readers were gone from the start.
pub(super) fn unread(graph: &ClusterGraph) -> Vec<Vec<usize>> {
    if !graph.vertices.iter().any(|(_, report)| report.has_dead_end) {
        return Vec::new();
    }
    let readers = |vertex: usize| {
        let outputs = graph.report(vertex).outputs.iter();
        outputs.map(move |output| graph.follow(vertex, output.reader, true))
    };
    let mut groups = machines::cycles(graph.vertices.len(), |vertex| readers(vertex).flatten());
    groups.retain(|members| {
        let is_member = |it: Option<usize>| it.is_some_and(|it| members.binary_search(&it).is_ok());
        let any = |has: fn(&OwnerReport) -> bool| members.iter().any(|&it| has(graph.report(it)));
        (any(|it| it.has_lost_reader)
            || any(|it| it.has_dead_end) && !any(|it| it.may_have_effects))
            && members.iter().all(|&it| graph.report(it).is_stoppable && readers(it).all(is_member))
    });
    groups
}

/// The crossings between the members of a group.
pub(super) fn crossings(graph: &ClusterGraph, members: &[usize]) -> Vec<u32> {
    let outputs = members.iter().flat_map(|&member| &graph.report(member).outputs);
    let number = |holder| if let Holder::Crossing(number) = holder { Some(number) } else { None };
    outputs.filter_map(|output| number(output.reader)).collect()
}
