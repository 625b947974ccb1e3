//! The counts of one process or channel, or the sum of several.

use super::Entry;
use crate::channel::{Kind, Party, ProcessId, Side, Site};
use crate::network::Node;
use crate::network::naming::Parameter;
use crate::network::node::Link;
use crate::process::{Info, Place};
use crate::sync::clock::Nanos;
use std::ptr;

pub(super) const COUNTS: usize = 10;

/// A process, as reports name it.
#[derive(Clone, Copy)]
pub(crate) struct Holder {
    pub(crate) info: &'static Info,
    pub(crate) place: Option<Place>,
    pub(crate) lane: Option<u32>,
    pub(crate) number: u32,
}

#[derive(Clone, Copy)]
pub(crate) struct ProcessEntry {
    pub(crate) holder: Holder,
    pub(crate) id: ProcessId,
    /// Instances, tokens received, tokens sent, time running, time waiting, checkpoints, takeovers,
    /// unchecked takeovers and time in checkpoints, which add up; then the longest log.
    pub(crate) counts: [u64; COUNTS],
}

/// A channel, as seen from the process at one of its ends.
#[derive(Clone, Copy)]
pub(crate) struct ChannelEntry {
    /// Tells it from every other channel that existed at the same time.
    pub(crate) address: usize,
    pub(crate) site: Option<&'static Site>,
    pub(crate) lane: Option<u32>,
    pub(crate) kind: &'static Kind,
    pub(crate) holder: Holder,
    pub(crate) parameter: Parameter,
    pub(crate) side: Side,
    pub(crate) peer: Party,
    /// Instances, tokens and growths, which add up; then the peak fill and the capacity.
    pub(crate) counts: [u64; 5],
}

impl ProcessEntry {
    /// `position` says where each port stands.
    pub(super) fn of(node: &Node, now: Nanos, position: impl Fn(usize) -> u64) -> Self {
        let (tally, mut tokens) = (&node.tally, [0; 2]);
        for (port, link) in node.links.iter().enumerate() {
            tokens[link.side as usize] += position(port).saturating_sub(link.start);
        }
        let [received, sent] = [Side::Reading, Side::Writing].map(|side| tokens[side as usize]);
        let lived = now.saturating_sub(tally.born);
        let ran = tally.ran_until(now).min(lived);
        let counts = [
            1,
            received,
            sent,
            ran,
            lived - ran,
            tally.checkpoints(),
            tally.takeovers(),
            tally.unchecked_takeovers(),
            tally.checkpointing(),
            longest_log(node, received, position),
        ];
        ProcessEntry { holder: node.holder(), id: node.id, counts }
    }
}

/// The log since the last checkpoint counts too.
fn longest_log(node: &Node, received: u64, position: impl Fn(usize) -> u64) -> u64 {
    let longest = node.tally.longest_log();
    if !node.is_replayable || received <= longest {
        return longest;
    } else if node.tally.checkpoints() == 0 {
        return received;
    }
    let record = node.checkpoints.peek();
    let current =
        record.as_ref().and_then(|it| it.checkpoint()).map(|it| node.log_since(it, position));
    longest.max(current.unwrap_or(0))
}

impl ChannelEntry {
    const SUMS: usize = 3;

    pub(crate) fn capacity(&self) -> u64 {
        self.counts[4]
    }

    pub(super) fn of(node: &Node, link: &Link, tokens: u64) -> Self {
        let channel = &link.channel;
        ChannelEntry {
            address: channel.identity(),
            site: channel.site,
            lane: channel.lane,
            kind: channel.kind,
            holder: node.holder(),
            parameter: node.parameter(link),
            side: link.side,
            peer: link.peer(),
            counts: [1, tokens, channel.growths().into(), channel.peak.get(), channel.capacity()],
        }
    }
}

impl Entry {
    /// What the entries of one account have in common: a place in the program, which is never 0,
    /// and for a channel its type and parameter.
    pub(crate) fn key(&self) -> [usize; 3] {
        match self {
            Entry::Process(ProcessEntry { holder, .. }) => {
                let place = holder.place.map_or(0, |place| ptr::from_ref(place).addr());
                [ptr::from_ref(holder.info).addr(), place, 0]
            }
            Entry::Channel(ChannelEntry {
                site,
                kind,
                parameter: Parameter { info, binding },
                ..
            }) => {
                let kind = ptr::from_ref(*kind).addr();
                match site {
                    Some(site) => [ptr::from_ref(*site).addr(), kind, 0],
                    None => [ptr::from_ref(*info).addr(), kind, binding.parameter.into()],
                }
            }
        }
    }

    /// The counts, and how many of them add up. Of the others, a sum has the greatest.
    pub(crate) fn counts(&mut self) -> (&mut [u64], usize) {
        match self {
            Entry::Process(process) => (&mut process.counts, COUNTS - 1),
            Entry::Channel(channel) => (&mut channel.counts, ChannelEntry::SUMS),
        }
    }
}
