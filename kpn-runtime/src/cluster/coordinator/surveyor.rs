//! One machine's part in monitoring the cluster: it takes surveys, and grows and stops what it is
//! told.

use crate::channel::{Channel, Owner, Side};
use crate::cluster::wire::survey::{
    EndReport, FullChannel, Holder, OutputReport, OwnerAddress, OwnerReport, Survey, SurveyRequest,
    WaitReport,
};
use crate::monitor::machines::{self, LocalGraph, Wait};
use crate::monitor::rules::{GrowthCause, ProcessGraph};
use crate::network::{NetworkShared, Node, SchedulerHandle, registry};
use std::collections::{HashMap, HashSet};
use std::time::Instant;

/// The number and the declared capacity of each crossing, by its channel's identity.
pub(crate) type CrossingsByChannel = HashMap<usize, (u32, u64)>;

struct Surveyor<'a> {
    crossings: &'a CrossingsByChannel,
    met: HashSet<Owner>,
    /// Those that have been met, and have no report yet.
    pending: Vec<Owner>,
}

/// Covers the network, and whatever host threads and other networks its channels lead to.
pub(crate) fn survey(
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

impl Surveyor<'_> {
    /// Names the `owner` of a channel's other end, and sees to it that they are reported too.
    fn holder(&mut self, channel: &Channel, owner: Owner) -> Holder {
        if let Some(&(number, _)) = self.crossings.get(&channel.identity()) {
            return Holder::Crossing(number);
        }
        if self.met.insert(owner) {
            self.pending.push(owner);
        }
        Holder::Local(owner.pack())
    }

    /// `None` for a process that has ended.
    fn report(&mut self, owner: Owner) -> Option<OwnerReport> {
        let waits = machines::waits_of(owner).iter().map(|wait| self.wait(wait)).collect();
        let node = if owner.process().is_some() { Some(registry::node(owner)?) } else { None };
        let outputs = node.as_ref().map_or(Vec::new(), |node| self.outputs(node));
        // These come after the outputs. If one has just lost its reader and is left out, they must
        // show that too, or a cycle that is about to be stopped would look like a deadlock that has
        // drained.
        let stop_facts = LocalGraph.stop_facts(owner);
        let is_unwanted = node.is_some_and(|node| node.is_unwanted());
        Some(OwnerReport { owner: owner.pack(), waits, outputs, stop_facts, is_unwanted })
    }

    fn outputs(&mut self, node: &Node) -> Vec<OutputReport> {
        let reports = node.outputs().filter_map(|link| {
            let sent = link.channel.published().filter(|_| !link.channel.is_unread())?;
            Some(OutputReport {
                reader: self.holder(&link.channel, link.peer()),
                has_sent: sent > 0,
            })
        });
        reports.collect()
    }

    fn wait(&mut self, wait: &Wait) -> WaitReport {
        let channel = &wait.channel;
        // The bridge widens a crossing's channel for speed, which must not make it seem the
        // largest.
        let capacity = match self.crossings.get(&channel.identity()) {
            Some(&(_, declared)) => declared.saturating_mul(1 << channel.growths().min(63)),
            None => wait.capacity,
        };
        let is_full = wait.side == Side::Writing;
        WaitReport {
            kind: wait.kind,
            channel: channel.identity() as u64,
            awaited: self.holder(channel, wait.awaited),
            wake_at: wait.wake_at,
            full_at: is_full.then_some(capacity),
            may_drain: is_full && machines::may_drain(wait),
            patience: wait.patience(),
        }
    }
}

/// Grows those of the channels at which their writers still wait.
pub(crate) fn grow(cause: GrowthCause, channels: &[FullChannel]) {
    let waits = Vec::from_iter(channels.iter().flat_map(|&FullChannel { writer, identity }| {
        let is_meant =
            move |it: &Wait| it.side == Side::Writing && it.channel.identity() as u64 == identity;
        machines::waits_of(Owner::unpack(writer)).into_iter().filter(is_meant)
    }));
    machines::grow(SchedulerHandle::remote(None), cause, &Vec::from_iter(&waits));
}

/// Stops this machine's members of a group. Returns whether that was still to do.
pub(crate) fn stop(members: &[OwnerAddress], machine: usize) -> bool {
    let own = members.iter().filter(|it| it.machine == machine).map(|it| Owner::unpack(it.owner));
    let is_running = |&owner: &Owner| registry::node(owner).is_some_and(|node| !node.is_stopped());
    let running = Vec::from_iter(own.filter(is_running));
    machines::stop(SchedulerHandle::remote(None), &running);
    !running.is_empty()
}
