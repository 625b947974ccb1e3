//! Numbers the children of a `reconfigure`, and tells whether another run has made the same.

use super::Outline;
use crate::encoding::Fingerprint;
use crate::memory::{PoolVec, collect};
use crate::process::{PortSource, Process, Subnet};
use serde::{Deserialize, Serialize};

/// What a `reconfigure` must do again in another run. Snapshots store this.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SubnetOutline {
    /// Of the children's names and wiring.
    fingerprint: u64,
    /// The rebuilt parameters that were passed straight on, sorted. Each is a child's number, the
    /// child's variable, and the parent's variable. Such a child may stand in for other processes
    /// (see `origin.rs`), which is right only if a later run gives it the same argument.
    passed_on: Vec<(usize, usize, usize)>,
}

impl SubnetOutline {
    /// How the `new` one fails to do the same. The text follows the name of the process.
    pub(crate) fn change(&self, new: &Self) -> Option<&'static str> {
        if self.fingerprint != new.fingerprint {
            return Some("now reconfigures into other processes, or wires them otherwise");
        }
        let is_kept = self.passed_on.iter().all(|it| new.passed_on.binary_search(it).is_ok());
        (!is_kept).then_some("no longer passes a rebuilt parameter straight on to the same child")
    }
}

impl Process {
    /// Of its name, and of the channels that a `reconfigure` block has given it.
    fn fingerprint(&self) -> u64 {
        let named = |all: Fingerprint, name: &str| all.bytes(name.as_bytes()).bytes(&[0]);
        let mut all = named(Fingerprint::EMPTY, self.info.name);
        for wired in &self.ports {
            let (name, number) = match &wired.source {
                PortSource::Inherited { port, .. } => ("", *port),
                PortSource::Owned(end) => {
                    (end.channel.site.map_or("", |it| it.name), end.channel.lane().unwrap_or(0))
                }
            };
            all = named(all, name).bytes(&number.to_le_bytes());
        }
        all.finish()
    }
}

impl Subnet {
    /// The children's places, sorted by their fingerprints so that the order of the lines does not
    /// matter; and the outline of them all.
    pub(super) fn outline(&self, parent: &Outline) -> (PoolVec<usize>, SubnetOutline) {
        let mut order = collect(self.processes.iter().map(Process::fingerprint).zip(0..));
        order.sort_unstable();
        let all = order.iter().fold(Fingerprint::EMPTY, |all, (own, _)| all.number(*own));
        let mut passed_on = Vec::new();
        for (number, &(_, index)) in order.iter().enumerate() {
            let Some(child) = &self.processes[index].durability else { continue };
            for &(place, own) in child.outline.rebuilt {
                if let Some(&(_, theirs)) = child.passed_on.iter().find(|pair| pair.0 == place) {
                    let (_, parents_variable) = parent.rebuilt[theirs];
                    passed_on.push((number, own, parents_variable));
                }
            }
        }
        passed_on.sort_unstable();
        let outline = SubnetOutline { fingerprint: all.finish(), passed_on };
        (collect(order.iter().map(|(_, index)| *index)), outline)
    }
}
