//! What a cluster needs of this machine's monitor: to read its graph for a survey, and to carry out
//! what the rules have decided from the surveys of all machines.

pub(crate) use super::groups::stop;
pub(crate) use super::growth::{grow, may_drain};
pub(crate) use super::local::LocalGraph;
pub(crate) use super::policy::MOST_LISTED;
pub(crate) use super::report::{StarvedText, deadlock_text};
pub(crate) use super::waits::Wait;

use super::report;
use super::rules::ProcessGraph;
use crate::channel::Owner;
use crate::memory::PoolArc;
use crate::network::{Node, registry};

/// The waits of a process, or of a host thread at a channel.
pub(crate) fn waits_of(owner: Owner) -> Vec<Wait> {
    let mut all = Vec::new();
    LocalGraph.waits(owner, |wait| all.push(wait));
    all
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
    let ports = waits.iter().take(MOST_LISTED).filter_map(|wait| wait.port_of(&node));
    let name = node.title();
    let places = Vec::from_iter(ports.map(|it| report::starved_at(&node, &node.links[it], &name)));
    (!places.is_empty()).then_some((name, places))
}
