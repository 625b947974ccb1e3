//! Cycles of waits across machines, by the rules that the monitor keeps on one.
//!
//! Machines are surveyed at different moments, while they run. But a round begins only after the last
//! is complete, and positions only rise. So the waits that are the same in two rounds all held at the
//! moment between them. A wait at a crossing counts only if that was quiet, and at the same place, in
//! both: then the bridges would pass nothing on until the process at the far end moved.

use super::graph::{ClusterGraph, is_process};
use super::survey::{Holder, OwnerAddress, WaitReport};
use crate::monitor::machines::{self, GrowthCause};

#[derive(Clone, Copy)]
struct ConfirmedWait<'a> {
    waiter: usize,
    awaited: usize,
    report: &'a WaitReport,
}

/// What the cycles call for.
#[derive(Default)]
pub(super) struct Remedies {
    /// Each with its writer and its identity.
    pub(super) full: Vec<(GrowthCause, OwnerAddress, u64)>,
    /// Whether any processes wait to read from each other, drained or not.
    pub(super) is_stuck: bool,
    /// Such a cycle that has drained. Each member waits for the next.
    pub(super) deadlock: Option<Vec<OwnerAddress>>,
}

struct WaitGraph<'a> {
    graph: &'a ClusterGraph,
    waits: Vec<Vec<ConfirmedWait<'a>>>,
    /// For each vertex looked at, whether it will never move again.
    dead: Vec<Option<bool>>,
    remedies: Remedies,
}

/// `unread` are the groups that are about to be stopped. If a deadlock `is_overdue`, readers that it
/// never sent anything no longer put it off.
pub(super) fn examine(
    earlier: &ClusterGraph,
    graph: &ClusterGraph,
    unread: &[Vec<usize>],
    is_overdue: bool,
) -> Remedies {
    let count = graph.vertices.len();
    let waits = (0..count).map(|waiter| confirmed(earlier, graph, waiter)).collect();
    let mut it = WaitGraph { graph, waits, dead: vec![None; count], remedies: Remedies::default() };
    let mut stuck = machines::cycles(count, |waiter| it.waits[waiter].iter().map(|it| it.awaited));
    stuck.retain(|members| it.grow_or_keep(members));
    stuck.iter().flatten().for_each(|&member| it.dead[member] = Some(true));
    it.remedies.is_stuck = !stuck.is_empty();
    let is_wanted = |vertex: &usize| {
        !graph.report(*vertex).is_unwanted
            && unread.iter().all(|group| group.binary_search(vertex).is_err())
    };
    for members in stuck {
        if it.drained(&members, is_overdue).is_some_and(|starved| starved.iter().all(is_wanted)) {
            let next = |&member: &usize| Some(it.waits[member][0].awaited);
            let cycle = std::iter::successors(Some(members[0]), next).take(members.len());
            it.remedies.deadlock = Some(cycle.map(|member| graph.address(member)).collect());
            break;
        }
    }
    it.remedies
}

fn confirmed<'a>(
    earlier: &ClusterGraph,
    graph: &'a ClusterGraph,
    waiter: usize,
) -> Vec<ConfirmedWait<'a>> {
    let before = earlier.find(graph.address(waiter)).map_or(&[][..], |report| &report.waits);
    let is_quiet = |wait: &&WaitReport| match wait.awaited {
        Holder::Local(_) => true,
        Holder::Crossing(it) => graph.quiet(it).is_some_and(|ends| earlier.quiet(it) == Some(ends)),
    };
    let waits = graph.report(waiter).waits.iter().filter(|it| before.contains(it)).filter(is_quiet);
    let resolve = |report: &'a WaitReport| {
        let awaited = graph.follow(waiter, report.awaited, report.full_at.is_some())?;
        Some(ConfirmedWait { waiter, awaited, report })
    };
    waits.filter_map(resolve).collect()
}

impl WaitGraph<'_> {
    fn is_thread(&self, vertex: usize) -> bool {
        !is_process(self.graph.address(vertex).owner)
    }

    fn grow(&mut self, cause: GrowthCause, wait: ConfirmedWait<'_>) {
        self.remedies.full.push((cause, self.graph.address(wait.waiter), wait.report.channel));
    }

    /// Applies Parks's rule to a cycle. Returns whether it is instead one of processes that read.
    fn grow_or_keep(&mut self, members: &[usize]) -> bool {
        let waits = members.iter().flat_map(|&member| self.waits[member].iter().copied());
        let waits = Vec::from_iter(waits.filter(|it| members.binary_search(&it.awaited).is_ok()));
        let has_thread = members.iter().any(|&member| self.is_thread(member));
        let Some(least) = waits.iter().filter_map(|wait| wait.report.full_at).min() else {
            return !has_thread;
        };
        let cause =
            if has_thread { GrowthCause::CycleThroughHost } else { GrowthCause::CycleOfProcesses };
        if self.graph.spans_machines(members) {
            let smallest = waits.into_iter().filter(|wait| wait.report.full_at == Some(least));
            smallest.for_each(|wait| self.grow(cause, wait));
        }
        false
    }

    /// The cycle and all that it has starved, or `None` while tokens are still on their way.
    fn drained(&mut self, cycle: &[usize], is_overdue: bool) -> Option<Vec<usize>> {
        let (graph, mut starved) = (self.graph, cycle.to_vec());
        let mut met = std::collections::HashSet::<usize>::from_iter(cycle.iter().copied());
        let (mut is_drained, mut next) = (true, 0);
        while let Some(&writer) = starved.get(next) {
            next += 1;
            for output in &graph.report(writer).outputs {
                if matches!(output.reader, Holder::Local(owner) if !is_process(owner)) {
                    continue;
                }
                match graph.follow(writer, output.reader, true) {
                    // It has just ended or reconfigured, and the next round will tell which.
                    None => is_drained = false,
                    Some(reader) if !self.is_dead(reader) => {
                        is_drained &= is_overdue && !output.has_sent;
                    }
                    Some(reader) => starved.extend(met.insert(reader).then_some(reader)),
                }
            }
        }
        is_drained.then_some(starved)
    }

    /// Follows waits, to see whether they lead to a dead process. If they do so through a full
    /// channel, that grows if it can, and the process is not dead yet. Nor is it if they pass a host
    /// thread that receives, since that thread's end may have moved.
    fn is_dead(&mut self, mut vertex: usize) -> bool {
        let mut chain = Vec::new();
        let ends_dead = loop {
            if let Some(is_dead) = self.dead[vertex] {
                break is_dead;
            }
            self.dead[vertex] = Some(false);
            let Some(&wait) = self.waits[vertex].last() else { break false };
            vertex = wait.awaited;
            chain.push(wait);
        };
        if !ends_dead {
            return false;
        }
        let growing = chain.iter().filter(|wait| wait.report.may_drain);
        if let Some(&smallest) = growing.min_by_key(|wait| wait.report.full_at) {
            self.grow(GrowthCause::Drain, smallest);
            return false;
        } else if chain.iter().any(|it| self.is_thread(it.waiter) && it.report.full_at.is_none()) {
            return false;
        }
        chain.iter().for_each(|wait| self.dead[wait.waiter] = Some(true));
        true
    }
}
