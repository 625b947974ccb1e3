//! A copy of a network's living processes and their channels. It is taken while they run, so its
//! parts are from slightly different moments. It keeps no process or channel alive.

use crate::channel::Side;
use crate::inspect::metrics::{ChannelEntry, ProcessEntry};
use crate::memory::PoolArc;
use crate::network::{Lineage, Link, NetworkShared, Node, registry};
use crate::scheduler::Phase;
use crate::sync::clock;

/// The members come in the order of their spawns.
pub(crate) struct GraphView(pub(crate) Vec<Member>);

/// One living process.
pub(crate) struct Member {
    pub(crate) entry: ProcessEntry,
    /// The identity of its counter of sleep.
    pub(crate) sleep: usize,
    pub(crate) network: u64,
    pub(crate) machine: Option<usize>,
    pub(crate) lineage: Option<PoolArc<Lineage>>,
    pub(crate) ends: Vec<MemberEnd>,
    /// The port at which it waits.
    pub(crate) awaited: Option<usize>,
    /// Whether it waits in a `select`. `awaited` is then the first of its inputs, if it has any.
    pub(crate) is_selecting: bool,
    /// Its place in a deadlock's cycle, if it is part of one.
    pub(crate) mark: Option<usize>,
}

/// A member's end of a channel.
pub(crate) struct MemberEnd {
    pub(crate) entry: ChannelEntry,
    pub(crate) fill: u64,
    /// Whether the other end is with a living process of another network.
    pub(crate) is_foreign: bool,
    /// Whether this end is the one that accounts for the channel.
    pub(crate) answers: bool,
}

impl GraphView {
    pub(crate) fn of(network: &NetworkShared) -> Self {
        GraphView::of_nodes(network.nodes())
    }

    /// A view of all the networks that a cycle passes through, with the cycle marked. Each member
    /// of `cycle` comes with the port at which it waits.
    pub(crate) fn around(cycle: &[(PoolArc<Node>, usize)]) -> Self {
        let mut networks: Vec<&NetworkShared> =
            cycle.iter().map(|(node, _)| &*node.network).collect();
        networks.sort_unstable_by_key(|network| network.id);
        networks.dedup_by_key(|network| network.id);
        let mut view = GraphView::of_nodes(networks.iter().flat_map(|network| network.nodes()));
        for (place, (node, port)) in cycle.iter().enumerate() {
            let rank = (node.network.id, node.counters.number, node.id.slot);
            if let Ok(index) = view.0.binary_search_by_key(&rank, Member::rank) {
                (view.0[index].mark, view.0[index].awaited) = (Some(place), Some(*port));
            }
        }
        view
    }

    fn of_nodes(nodes: impl Iterator<Item = PoolArc<Node>>) -> Self {
        let living = nodes.filter(|node| !node.counters.is_closed());
        let mut members: Vec<_> = living.map(|node| Member::of(&node)).collect();
        members.sort_unstable_by_key(Member::rank);
        GraphView(members)
    }
}

impl Member {
    fn of(node: &Node) -> Self {
        let end = |link: &Link| {
            let consumed = link.channel.consumed();
            let tokens = link.channel.published().unwrap_or(0).max(consumed);
            MemberEnd {
                entry: ChannelEntry::of(node, link, tokens),
                fill: tokens - consumed,
                is_foreign: link.channel.site.is_none()
                    && registry::node(link.peer())
                        .is_some_and(|peer| peer.network.id != node.network.id),
                answers: node.answers_for(link),
            }
        };
        let ends: Vec<_> = node.links.iter().map(end).collect();
        let position = |port: usize| {
            let MemberEnd { entry, fill, .. } = &ends[port];
            let unread = if entry.side == Side::Reading { *fill } else { 0 };
            entry.tokens() - unread
        };
        let waits_at = |target| {
            node.ends().position(|(channel, side)| {
                let wake_at = channel.endpoint(side).wake_at();
                side == target && wake_at != 0 && channel.falls_short(side, wake_at)
            })
        };
        let phase = registry::slot(node.id.slot).instance.phase();
        let is_waiting = matches!(phase, Phase::Waiting | Phase::Blocking);
        Member {
            entry: ProcessEntry::of(node, clock::now(), position),
            sleep: node.counters.sleep.identity(),
            network: node.network.id,
            machine: node.network.machine(),
            lineage: node.lineage.clone(),
            is_selecting: is_waiting && node.select_wait().is_some(),
            awaited: is_waiting
                .then(|| waits_at(Side::Reading).or_else(|| waits_at(Side::Writing)))
                .flatten(),
            ends,
            mark: None,
        }
    }

    pub(crate) fn is_waiting(&self) -> bool {
        self.awaited.is_some() || self.is_selecting
    }

    /// Its place in the order of a view.
    fn rank(&self) -> (u64, u32, u32) {
        (self.network, self.entry.label.number, self.entry.id.slot)
    }
}
