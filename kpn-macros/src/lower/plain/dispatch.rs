//! Finds which children of a frame need a test of the counter.
//!
//! Regions with work are numbered in source order. Rust has no `goto`, so a jump forward sets the
//! counter to its target's number and leaves its own region. Each region or frame that it must pass
//! over stands under `if counter <= its last number`. One that no jump passes over needs no test.

use super::graph::{Child, Graph};
use super::plan::{Jump, Plan};
use std::collections::HashSet;
use std::ops::RangeInclusive;

/// The counter's values for the regions in `child`, if any there has work.
pub fn numbers(graph: &Graph, plan: &Plan, child: Child) -> Option<RangeInclusive<usize>> {
    match child {
        Child::Region(region) => plan.number.get(&region).map(|number| *number..=*number),
        Child::Frame(frame) => {
            let children = graph.frames[frame].children.iter();
            let mut ranges = children.filter_map(|child| numbers(graph, plan, *child));
            let first = ranges.next()?;
            Some(*first.start()..=*ranges.next_back().unwrap_or(first).end())
        }
    }
}

/// The children of `frame` that are written out.
pub fn children(
    graph: &Graph,
    plan: &Plan,
    frame: usize,
    jumps_taken: &HashSet<Jump>,
) -> Vec<Child> {
    let mut children = graph.frames[frame].children.clone();
    children.retain(|child| numbers(graph, plan, *child).is_some());
    // The region that ends the process is left out after a loop that no jump leaves.
    if let [.., Child::Frame(endless), last @ Child::Region(_)] = children[..]
        && let Some(end) = numbers(graph, plan, last).filter(|_| frame == 0)
        && jumps_taken.contains(&Jump::Again(endless))
        && !jumps_taken.contains(&Jump::Past(Child::Frame(endless)))
        && !jumps(graph, plan).any(|(_, to)| end.contains(&to))
    {
        children.pop();
    }
    children
}

/// The children that stand under a test.
pub fn tested(graph: &Graph, plan: &Plan, jumps_taken: &HashSet<Jump>) -> HashSet<Child> {
    let (jumps, mut tested) = (Vec::from_iter(jumps(graph, plan)), HashSet::new());
    for frame in 0..graph.frames.len() {
        let Some(whole) = numbers(graph, plan, Child::Frame(frame)) else { continue };
        for child in children(graph, plan, frame, jumps_taken).into_iter().rev().skip(1) {
            let Some(own) = numbers(graph, plan, child) else { continue };
            let passes = |(from, to): &(Option<usize>, usize)| {
                let lands_later_in_frame = to > own.end() && to <= whole.end();
                let starts_here_or_later =
                    from.is_some_and(|from| (*own.start()..*to).contains(&from));
                lands_later_in_frame && !starts_here_or_later
            };
            // If nothing jumps to the child's end, rustc would call what follows unreachable.
            if jumps.iter().any(passes) || !jumps_taken.contains(&Jump::Past(child)) {
                tested.insert(child);
            }
        }
    }
    tested
}

/// The counter's value before and after each jump. There is none before the start of a step.
fn jumps(graph: &Graph, plan: &Plan) -> impl Iterator<Item = (Option<usize>, usize)> {
    let number = |region: usize| plan.number[&plan.jump_target[region]];
    let entries = graph.points.values().copied().chain([0]).map(move |it| (None, number(it)));
    let exits = graph.exits.iter().zip(&plan.routes);
    let taken = exits.filter(|(exit, route)| route.is_some() && !exit.suspends);
    entries.chain(taken.map(move |(exit, _)| (Some(number(exit.from)), number(exit.to))))
}
