//! The surveys of all machines, as a graph for the monitor's rules. A crossing is no vertex: an
//! edge leads straight to the process at its far end.
//!
//! Machines are surveyed at different moments, while they run, so the waits in one round may never
//! have held all at once. But a round begins only after the last is complete, and positions only
//! rise. So the waits that are the same in two rounds all held at the moment between them, and only
//! those are edges.
//!
//! A wait at a crossing might still be ended by a message that is on its way. So it counts only if
//! the crossing was *quiet*, and at the same place, in both rounds: then the bridges would pass
//! nothing on until the process at the far end moved.

use crate::channel::Owner;
use crate::cluster::wire::survey::{
    EndReport, Holder, OwnerAddress, OwnerReport, Survey, WaitReport,
};
use crate::monitor::rules::{OutputEdge, ProcessGraph, WaitEdge, WaitKind};
use crate::network::StopFacts;
use std::collections::HashMap;

/// One survey of each machine.
#[derive(Default)]
pub(super) struct Surveys {
    pub(super) owners: Vec<(OwnerAddress, OwnerReport)>,
    indices: HashMap<OwnerAddress, usize>,
    /// By crossing, and whether it is the outgoing end; each with its machine.
    ends: HashMap<(u32, bool), (usize, EndReport)>,
}

impl Surveys {
    pub(super) fn add(&mut self, machine: usize, survey: Survey) {
        for report in survey.owners {
            let address = OwnerAddress { machine, owner: report.owner };
            self.indices.insert(address, self.owners.len());
            self.owners.push((address, report));
        }
        let ends = survey.ends.into_iter();
        self.ends.extend(ends.map(|end| ((end.crossing, end.is_outgoing), (machine, end))));
    }

    pub(super) fn waits_of(&self, address: OwnerAddress) -> &[WaitReport] {
        self.indices.get(&address).map_or(&[], |&index| &self.owners[index].1.waits)
    }

    /// The two ends of a crossing, if nothing is on its way between them, or about to be.
    fn quiet(&self, crossing: u32) -> Option<[&EndReport; 2]> {
        let (_, outgoing) = self.ends.get(&(crossing, true))?;
        let (_, incoming) = self.ends.get(&(crossing, false))?;
        let agree = (outgoing.tokens, outgoing.credits) == (incoming.tokens, incoming.credits);
        (agree && outgoing.is_idle && incoming.is_idle).then_some([outgoing, incoming])
    }
}

/// A vertex is an index in the `owners` of the latest round.
#[derive(Clone, Copy)]
pub(super) struct ClusterGraph<'a> {
    pub(super) earlier: &'a Surveys,
    pub(super) latest: &'a Surveys,
}

/// A wait that both rounds have shown.
pub(super) struct ConfirmedWait<'a> {
    waiter: usize,
    awaited: usize,
    kind: WaitKind,
    pub(super) report: &'a WaitReport,
}

impl<'a> ClusterGraph<'a> {
    pub(super) fn vertices(&self) -> std::ops::Range<usize> {
        0..self.latest.owners.len()
    }

    pub(super) fn address(&self, vertex: usize) -> OwnerAddress {
        self.latest.owners[vertex].0
    }

    pub(super) fn report(&self, vertex: usize) -> &'a OwnerReport {
        &self.latest.owners[vertex].1
    }

    /// Whether these vertices are on more than one machine. If not, its own monitor sees to them.
    pub(super) fn spans_machines(&self, members: &[usize]) -> bool {
        members.iter().any(|&it| self.address(it).machine != self.address(members[0]).machine)
    }

    /// The vertex at the other end of one of `vertex`'s channels, which it writes if `is_writing`.
    /// It is `None` if that has just ended or reconfigured, and the next round will tell which.
    fn follow(&self, vertex: usize, holder: Holder, is_writing: bool) -> Option<usize> {
        let address = match holder {
            Holder::Local(owner) => OwnerAddress { owner, ..self.address(vertex) },
            Holder::Crossing(number) => {
                let (machine, end) = self.latest.ends.get(&(number, !is_writing))?;
                OwnerAddress { machine: *machine, owner: end.process }
            }
        };
        self.latest.indices.get(&address).copied()
    }

    fn stayed_quiet(&self, crossing: u32) -> bool {
        self.latest.quiet(crossing).is_some_and(|ends| self.earlier.quiet(crossing) == Some(ends))
    }
}

impl<'a> ProcessGraph for ClusterGraph<'a> {
    type Vertex = usize;
    type Wait = ConfirmedWait<'a>;

    fn is_process(&self, vertex: usize) -> bool {
        Owner::unpack(self.address(vertex).owner).process().is_some()
    }

    fn waits(&self, waiter: usize, mut each: impl FnMut(ConfirmedWait<'a>)) {
        let (reports, before) =
            (&self.report(waiter).waits, self.earlier.waits_of(self.address(waiter)));
        let confirmed = Vec::from_iter(reports.iter().filter_map(|report| {
            let has_held = before.contains(report)
                && match report.awaited {
                    Holder::Local(_) => true,
                    Holder::Crossing(number) => self.stayed_quiet(number),
                };
            let awaited = self.follow(waiter, report.awaited, report.full_at.is_some())?;
            has_held.then_some((report, awaited))
        }));
        // A `select` may be freed by a wait that is left out here.
        let is_partial = confirmed.len() < reports.len();
        for (report, awaited) in confirmed {
            let kind = match report.kind {
                WaitKind::Select if is_partial => WaitKind::OpenSelect,
                kind => kind,
            };
            each(ConfirmedWait { waiter, awaited, kind, report });
        }
    }

    fn outputs(&self, vertex: usize, mut each: impl FnMut(OutputEdge<usize>)) -> Option<()> {
        for output in &self.report(vertex).outputs {
            let reader = self.follow(vertex, output.reader, true);
            each(OutputEdge { reader, has_sent: output.has_sent });
        }
        Some(())
    }

    fn readers(&self, vertex: usize, mut each: impl FnMut(Option<usize>)) {
        self.outputs(vertex, |output| each(output.reader));
    }

    fn stop_facts(&self, vertex: usize) -> Option<StopFacts> {
        self.report(vertex).stop_facts
    }
}

impl WaitEdge for ConfirmedWait<'_> {
    type Vertex = usize;

    fn waiter(&self) -> usize {
        self.waiter
    }

    fn awaited(&self) -> usize {
        self.awaited
    }

    fn kind(&self) -> WaitKind {
        self.kind
    }

    fn full_at(&self) -> Option<u64> {
        self.report.full_at
    }

    /// The whole graph is of one moment.
    fn still_holds(&self) -> bool {
        true
    }
}
