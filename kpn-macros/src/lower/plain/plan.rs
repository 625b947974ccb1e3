//! Decides where each variable is at each moment, in its slot or in a local, and what each exit has
//! to do to keep that so.

use super::graph::{Child, Graph, Region};
use super::sets::without;
use crate::scopes::spelling;
use fixedbitset::FixedBitSet;
use std::collections::{HashMap, HashSet};

pub struct Plan {
    /// For each region, the variables that are needed from its start.
    pub live: Vec<FixedBitSet>,
    /// For each region, the one that does its work: itself, unless it only jumps.
    pub jump_target: Vec<usize>,
    /// For each region, the names that it declares again.
    pub rebound: Vec<FixedBitSet>,
    /// For each frame, the variables that are taken before it.
    pub resident: Vec<FixedBitSet>,
    /// The variables that have a slot.
    pub slotted: FixedBitSet,
    /// Those whose slot is part of the state.
    pub saved: FixedBitSet,
    /// For each region that has work, its value of the counter.
    pub number: HashMap<usize, usize>,
    /// For each exit that can be reached, its first jump.
    pub routes: Vec<Option<Jump>>,
    pub cleanups: Vec<Cleanup>,
    /// For each frame, the variables that one child can hand straight to a later one. They
    /// pass through a local and not through the state, which would cost stores to memory.
    pub handed: Vec<FixedBitSet>,
}

/// Where control goes next on its way out of a region.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Jump {
    Cleanup(usize),
    /// To the end of a region or frame, and on to the tests that follow it.
    Past(Child),
    /// To the top of a frame.
    Again(usize),
    Suspend,
}

/// Code that runs on the way out of a region, just before some variables go out of scope, to put
/// them back in their slots.
///
/// It cannot run at the exit itself, where they may still be borrowed. So the exit breaks out of a
/// labelled block, and the cleanup follows that block. Exits with the same work left share their
/// cleanups, which keeps the size of the expansion in proportion to the body's.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Cleanup {
    pub after: Declarations,
    /// The variables that it puts back.
    pub kept: Vec<usize>,
    /// Those of them that are handed over within this frame.
    pub handed: Option<(usize, Vec<usize>)>,
    /// Variables that were left in their slots and are no longer needed.
    pub dropped: Vec<usize>,
    pub then: Jump,
}

/// The declarations that a cleanup follows, and whose variables it puts back.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Declarations {
    /// After a frame's residents.
    Frame(usize),
    /// After one of the groups of names that a region declares again.
    Region(usize, usize),
    Site(usize),
}

impl Plan {
    pub fn new(graph: &Graph) -> Plan {
        let live = liveness(graph);
        let jump_target: Vec<_> =
            (0..graph.regions.len()).map(|it| jump_target(graph, &live, it)).collect();
        let working = graph.order.iter().copied().filter(|region| jump_target[*region] == *region);
        let number = working.zip(0..).collect();
        let (slotted, saved) = Default::default();
        let (rebound, resident, routes, cleanups) = Default::default();
        let mut plan = Plan {
            live,
            jump_target,
            rebound,
            resident,
            slotted,
            saved,
            number,
            routes,
            cleanups,
            handed: vec![FixedBitSet::default(); graph.frames.len()],
        };
        plan.place_variables(graph);
        let mut known = HashMap::new();
        plan.routes =
            (0..graph.exits.len()).map(|exit| plan.route(graph, exit, &mut known)).collect();
        plan
    }

    /// Decides which variables are resident in a frame, and which are declared again by each
    /// region.
    fn place_variables(&mut self, graph: &Graph) {
        let variables = graph.select(|name| name.variable().is_some());
        // Making a variable resident moves its declaration up. A macro that is defined again in
        // each region, or a function that is repeated there, could then see or hide another
        // variable.
        let pinned = graph.select(|name| graph.repeated_words.contains(&spelling(&name.ident)));
        let movable = without(&variables, &pinned);
        let mut mentioned = Vec::from_iter(graph.regions.iter().map(|it| it.mentioned.clone()));
        for hint in graph.hints.iter().filter(|hint| hint.is_needed) {
            mentioned[hint.region].union_with(&hint.mentioned);
        }

        // For each frame: what is live in all of its regions, and what any of them mentions.
        let mut always_live = vec![movable; graph.frames.len()];
        let mut used = vec![FixedBitSet::new(); graph.frames.len()];
        for &region in self.number.keys() {
            for frame in graph.frames_around(region) {
                always_live[frame].intersect_with(&self.live[region]);
                used[frame].union_with(&mentioned[region]);
            }
        }
        // For each frame, its residents and those of the frames around it. A parent comes first.
        let mut in_locals: Vec<FixedBitSet> = Vec::new();
        for (id, frame) in graph.frames.iter().enumerate() {
            let outer = frame.parent.map(|parent| in_locals[parent].clone()).unwrap_or_default();
            let own = without(&(&always_live[id] & &used[id]), &outer);
            in_locals.push(&outer | &own);
            self.resident.push(own);
        }

        for (id, region) in graph.regions.iter().enumerate() {
            let from_elsewhere = without(&mentioned[id], &region.declared);
            let rebound = without(&from_elsewhere, &in_locals[region.frame]);
            self.slotted.union_with(&(&rebound & &variables));
            self.slotted.union_with(&self.live[id]);
            self.rebound.push(rebound);
        }
        let waits = graph.exits.iter().filter(|exit| exit.suspends && exit.assigned.is_some());
        for exit in waits {
            self.saved.union_with(&self.live[exit.to]);
        }
        // The process holds its arguments before its first step.
        self.saved.union_with(&graph.select(|name| name.home.is_none()));
        self.slotted.union_with(&self.saved);
    }

    /// The names that a region declares again, in groups within which none hides another.
    pub fn groups(&self, graph: &Graph, region: usize) -> Vec<Vec<usize>> {
        let (mut groups, mut seen) = (vec![Vec::new()], HashSet::new());
        for id in self.rebound[region].ones() {
            let name = &graph.names[id];
            // The slice of a window borrows its buffer, so it must end before that is put back.
            if !seen.insert(spelling(&name.ident)) || name.variable().is_none() {
                groups.push(Vec::new());
            }
            groups.last_mut().expect("never empty").push(id);
        }
        groups
    }

    /// The first jump of an exit, or `None` if the exit is never taken. Adds the cleanups that it
    /// passes through, unless they are `known` already.
    fn route(
        &mut self,
        graph: &Graph,
        exit: usize,
        known: &mut HashMap<Cleanup, usize>,
    ) -> Option<Jump> {
        let exit = &graph.exits[exit];
        let (from, to) = (exit.from, self.jump_target[exit.to]);
        let is_skipped = self.jump_target[from] != from;
        if exit.assigned.is_none() || is_skipped {
            return None;
        }
        // The frames that the exit leaves, and the innermost one that it stays in. To suspend, it
        // leaves them all.
        let around_target: Vec<_> = graph.frames_around(to).filter(|_| !exit.suspends).collect();
        let left: Vec<_> =
            graph.frames_around(from).take_while(|it| !around_target.contains(it)).collect();
        let common = graph.frames_around(from).nth(left.len());
        let mut next = match common {
            None => Jump::Suspend,
            Some(common) if self.number[&to] <= self.number[&from] => Jump::Again(common),
            Some(_) => Jump::Past(left.last().map_or(Child::Region(from), |it| Child::Frame(*it))),
        };

        // A jump forward in a loop hands its target the saved variables that it is about to take.
        let is_forward = matches!(next, Jump::Past(_));
        let handover = common.filter(|frame| is_forward && *frame != 0).map(|common| {
            let entered = graph.frames_around(to).take_while(|frame| *frame != common).last();
            let taken = entered.map_or(&self.rebound[to], |frame| &self.resident[frame]);
            (common, taken & &self.saved)
        });

        // What to put back after each place that declares variables, outermost first.
        let needed = &self.live[to];
        let mut work: Vec<(Declarations, Vec<usize>)> = Vec::new();
        for frame in left.into_iter().rev() {
            work.push((
                Declarations::Frame(frame),
                self.resident[frame].intersection(needed).collect(),
            ));
        }
        for (index, mut group) in self.groups(graph, from).into_iter().enumerate() {
            group.retain(|id| needed.contains(*id));
            work.push((Declarations::Region(from, index), group));
        }
        work.extend(kept_at_sites(graph, &(&graph.regions[from].declared & needed)));

        // The variables that stayed in their slots, and that the target does not need.
        let mut idle = without(&self.live[from], needed);
        idle.difference_with(&self.rebound[from]);
        graph.frames_around(from).for_each(|frame| idle.difference_with(&self.resident[frame]));

        // The chain is built from its end, so the innermost cleanup is the exit's first jump.
        for (after, kept) in work {
            let is_top = after == Declarations::Region(from, 0);
            let dropped = if is_top { idle.ones().collect() } else { Vec::new() };
            if kept.is_empty() && dropped.is_empty() {
                continue;
            }
            let handed = handover.as_ref().map(|(frame, taken)| {
                let handed: Vec<_> =
                    kept.iter().copied().filter(|id| taken.contains(*id)).collect();
                self.handed[*frame].extend(handed.iter().copied());
                (*frame, handed)
            });
            let cleanup = Cleanup { after, kept, handed, dropped, then: next };
            let id = known.entry(cleanup).or_insert_with_key(|cleanup| {
                self.cleanups.push(cleanup.clone());
                self.cleanups.len() - 1
            });
            next = Jump::Cleanup(*id);
        }
        Some(next)
    }
}

/// Groups `variables` by the sites that declare them. Declarations in a row that are all kept share
/// the last one's site, so that many of them nest the code no deeper than one.
fn kept_at_sites(graph: &Graph, variables: &FixedBitSet) -> Vec<(Declarations, Vec<usize>)> {
    let mut sites: Vec<usize> = variables.ones().filter_map(|id| graph.names[id].site).collect();
    sites.dedup();
    let (mut work, mut spellings): (Vec<(Declarations, Vec<usize>)>, _) =
        (Vec::new(), HashSet::new());
    for id in sites {
        let site = &graph.sites[id];
        let own: Vec<_> = site.names.iter().map(|it| spelling(&graph.names[*it].ident)).collect();
        let may_share = site.names.iter().all(|it| variables.contains(*it))
            && !own.iter().any(|it| spellings.contains(it));
        let shared = work
            .pop_if(|(last, _)| may_share && Some(*last) == site.follows.map(Declarations::Site));
        let mut kept = shared.map(|(_, kept)| kept).unwrap_or_default();
        if kept.is_empty() {
            spellings.clear();
        }
        spellings.extend(own);
        kept.extend(site.names.iter().filter(|it| variables.contains(**it)));
        work.push((Declarations::Site(id), kept));
    }
    work
}

/// For each region, the variables that some path from its start reads before it assigns them.
fn liveness(graph: &Graph) -> Vec<FixedBitSet> {
    let variables = graph.select(|name| name.variable().is_some());
    let read_first = |region: &Region| without(&(&region.read & &variables), &region.declared);
    let mut live = Vec::from_iter(graph.regions.iter().map(read_first));
    for (id, guard) in graph.names.iter().enumerate().filter(|(_, name)| name.is_guard()) {
        graph.order[guard.scope.clone()]
            .iter()
            .for_each(|region| live[*region].grow_and_insert(id));
    }
    propagate(graph, &mut live);

    // Moving an array in and out of its slot at each turn of a loop would be slow. If one is live
    // at the top of a frame, it can stay so throughout, and then it is resident.
    let arrays = graph.select(|name| name.variable().is_some_and(|it| it.is_array));
    for &region in &graph.order {
        for frame in graph.frames_around(region) {
            if let Some(Child::Region(top)) = graph.frames[frame].children.first() {
                let kept = &live[*top] & &arrays;
                live[region].union_with(&kept);
            }
        }
    }
    propagate(graph, &mut live);
    live
}

/// Carries what each region needs back to the regions that jump to it, until nothing changes.
fn propagate(graph: &Graph, live: &mut [FixedBitSet]) {
    let mut grew = true;
    while std::mem::take(&mut grew) {
        for &region in graph.order.iter().rev() {
            for exit in graph.regions[region].exits.iter().map(|exit| &graph.exits[*exit]) {
                let Some(assigned) = &exit.assigned else { continue };
                let mut needed = without(&live[exit.to], assigned);
                needed.difference_with(&graph.regions[region].declared);
                grew |= !needed.is_subset(&live[region]);
                live[region].union_with(&needed);
            }
        }
    }
}

/// The region that a jump to `start` can go to at once, past those that only jump on and drop
/// nothing.
fn jump_target(graph: &Graph, live: &[FixedBitSet], start: usize) -> usize {
    let mut region = start;
    for _ in 0..graph.regions.len() {
        let it = &graph.regions[region];
        match it.only_exit.map(|exit| graph.exits[exit].to) {
            Some(to)
                if graph.frames[it.frame].items.is_empty() && live[region].is_subset(&live[to]) =>
            {
                region = to
            }
            _ => return region,
        }
    }
    start
}
