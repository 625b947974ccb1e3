//! One round of surveys, joined into a graph of the whole cluster. A vertex is a process or a host
//! thread, and goes by its index.

use super::survey::{EndReport, Holder, OwnerAddress, OwnerReport, Survey};
use crate::channel::Owner;
use std::collections::HashMap;

#[derive(Default)]
pub(super) struct ClusterGraph {
    pub(super) vertices: Vec<(OwnerAddress, OwnerReport)>,
    indices: HashMap<OwnerAddress, usize>,
    /// By crossing, and whether it is the outgoing end; each with its machine.
    ends: HashMap<(u32, bool), (usize, EndReport)>,
}

pub(super) fn is_process(owner: u64) -> bool {
    Owner::unpack(owner).process().is_some()
}

impl ClusterGraph {
    pub(super) fn add(&mut self, machine: usize, survey: Survey) {
        for report in survey.owners {
            let address = OwnerAddress { machine, owner: report.owner };
            self.indices.insert(address, self.vertices.len());
            self.vertices.push((address, report));
        }
        let ends = survey.ends.into_iter();
        self.ends.extend(ends.map(|end| ((end.crossing, end.is_outgoing), (machine, end))));
    }

    pub(super) fn address(&self, vertex: usize) -> OwnerAddress {
        self.vertices[vertex].0
    }

    pub(super) fn report(&self, vertex: usize) -> &OwnerReport {
        &self.vertices[vertex].1
    }

    pub(super) fn find(&self, address: OwnerAddress) -> Option<&OwnerReport> {
        Some(self.report(*self.indices.get(&address)?))
    }

    /// The vertex at the other end of one of `vertex`'s channels, which it writes if `is_writing`.
    pub(super) fn follow(&self, vertex: usize, holder: Holder, is_writing: bool) -> Option<usize> {
        let address = match holder {
            Holder::Local(owner) => OwnerAddress { owner, ..self.address(vertex) },
            Holder::Crossing(number) => {
                let (machine, end) = self.ends.get(&(number, !is_writing))?;
                OwnerAddress { machine: *machine, owner: end.process }
            }
        };
        self.indices.get(&address).copied()
    }

    /// The two ends of a crossing, if nothing is on its way between them, or about to be.
    pub(super) fn quiet(&self, crossing: u32) -> Option<[&EndReport; 2]> {
        let [(_, one), (_, other)] =
            [self.ends.get(&(crossing, true))?, self.ends.get(&(crossing, false))?];
        let agree = (one.tokens, one.credits) == (other.tokens, other.credits);
        (agree && one.is_idle && other.is_idle).then_some([one, other])
    }

    /// Whether these vertices are on more than one machine. If not, its own monitor sees to them.
    pub(super) fn spans_machines(&self, members: &[usize]) -> bool {
        members.iter().any(|&it| self.address(it).machine != self.address(members[0]).machine)
    }
}
