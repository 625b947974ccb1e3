//! What one machine tells the coordinator of its processes, and how it acts on the answer.

use crate::channel::{Channel, Owner, Side};
use crate::memory::collect;
use crate::monitor::machines::{self, GrowthCause, Wait, WaitKind};
use crate::network::{Group, NetworkShared, Node, SchedulerHandle, registry};
use serde::{Deserialize, Serialize};
use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

/// A process or a host thread, anywhere in the cluster.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) struct OwnerAddress {
    pub(super) machine: usize,
    /// A packed `Owner`.
    pub(super) owner: u64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct SurveyRequest {
    /// The crossings that are to carry nothing until the next request.
    pub(super) paused: Vec<u32>,
    /// The members of a deadlock, whose descriptions are wanted.
    pub(super) described: Vec<OwnerAddress>,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Survey {
    pub(super) owners: Vec<OwnerReport>,
    pub(super) ends: Vec<EndReport>,
    /// A process, with its name and where it waits.
    pub(super) descriptions: Vec<(OwnerAddress, String, Vec<String>)>,
    pub(super) cost: Duration,
}

/// Who holds the other end of a channel.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Holder {
    Local(u64),
    Crossing(u32),
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct OwnerReport {
    pub(super) owner: u64,
    pub(super) waits: Vec<WaitReport>,
    /// Whether those are the waits of a `select`, and whether that has an `after`.
    pub(super) is_selecting: bool,
    pub(super) is_timed: bool,
    /// The outputs that still have readers.
    pub(super) outputs: Vec<OutputReport>,
    pub(super) has_dead_end: bool,
    pub(super) has_lost_reader: bool,
    pub(super) may_have_effects: bool,
    pub(super) is_stoppable: bool,
    pub(super) is_unwanted: bool,
}

#[derive(PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct WaitReport {
    /// The channel's identity.
    pub(super) channel: u64,
    pub(super) awaited: Holder,
    pub(super) wake_at: u64,
    /// For a wait to send: the capacity, without any slack.
    pub(super) full_at: Option<u64>,
    pub(super) may_drain: bool,
    /// How long it must last before the channel grows, in a cycle that a `select` could leave.
    pub(super) patience: Duration,
}

#[derive(Serialize, Deserialize)]
pub(super) struct OutputReport {
    pub(super) reader: Holder,
    pub(super) has_sent: bool,
}

/// One end of a crossing that is still open.
#[derive(PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct EndReport {
    pub(super) crossing: u32,
    pub(super) is_outgoing: bool,
    /// Who is at the other end of the bridge's channel.
    pub(super) process: u64,
    /// The tokens and the credits that this end has sent or received.
    pub(super) tokens: u64,
    pub(super) credits: u64,
    /// Whether it has nothing that it could send.
    pub(super) is_idle: bool,
}

/// The number and the declared capacity of each crossing, by its channel's identity.
pub(super) type CrossingsByChannel = HashMap<usize, (u32, u64)>;

struct Surveyor<'a> {
    crossings: &'a CrossingsByChannel,
    met: HashSet<Owner>,
    pending: Vec<Owner>,
}

impl Survey {
    /// Covers the network, and whatever host threads and other networks its channels lead to.
    pub(super) fn take(
        network: &NetworkShared,
        crossings: &CrossingsByChannel,
        ends: Vec<EndReport>,
        request: &SurveyRequest,
    ) -> Survey {
        let began = Instant::now();
        let pending = Vec::from_iter(network.nodes().map(|node| Owner::Process(node.id)));
        let met = pending.iter().copied().collect();
        let (mut surveyor, mut owners) = (Surveyor { crossings, met, pending }, Vec::new());
        while let Some(owner) = surveyor.pending.pop() {
            owners.extend(surveyor.report(owner));
        }
        let own = request.described.iter().filter(|it| Some(it.machine) == network.machine());
        let descriptions = own.filter_map(|&address| {
            let (name, places) = machines::describe(Owner::unpack(address.owner))?;
            Some((address, name, places))
        });
        Survey { owners, ends, descriptions: descriptions.collect(), cost: began.elapsed() }
    }
}

impl Surveyor<'_> {
    fn holder(&mut self, channel: &Channel, owner: Owner) -> Holder {
        if let Some(&(number, _)) = self.crossings.get(&channel.identity()) {
            return Holder::Crossing(number);
        } else if self.met.insert(owner) {
            self.pending.push(owner);
        }
        Holder::Local(owner.pack())
    }

    fn report(&mut self, owner: Owner) -> Option<OwnerReport> {
        let waits = machines::waits_of(owner);
        let kind = waits.first().map_or(WaitKind::Sole, |wait| wait.kind);
        let report = OwnerReport {
            owner: owner.pack(),
            waits: waits.iter().map(|wait| self.wait(wait)).collect(),
            is_selecting: kind != WaitKind::Sole,
            is_timed: kind == WaitKind::TimedSelect,
            ..OwnerReport::default()
        };
        match registry::node(owner) {
            Some(node) => Some(self.process(&node, report)),
            None => (!report.waits.is_empty()).then_some(report),
        }
    }

    fn process(&mut self, node: &Node, mut report: OwnerReport) -> OwnerReport {
        report.is_stoppable = node.is_stoppable() && !node.is_stopped();
        report.may_have_effects = node.may_have_effects();
        for link in node.outputs() {
            // It is handing its ends to its children.
            report.is_stoppable &= link.channel.endpoint(link.side).owner().pack() == report.owner;
            match link.channel.published().filter(|_| !link.channel.is_unread()) {
                None => {
                    report.has_dead_end = true;
                    report.has_lost_reader |= !link.channel.is_discarding();
                }
                Some(sent) => {
                    let reader = self.holder(&link.channel, link.peer());
                    report.outputs.push(OutputReport { reader, has_sent: sent > 0 });
                }
            }
        }
        report.is_unwanted = node.is_unwanted();
        report
    }

    fn wait(&mut self, wait: &Wait) -> WaitReport {
        let channel = &wait.channel;
        let capacity = match self.crossings.get(&channel.identity()) {
            Some(&(_, declared)) => declared.saturating_mul(1 << channel.growths().min(63)),
            None => channel.capacity(),
        };
        let is_full = wait.side == Side::Writing;
        WaitReport {
            channel: channel.identity() as u64,
            awaited: self.holder(channel, wait.awaited),
            wake_at: wait.wake_at,
            full_at: is_full.then_some(capacity),
            may_drain: is_full && machines::may_drain(wait),
            patience: Duration::from_nanos(wait.standstill_before_growth()),
        }
    }
}

/// Grows those of the channels at which their writers still wait.
pub(super) fn grow(cause: GrowthCause, channels: &[(u64, u64)]) {
    let waits = channels.iter().flat_map(|&(owner, channel)| {
        let is_meant =
            move |it: &Wait| it.side == Side::Writing && it.channel.identity() as u64 == channel;
        machines::waits_of(Owner::unpack(owner)).into_iter().filter(is_meant)
    });
    machines::grow(&Vec::from_iter(&Vec::from_iter(waits)), cause);
}

/// Stops this machine's members of a group. Returns whether that was still to do.
pub(super) fn stop(members: &[OwnerAddress], machine: usize) -> bool {
    let own = members.iter().filter(|member| member.machine == machine);
    let nodes = own.filter_map(|member| registry::node(Owner::unpack(member.owner)));
    let ids = collect(nodes.filter(|node| !node.is_stopped()).map(|node| node.id));
    Group::mark(&Group::new(ids.clone()));
    ids.iter().for_each(|id| SchedulerHandle::remote(None).wake_process(id.slot));
    !ids.is_empty()
}
