//! The counts of one process or channel, or the sum of several.

use crate::channel::{Kind, Owner, ProcessId, Side, Site};
use crate::process::{Binding, Info, Mode, Place};
use std::ptr;

pub(crate) const COUNTS: usize = 12;

/// A process, as reports name it.
#[derive(Clone, Copy)]
pub(crate) struct ProcessLabel {
    pub(crate) info: &'static Info,
    pub(crate) place: Option<Place>,
    pub(crate) lane: Option<u32>,
    pub(crate) number: u32,
    pub(crate) mode: Mode,
}

#[derive(Clone, Copy)]
pub(crate) struct ProcessEntry {
    pub(crate) label: ProcessLabel,
    pub(crate) id: ProcessId,
    /// Instances, tokens received, tokens sent, time running, time waiting, checkpoints, takeovers,
    /// time asleep, batched instances, unchecked takeovers and time in checkpoints, which add up;
    /// then the longest log.
    pub(crate) counts: [u64; COUNTS],
    /// Whether the tokens at any of its ports own something.
    pub(crate) has_owning_tokens: bool,
}

impl ProcessEntry {
    pub(crate) const ASLEEP: usize = 7;
}

/// A channel, as seen from the process at one of its ends.
#[derive(Clone, Copy)]
pub(crate) struct ChannelEntry {
    /// Tells it from every other channel that existed at the same time.
    pub(crate) address: usize,
    pub(crate) site: Option<&'static Site>,
    pub(crate) lane: Option<u32>,
    pub(crate) kind: &'static Kind,
    pub(crate) label: ProcessLabel,
    pub(crate) parameter: Parameter,
    pub(crate) side: Side,
    pub(crate) peer: Owner,
    /// Instances, tokens and growths, which add up; then the peak fill and the capacity.
    pub(crate) counts: [u64; 5],
}

impl ChannelEntry {
    const SUMS: usize = 3;

    pub(crate) fn capacity(&self) -> u64 {
        self.counts[4]
    }
}

impl MetricsEntry {
    /// What the entries of one total have in common: a place in the program, which is never 0,
    /// and for a channel its type and parameter.
    pub(crate) fn key(&self) -> [usize; 3] {
        match self {
            MetricsEntry::Process(ProcessEntry { label, .. }) => {
                let place = label.place.map_or(0, |place| ptr::from_ref(place).addr());
                [ptr::from_ref(label.info).addr(), place, 0]
            }
            MetricsEntry::Channel(ChannelEntry {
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
            MetricsEntry::Process(process) => (&mut process.counts, COUNTS - 1),
            MetricsEntry::Channel(channel) => (&mut channel.counts, ChannelEntry::SUMS),
        }
    }
}

/// A channel parameter of a definition.
#[derive(Clone, Copy)]
pub(crate) struct Parameter {
    pub(crate) info: &'static Info,
    pub(crate) binding: Binding,
}

impl Parameter {
    pub(crate) fn name(self) -> String {
        self.binding.name(self.info)
    }
}

#[derive(Clone, Copy)]
pub(crate) enum MetricsEntry {
    Process(ProcessEntry),
    Channel(ChannelEntry),
}
