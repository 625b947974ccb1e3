//! Folds the stretches of a chain in which definitions repeat.

use super::Member;
use super::flow::Flow;
use super::fold::{ShapeGroup, definition, group_of};
use super::policy::SHORTEST_SERIES;
use crate::memory::sorted_set;
use std::collections::HashMap;

/// Each of `groups` must have one definition.
pub(super) fn fold(members: &[Member], flow: &Flow, groups: Vec<ShapeGroup>) -> Vec<ShapeGroup> {
    let kind = |group: usize| definition(members[groups[group].members[0]].entry.label.info);
    let joined = |stretch: &[usize]| ShapeGroup {
        members: stretch.iter().flat_map(|&group| &groups[group].members).copied().collect(),
        ..groups[stretch[0]]
    };
    let mut folded = Vec::new();
    for chain in chains(flow, &groups) {
        let mut counts = HashMap::<_, usize>::new();
        chain.iter().for_each(|&group| *counts.entry(kind(group)).or_default() += 1);
        let repeats = |group: &usize| counts[&kind(*group)] > 1;
        for stretch in chain.chunk_by(|one, other| repeats(one) && repeats(other)) {
            let size = if stretch.len() < SHORTEST_SERIES { 1 } else { stretch.len() };
            folded.extend(stretch.chunks(size).map(joined));
        }
    }
    folded
}

/// Puts every group in one chain. Along a chain, each group writes only to the next, and is its
/// only writer.
fn chains(flow: &Flow, groups: &[ShapeGroup]) -> Vec<Vec<usize>> {
    let (count, group_of) = (groups.len(), group_of(groups, flow.layers.len()));
    let edges = flow.edges.iter().map(|&(writer, reader)| (group_of[writer], group_of[reader]));
    let edges = sorted_set(edges.filter(|(from, to)| from != to).collect());
    let (mut readers, mut writers) = (vec![0; count], vec![0; count]);
    for &(from, to) in &edges {
        readers[from] += 1;
        writers[to] += 1;
    }
    let (mut next, mut is_first) = (vec![None; count], vec![true; count]);
    let setting = |group: usize| (groups[group].within, groups[group].mark);
    for (from, to) in edges {
        if readers[from] == 1 && writers[to] == 1 && setting(from) == setting(to) {
            (next[from], is_first[to]) = (Some(to), false);
        }
    }
    let mut is_taken = vec![false; count];
    // A ring has no first group, so it is met only on the second round.
    let starts = (0..count).filter(|&group| is_first[group]).chain(0..count);
    let chain = |start| -> Vec<_> {
        let onwards = std::iter::successors(Some(start), |&group| next[group]);
        onwards.take_while(|&group| !std::mem::replace(&mut is_taken[group], true)).collect()
    };
    starts.map(chain).filter(|chain| !chain.is_empty()).collect()
}
