//! Decides where each variable is at each moment, and what each exit does.

use super::bits::Bits;
use super::graph::{Child, Graph};
use crate::scopes::spelling;
use std::collections::{HashMap, HashSet};

pub struct Plan {
    /// For each region, the variables that are needed from its start.
    pub live: Vec<Bits>,
    /// For each region, the one that does its work: itself, unless it only jumps.
    pub jump_target: Vec<usize>,
    /// For each region, the names that it declares again.
    pub rebound: Vec<Bits>,
    /// For each frame, the variables that are taken before it.
    pub resident: Vec<Bits>,
    /// The variables that have a slot.
    pub slotted: Bits,
    /// Those whose slot is part of the state.
    pub saved: Bits,
    /// For each region that has work, its value of the counter.
    pub number: HashMap<usize, usize>,
    /// For each exit that can be reached, its first jump.
    pub routes: Vec<Option<Jump>>,
    pub cleanups: Vec<Cleanup>,
    /// For each frame, the variables that one child can hand straight to a later one. They
    /// pass through a local and not through the state, which would cost stores to memory.
    pub handed: Vec<Bits>,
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

/// Code that runs on the way out, just before some variables go out of scope, to put them back in
/// their slots. It cannot run at the exit itself, where they may still be borrowed. Exits with the
/// same work left share their cleanups, which keeps the expansion linear.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Cleanup {
    pub anchor: Anchor,
    pub kept: Vec<usize>,
    /// Those of them that are handed over within this frame.
    pub handed: Option<(usize, Vec<usize>)>,
    /// Variables that were left in their slots and are no longer needed.
    pub dropped: Vec<usize>,
    pub then: Jump,
}

/// The declarations that a cleanup follows.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Anchor {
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
            handed: vec![Bits::default(); graph.frames.len()],
        };
        plan.place_variables(graph);
        let mut known = HashMap::new();
        plan.routes =
            (0..graph.exits.len()).map(|exit| plan.route(graph, exit, &mut known)).collect();
        plan
    }

    fn place_variables(&mut self, graph: &Graph) {
        let ids = || 0..graph.names.len();
        let variables: Bits = ids().filter(|id| graph.names[*id].variable().is_some()).collect();
        // A macro that is defined again must find the same variables as at first, and a function must
        // hide none.
        let is_pinned =
            |id: &usize| graph.repeated_words.contains(&spelling(&graph.names[*id].ident));
        let movable = variables.without(&ids().filter(is_pinned).collect());
        let mut mentioned: Vec<Bits> =
            graph.regions.iter().map(|it| it.mentioned.clone()).collect();
        for hint in graph.hints.iter().filter(|hint| hint.is_needed) {
            mentioned[hint.region].add(&hint.mentioned);
        }

        let mut frames = vec![(None::<Bits>, Bits::default()); graph.frames.len()];
        for &region in self.number.keys() {
            for frame in graph.frames_around(region) {
                let (always, used) = &mut frames[frame];
                *always = Some(always.as_ref().unwrap_or(&movable).and(&self.live[region]));
                used.add(&mentioned[region]);
            }
        }
        let mut around: Vec<Bits> = Vec::new();
        for (frame, (always, used)) in graph.frames.iter().zip(frames) {
            let mut outer = frame.parent.map(|parent| around[parent].clone()).unwrap_or_default();
            let own = always.unwrap_or_default().and(&used).without(&outer);
            outer.add(&own);
            around.push(outer);
            self.resident.push(own);
        }

        for ((region, mentioned), live) in graph.regions.iter().zip(mentioned).zip(&self.live) {
            let rebound = mentioned.without(&region.declared).without(&around[region.frame]);
            self.slotted.add(&rebound.and(&variables));
            self.slotted.add(live);
            self.rebound.push(rebound);
        }
        let waits = graph.exits.iter().filter(|exit| exit.suspends && exit.assigned.is_some());
        for exit in waits {
            self.saved.add(&self.live[exit.to]);
        }
        self.saved.add(&ids().filter(|id| graph.names[*id].home.is_none()).collect());
        self.slotted.add(&self.saved);
    }

    /// The names that a region declares again, in groups within which none hides another.
    pub fn groups(&self, graph: &Graph, region: usize) -> Vec<Vec<usize>> {
        let (mut groups, mut seen) = (vec![Vec::new()], HashSet::new());
        for id in self.rebound[region].iter() {
            let name = &graph.names[id];
            // The slice of a window borrows its buffer, so it must end before that is put back.
            if !seen.insert(spelling(&name.ident)) || name.variable().is_none() {
                groups.push(Vec::new());
            }
            groups.last_mut().expect("never empty").push(id);
        }
        groups
    }

    fn route(
        &mut self,
        graph: &Graph,
        exit: usize,
        known: &mut HashMap<Cleanup, usize>,
    ) -> Option<Jump> {
        let exit = &graph.exits[exit];
        let (from, to) = (exit.from, self.jump_target[exit.to]);
        exit.assigned.as_ref().filter(|_| self.jump_target[from] == from)?;
        let around_target: Vec<_> = graph.frames_around(to).filter(|_| !exit.suspends).collect();
        let left: Vec<_> =
            graph.frames_around(from).take_while(|it| !around_target.contains(it)).collect();
        let mut next = match graph.frames_around(from).nth(left.len()) {
            None => Jump::Suspend,
            Some(common) if self.number[&to] <= self.number[&from] => Jump::Again(common),
            Some(_) => Jump::Past(left.last().map_or(Child::Region(from), |it| Child::Frame(*it))),
        };

        let needed = &self.live[to];
        let handover = graph
            .frames_around(from)
            .nth(left.len())
            .filter(|_| matches!(next, Jump::Past(_)))
            .map(|common| {
                let child = graph.frames_around(to).take_while(|frame| *frame != common).last();
                (
                    common,
                    child.map_or(&self.rebound[to], |frame| &self.resident[frame]).and(&self.saved),
                )
            });
        let mut work: Vec<(Anchor, Vec<usize>)> = Vec::new();
        for frame in left.into_iter().rev() {
            work.push((Anchor::Frame(frame), self.resident[frame].and(needed).iter().collect()));
        }
        for (index, mut group) in self.groups(graph, from).into_iter().enumerate() {
            group.retain(|id| needed.contains(*id));
            work.push((Anchor::Region(from, index), group));
        }
        work.extend(kept_at_sites(graph, &graph.regions[from].declared.and(needed)));
        let mut idle = self.live[from].without(needed).without(&self.rebound[from]);
        graph.frames_around(from).for_each(|frame| idle = idle.without(&self.resident[frame]));

        for (anchor, kept) in work {
            let dropped =
                if anchor == Anchor::Region(from, 0) { idle.iter().collect() } else { Vec::new() };
            if !kept.is_empty() || !dropped.is_empty() {
                let handed =
                    handover.as_ref().filter(|(frame, _)| *frame != 0).map(|(frame, taken)| {
                        let handed: Vec<_> =
                            kept.iter().copied().filter(|id| taken.contains(*id)).collect();
                        handed.iter().for_each(|id| self.handed[*frame].insert(*id));
                        (*frame, handed)
                    });
                next = Jump::Cleanup(
                    *known
                        .entry(Cleanup { anchor, kept, handed, dropped, then: next })
                        .or_insert_with_key(|cleanup| {
                            self.cleanups.push(cleanup.clone());
                            self.cleanups.len() - 1
                        }),
                );
            }
        }
        Some(next)
    }
}

/// Deals out variables to their sites. A run of declarations that are all kept shares the last
/// one's site, so that the code nests no deeper for a long run.
fn kept_at_sites(graph: &Graph, variables: &Bits) -> Vec<(Anchor, Vec<usize>)> {
    let mut sites: Vec<usize> = variables.iter().filter_map(|id| graph.names[id].site).collect();
    sites.dedup();
    let (mut work, mut spellings): (Vec<(Anchor, Vec<usize>)>, _) = (Vec::new(), HashSet::new());
    for id in sites {
        let site = &graph.sites[id];
        let own: Vec<_> = site.names.iter().map(|it| spelling(&graph.names[*it].ident)).collect();
        let may_share = site.names.iter().all(|it| variables.contains(*it))
            && !own.iter().any(|it| spellings.contains(it));
        let shared =
            work.pop_if(|(last, _)| may_share && Some(*last) == site.follows.map(Anchor::Site));
        let mut kept = shared.map(|(_, kept)| kept).unwrap_or_default();
        if kept.is_empty() {
            spellings.clear();
        }
        spellings.extend(own);
        kept.extend(site.names.iter().filter(|it| variables.contains(**it)));
        work.push((Anchor::Site(id), kept));
    }
    work
}

fn liveness(graph: &Graph) -> Vec<Bits> {
    let variables: Bits =
        (0..graph.names.len()).filter(|id| graph.names[*id].variable().is_some()).collect();
    let mut live: Vec<Bits> =
        graph.regions.iter().map(|it| it.read.and(&variables).without(&it.declared)).collect();
    for (id, guard) in graph.names.iter().enumerate().filter(|(_, name)| name.is_guard()) {
        graph.order[guard.scope.clone()].iter().for_each(|region| live[*region].insert(id));
    }
    propagate(graph, &mut live);

    // Moving an array in and out of its slot at each turn of a loop would be slow. If one is live at
    // the top of a frame, it can stay so throughout, and then it is resident.
    let arrays: Bits = variables
        .iter()
        .filter(|id| graph.names[*id].variable().is_some_and(|it| it.is_array))
        .collect();
    for &region in &graph.order {
        for frame in graph.frames_around(region) {
            if let Some(Child::Region(top)) = graph.frames[frame].children.first() {
                let kept = live[*top].and(&arrays);
                live[region].add(&kept);
            }
        }
    }
    propagate(graph, &mut live);
    live
}

fn propagate(graph: &Graph, live: &mut [Bits]) {
    let mut grew = true;
    while std::mem::take(&mut grew) {
        for &region in graph.order.iter().rev() {
            for exit in graph.regions[region].exits.iter().map(|exit| &graph.exits[*exit]) {
                let Some(assigned) = &exit.assigned else { continue };
                let needed =
                    live[exit.to].without(assigned).without(&graph.regions[region].declared);
                grew |= live[region].add(&needed);
            }
        }
    }
}

/// Follows jumps that do nothing else, and drop nothing.
fn jump_target(graph: &Graph, live: &[Bits], start: usize) -> usize {
    let mut region = start;
    for _ in 0..graph.regions.len() {
        let it = &graph.regions[region];
        match it.only_exit.map(|exit| graph.exits[exit].to) {
            Some(to)
                if graph.frames[it.frame].items.is_empty()
                    && live[region].without(&live[to]).is_empty() =>
            {
                region = to
            }
            _ => return region,
        }
    }
    start
}
