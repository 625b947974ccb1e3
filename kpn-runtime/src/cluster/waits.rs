//! Cycles of waits across machines, by the rules that the monitor keeps on one.
//!
//! Machines are surveyed at different moments, while they run. But a round begins only after the last
//! is complete, and positions only rise. So the waits that are the same in two rounds all held at the
//! moment between them. A wait at a crossing counts only if that was quiet, and at the same place, in
//! both: then the bridges would pass nothing on until the process at the far end moved.

use super::graph::{ClusterGraph, is_process};
use super::survey::{Holder, OwnerAddress, WaitReport};
use crate::monitor::machines::{self, GrowthCause};
use std::collections::HashMap;
use std::time::Instant;

/// Since when each full channel in a cycle that a `select` could leave has stood still. It goes by
/// its writer, its identity and the position that the writer waits for.
pub(super) type Standstills = HashMap<(OwnerAddress, u64, u64), Instant>;

/// A member of a deadlock, with those whom it waits for.
pub(super) type StarvedMember = (OwnerAddress, Vec<OwnerAddress>);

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
    /// Such a cycle that has drained.
    pub(super) deadlock: Option<Vec<StarvedMember>>,
}

struct WaitGraph<'a> {
    graph: &'a ClusterGraph,
    waits: Vec<Vec<ConfirmedWait<'a>>>,
    /// For each vertex looked at, whether it will never move again.
    dead: Vec<Option<bool>>,
    is_overdue: bool,
    standstills: &'a mut Standstills,
    remedies: Remedies,
}

/// `unread` are the groups that are about to be stopped. If a deadlock `is_overdue`, readers that it
/// never sent anything no longer put it off.
pub(super) fn examine(
    earlier: &ClusterGraph,
    graph: &ClusterGraph,
    unread: &[Vec<usize>],
    is_overdue: bool,
    standstills: &mut Standstills,
) -> Remedies {
    standstills.retain(|&(writer, channel, wake_at), _| {
        let mut waits = graph.find(writer).into_iter().flat_map(|report| &report.waits);
        waits.any(|wait| (wait.channel, wait.wake_at) == (channel, wake_at))
    });
    let count = graph.vertices.len();
    let waits = (0..count).map(|waiter| confirmed(earlier, graph, waiter)).collect();
    let (dead, remedies) = (vec![None; count], Remedies::default());
    let mut it = WaitGraph { graph, waits, dead, is_overdue, standstills, remedies };
    let mut stuck = machines::cycles(count, |waiter| it.waits[waiter].iter().map(|it| it.awaited));
    stuck.retain(|members| it.grow_or_keep(members));
    stuck.iter().flatten().for_each(|&member| it.dead[member] = Some(true));
    it.remedies.is_stuck = !stuck.is_empty();
    let is_wanted = |vertex: &usize| {
        !graph.report(*vertex).is_unwanted
            && unread.iter().all(|group| group.binary_search(vertex).is_err())
    };
    for members in stuck {
        if it.drained_through_selects(&members).is_some_and(|starved| starved.iter().all(is_wanted))
        {
            it.remedies.deadlock = Some(it.in_order(&members));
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
        let order = (cause, self.graph.address(wait.waiter), wait.report.channel);
        // The search for what has drained may come by more than once.
        if cause != GrowthCause::Drain || !self.remedies.full.contains(&order) {
            self.remedies.full.push(order);
        }
    }

    /// Applies Parks's rule to a cycle. Returns whether it is instead one of processes that read.
    fn grow_or_keep(&mut self, members: &[usize]) -> bool {
        let waits = members.iter().flat_map(|&member| self.waits[member].iter().copied());
        let waits = Vec::from_iter(waits.filter(|it| members.binary_search(&it.awaited).is_ok()));
        if members.iter().any(|&member| self.has_way_out(member, members)) {
            if self.graph.spans_machines(members) {
                self.grow_if_overdue(waits);
            }
            return false;
        }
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

    /// Whether the member is in a `select` that the time, or a writer that is no member, may end.
    fn has_way_out(&self, member: usize, members: &[usize]) -> bool {
        let report = self.graph.report(member);
        let within =
            self.waits[member].iter().filter(|it| members.binary_search(&it.awaited).is_ok());
        report.is_timed || report.is_selecting && within.count() < report.waits.len()
    }

    /// Grows the smallest of the full channels that have stood still for long enough.
    fn grow_if_overdue(&mut self, mut waits: Vec<ConfirmedWait<'_>>) {
        waits.retain(|ConfirmedWait { waiter, report, .. }| {
            let key = (self.graph.address(*waiter), report.channel, report.wake_at);
            report.full_at.is_some()
                && self.standstills.entry(key).or_insert_with(Instant::now).elapsed()
                    >= report.patience
        });
        let least = waits.iter().filter_map(|wait| wait.report.full_at).min();
        let smallest = waits.into_iter().filter(|wait| wait.report.full_at == least);
        smallest.for_each(|wait| self.grow(GrowthCause::CycleThroughHost, wait));
    }

    /// The members of a deadlock, in the order in which their waits lead from the first.
    fn in_order(&self, members: &[usize]) -> Vec<StarvedMember> {
        let awaited = |place: usize| self.waits[members[place]].iter().map(|wait| wait.awaited);
        let places = |place| awaited(place).filter_map(|it| members.binary_search(&it).ok());
        let address = |vertex| self.graph.address(vertex);
        let order = machines::preorder(members.len(), places).into_iter();
        order
            .map(|place| (address(members[place]), awaited(place).map(address).collect()))
            .collect()
    }

    /// As `drained`. A `select` is found dead only after the writer that it waits for, so the search
    /// is repeated for as long as it finds more.
    fn drained_through_selects(&mut self, cycle: &[usize]) -> Option<Vec<usize>> {
        let has_select = self.graph.vertices.iter().any(|(_, report)| report.is_selecting);
        let mut known = 0;
        loop {
            let starved = self.drained(cycle);
            if starved.is_some() || !has_select {
                return starved;
            }
            self.dead.iter_mut().for_each(|is_dead| *is_dead = is_dead.filter(|&it| it));
            if std::mem::replace(&mut known, self.dead.iter().flatten().count()) == known {
                return None;
            }
        }
    }

    /// The cycle and all that it has starved, or `None` while tokens are still on their way.
    fn drained(&mut self, cycle: &[usize]) -> Option<Vec<usize>> {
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
                        is_drained &= self.is_overdue && !output.has_sent;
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
            let waits = &self.waits[vertex];
            let for_dead = waits.iter().find(|wait| self.dead[wait.awaited] == Some(true));
            let Some(&wait) = for_dead.or(waits.last()) else { break false };
            // A `select` has other ways to go on, and is given some time in which to end.
            if self.graph.report(vertex).is_selecting && !self.is_overdue {
                break false;
            }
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
