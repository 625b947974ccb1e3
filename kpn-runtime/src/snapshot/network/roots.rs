//! Lists the processes that the host gives a network. A resuming program gives the same again.

use super::Root;
use crate::memory::{PoolArc, PoolVec};
use crate::network::{NetworkShared, Node, SchedulerHandle};
use crate::process::{PortSource, Process};
use crate::snapshot::policy::MOST_REMEMBERED;
use crate::snapshot::process::Birth;
use crate::sync::lock;
use crate::{Error, ErrorKind};

/// Lists the processes as the network's next *roots*, and gives each durable one its origin. Those
/// that come from a snapshot have been listed already.
pub(crate) fn enrolled(
    network: &NetworkShared,
    mut processes: PoolVec<Process>,
) -> PoolVec<Process> {
    let mut past = lock(&network.saving.past);
    for process in &mut processes {
        if process.durability.as_ref().is_some_and(|it| it.origin.is_some()) {
            continue;
        }
        past.others += usize::from(process.durability.is_none());
        if past.others > MOST_REMEMBERED {
            continue;
        }
        process.originate(Birth::Root(past.roots.len()));
        let ports = process.ports.iter().zip(process.codecs()).filter_map(|(port, codec)| {
            let PortSource::Owned(end) = &port.source else { return None };
            Some((end.channel.clone(), end.side, codec))
        });
        past.roots.push(Root { info: process.info, ports: ports.collect() });
    }
    processes
}

/// Tells sources and sinks of their network, and fails a job that is given a process which cannot
/// be saved. It is called when the processes have been prepared, before any of them starts.
#[inline]
pub(crate) fn admit(scheduler: SchedulerHandle<'_>, nodes: &[PoolArc<Node>]) {
    for node in nodes {
        node.external().inspect(|it| it.enter(NetworkShared::file_scope(&node.network)));
    }
    require_durability(scheduler, nodes);
}

/// A network that is saved at intervals fails as soon as it has a process that cannot be, and not
/// when the first interval is over.
#[inline]
fn require_durability(scheduler: SchedulerHandle<'_>, nodes: &[PoolArc<Node>]) {
    for node in nodes.iter().take_while(|node| node.network.saving.epilogue.get().is_some()) {
        if let Err(reason) = node.origin() {
            let error = Error::new(ErrorKind::Snapshot, format!("{} {reason}", **node));
            return node.network.fail(scheduler, error);
        }
    }
}
