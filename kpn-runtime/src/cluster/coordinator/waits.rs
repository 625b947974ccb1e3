//! Puts the cluster's cycles of waits to the monitor's rules, and notes what they call for.

use super::graph::{ClusterGraph, ConfirmedWait};
use crate::cluster::wire::survey::{FullChannel, OwnerAddress};
use crate::memory::PoolVec;
use crate::monitor::rules::{self, Cycle, DrainCheck, GrowthCause, ProcessGraph, Remedy, WaitEdge};
use crate::sync::clock::{self, Nanos};
use std::collections::{BTreeMap, BTreeSet, HashMap};

/// A member of a deadlock, with those whom it waits for.
pub(super) type StarvedMember = (OwnerAddress, Vec<OwnerAddress>);

#[derive(Default)]
pub(super) struct Remedies {
    /// The channels to grow, by machine and cause. Those of one machine share its memory, so it
    /// gets them together.
    pub(super) full: BTreeMap<(usize, GrowthCause), BTreeSet<FullChannel>>,
    /// A deadlock that has drained.
    pub(super) deadlock: Option<Vec<StarvedMember>>,
}

impl Remedies {
    fn grow(&mut self, graph: &ClusterGraph<'_>, cause: GrowthCause, wait: &ConfirmedWait<'_>) {
        let OwnerAddress { machine, owner } = graph.address(wait.waiter());
        let channel = FullChannel { writer: owner, identity: wait.report.channel };
        self.full.entry((machine, cause)).or_default().insert(channel);
    }
}

/// What one round leaves for the next: for how long things have stood still.
#[derive(Default)]
pub(super) struct WaitTimes {
    /// When a deadlock that is still draining was first seen.
    stuck_since: Option<Nanos>,
    /// Since when each full channel in a cycle with a way out has stood still. It goes by its
    /// writer, its identity and the position that the writer waits for.
    standstills: HashMap<(OwnerAddress, u64, u64), Nanos>,
}

impl WaitTimes {
    /// `unread` are the groups that are about to be stopped, each sorted.
    pub(super) fn examine(&mut self, graph: &ClusterGraph<'_>, unread: &[Vec<usize>]) -> Remedies {
        self.standstills.retain(|&(writer, channel, wake_at), _| {
            let mut waits = graph.latest.waits_of(writer).iter();
            waits.any(|wait| (wait.channel, wait.wake_at) == (channel, wake_at))
        });
        let (now, mut remedies, mut deadlocks) = (clock::now(), Remedies::default(), Vec::new());
        let awaited =
            |waiter, edges: &mut PoolVec<_>| graph.waits(waiter, |it| edges.push(it.awaited()));
        rules::find_cycles(graph.vertices(), awaited, |members| {
            let cycle = Cycle::among(graph, members);
            let (cause, full) = match cycle.remedy() {
                // Even one on a single machine, which cannot tell whether readers on others have
                // drained.
                Remedy::ReportDeadlock => return deadlocks.push(cycle.waits),
                Remedy::Wait => return,
                _ if !graph.spans_machines(members) => return,
                Remedy::Grow(cause) => (cause, rules::smallest_full(&cycle.waits)),
                Remedy::GrowAfterStandstill { .. } => {
                    let (overdue, _) =
                        rules::overdue(&cycle.waits, now, |it| self.due(graph, it, now));
                    (GrowthCause::DoubtfulCycle, overdue)
                }
            };
            full.iter().for_each(|wait| remedies.grow(graph, cause, wait));
        });
        if deadlocks.is_empty() {
            self.stuck_since = None;
        } else {
            let age = now - *self.stuck_since.get_or_insert(now);
            remedies.deadlock = first_drained(graph, &deadlocks, age, unread, &mut remedies);
        }
        remedies
    }

    /// When a full channel in a cycle with a way out is to grow, if it goes on standing still.
    fn due(&mut self, graph: &ClusterGraph<'_>, wait: &ConfirmedWait<'_>, now: Nanos) -> Nanos {
        let key = (graph.address(wait.waiter()), wait.report.channel, wait.report.wake_at);
        self.standstills.entry(key).or_insert(now).saturating_add(wait.report.patience)
    }
}

/// The first of the deadlocks that has drained, and that is not about to be stopped instead.
fn first_drained<'a>(
    graph: &ClusterGraph<'a>,
    deadlocks: &[PoolVec<ConfirmedWait<'a>>],
    age: Nanos,
    unread: &[Vec<usize>],
    remedies: &mut Remedies,
) -> Option<Vec<StarvedMember>> {
    let mut grow = |wait: &ConfirmedWait<'a>| {
        if wait.report.may_drain {
            remedies.grow(graph, GrowthCause::Drain, wait);
        }
        wait.report.may_drain
    };
    let is_wanted = |vertex: &usize| {
        let is_in_unread_group = unread.iter().any(|group| group.binary_search(vertex).is_ok());
        !graph.report(*vertex).is_unwanted && !is_in_unread_group
    };
    let mut check = DrainCheck::new(graph, deadlocks, age, &mut grow);
    let drained = deadlocks.iter().find(|deadlock| {
        check.starved_by(deadlock).is_some_and(|starved| starved.iter().all(is_wanted))
    })?;
    let members = rules::in_order(drained).into_iter().map(|waits| {
        let writers = waits.iter().map(|wait| graph.address(wait.awaited()));
        (graph.address(waits[0].waiter()), writers.collect())
    });
    Some(members.collect())
}
