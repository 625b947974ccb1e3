//! The monitor's steps on one machine, for a cluster that decides on them from what all have seen.

pub(crate) use super::components::preorder;
pub(crate) use super::policy::{DRAIN_TIMEOUT, MOST_INPUTS, MOST_MEMBERS};
pub(crate) use super::report::{StarvedText, deadlock_text};
pub(crate) use super::waits::{Wait, WaitKind};
use super::{components, deadlock, hosts, report, waits};
use crate::channel::Owner;
use crate::memory::{PoolArc, PoolVec};
use crate::network::{Node, SchedulerHandle, registry};
use serde::{Deserialize, Serialize};

/// Why a full channel is to grow, which decides how far it may.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum GrowthCause {
    CycleOfProcesses,
    /// Or through a `select` that could leave it.
    CycleThroughHost,
    Drain,
}

/// The waits of a process, or of a host thread at a channel.
pub(crate) fn waits_of(owner: Owner) -> Vec<Wait> {
    let mut all = Vec::from_iter(waits::wait_of_thread(owner));
    registry::node(owner).inspect(|node| waits::waits_of(node, |wait| all.push(wait)));
    all
}

/// Whether this full channel could grow for the cause `Drain`.
pub(crate) fn may_drain(wait: &Wait) -> bool {
    deadlock::room_to_drain(wait).is_some()
}

pub(crate) fn grow(full: &[&Wait], cause: GrowthCause) {
    let scheduler = SchedulerHandle::remote(None);
    match cause {
        GrowthCause::CycleOfProcesses => waits::grow_or_fail(scheduler, full),
        GrowthCause::CycleThroughHost => _ = hosts::grow_within_spare(full),
        GrowthCause::Drain => {
            for wait in full {
                deadlock::room_to_drain(wait).inspect(|&most| wait.grow(scheduler, most));
            }
        }
    }
}

/// A process that waits to read, with a port at which it does.
pub(crate) fn starved(owner: Owner) -> Option<(PoolArc<Node>, usize)> {
    let node = registry::node(owner)?;
    let port = waits_of(owner).first()?.port_of(&node)?;
    Some((node, port))
}

/// A process's name, and where it waits for each of its first few inputs.
pub(crate) fn describe(owner: Owner) -> Option<(String, Vec<String>)> {
    let (node, waits) = (registry::node(owner)?, waits_of(owner));
    let ports = waits.iter().take(MOST_INPUTS).filter_map(|wait| wait.port_of(&node));
    let name = node.title();
    let places = Vec::from_iter(ports.map(|it| report::starved_at(&node, &node.links[it], &name)));
    (!places.is_empty()).then_some((name, places))
}

/// The strongly connected components with a cycle, each sorted, of a graph of `count` vertices.
pub(crate) fn cycles<I: Iterator<Item = usize>>(
    count: usize,
    successors: impl Fn(usize) -> I,
) -> Vec<Vec<usize>> {
    // The search takes its vertices as owners, of which threads are the ones that are plain numbers.
    let wrap = |vertex: usize| Owner::Thread(vertex as u32);
    let unwrap = |owner: Owner| owner.pack() as u32 as usize;
    let mut found = Vec::new();
    components::cycles(
        (0..count).map(wrap),
        |owner, edges: &mut PoolVec<Owner>| edges.extend(successors(unwrap(owner)).map(wrap)),
        |members| found.push(members.iter().copied().map(unwrap).collect()),
    );
    found
}
