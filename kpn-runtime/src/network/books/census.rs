//! A copy of a network's living processes and their channels. It is taken while they run, so its
//! parts are from slightly different moments. It keeps no process or channel alive.

use super::{ChannelEntry, ProcessEntry};
use crate::channel::Side;
use crate::network::lineage::Lineage;
use crate::network::node::Link;
use crate::network::{Net, Node, registry};
use crate::reclaim::Shared;
use crate::schedule::Phase;
use crate::sync::clock;

/// The members come in the order of their births.
pub(crate) struct Census(pub(crate) Vec<Member>);

pub(crate) struct Member {
    pub(crate) entry: ProcessEntry,
    pub(crate) network: u64,
    pub(crate) lineage: Option<Shared<Lineage>>,
    pub(crate) ties: Vec<Tie>,
    /// The port at which it waits.
    pub(crate) awaited: Option<usize>,
    /// Its place in a deadlock's cycle, if it is part of one.
    pub(crate) mark: Option<usize>,
}

/// A member's end of a channel.
pub(crate) struct Tie {
    pub(crate) entry: ChannelEntry,
    pub(crate) fill: u64,
    /// Whether the other end is with a living process of another network.
    pub(crate) is_foreign: bool,
    /// Whether this end is the one that accounts for the channel.
    pub(crate) answers: bool,
}

impl Census {
    pub(crate) fn of(net: &Net) -> Self {
        Census::of_nodes(net.nodes())
    }

    /// A census of all the networks that a cycle passes through, with the cycle marked. Each member
    /// of `cycle` comes with the port at which it waits.
    pub(crate) fn around(cycle: &[(Shared<Node>, usize)]) -> Self {
        let mut nets: Vec<&Net> = cycle.iter().map(|(node, _)| &*node.net).collect();
        nets.sort_by_key(|net| net.id);
        nets.dedup_by_key(|net| net.id);
        let mut census = Census::of_nodes(nets.iter().flat_map(|net| net.nodes()));
        for (place, (node, port)) in cycle.iter().enumerate() {
            let rank = (node.net.id, node.tally.number, node.id.slot);
            if let Ok(index) = census.0.binary_search_by_key(&rank, Member::rank) {
                (census.0[index].mark, census.0[index].awaited) = (Some(place), Some(*port));
            }
        }
        census
    }

    fn of_nodes(nodes: impl Iterator<Item = Shared<Node>>) -> Self {
        let living = nodes.filter(|node| !node.tally.is_closed());
        let mut members: Vec<_> = living.map(|node| Member::of(&node)).collect();
        members.sort_unstable_by_key(Member::rank);
        Census(members)
    }
}

impl Member {
    fn of(node: &Node) -> Self {
        let tie = |link: &Link| {
            let consumed = link.channel.consumed();
            let tokens = link.channel.published().unwrap_or(0).max(consumed);
            Tie {
                entry: ChannelEntry::of(node, link, tokens),
                fill: tokens - consumed,
                is_foreign: link.channel.site.is_none()
                    && registry::node(link.peer()).is_some_and(|peer| peer.net.id != node.net.id),
                answers: node.answers_for(link),
            }
        };
        let ties: Vec<_> = node.links.iter().map(tie).collect();
        let position = |port: usize| {
            let Tie { entry, fill, .. } = &ties[port];
            entry.counts[1] - if entry.side == Side::Reading { *fill } else { 0 }
        };
        let waits_at = |wanted| {
            node.ends().position(|(channel, side)| {
                let want = channel.endpoint(side).want();
                side == wanted && want != 0 && channel.falls_short(side, want)
            })
        };
        let phase = registry::slot(node.id.slot).task.phase();
        Member {
            entry: ProcessEntry::of(node, clock::now(), position),
            network: node.net.id,
            lineage: node.lineage.clone(),
            awaited: matches!(phase, Phase::Waiting | Phase::Threaded)
                .then(|| waits_at(Side::Reading).or_else(|| waits_at(Side::Writing)))
                .flatten(),
            ties,
            mark: None,
        }
    }

    fn rank(&self) -> (u64, u32, u32) {
        (self.network, self.entry.holder.number, self.entry.id.slot)
    }
}
