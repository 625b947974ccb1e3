//! A copy of the counts of one process or channel, or the sum of several.
//!
//! The counts are an array, so that one loop can add up those of processes and of channels alike.

use super::key_index::address_of;
use crate::channel::{Kind, Owner, ProcessId, Side, Site};
use crate::process::{Binding, Info, Mode, Place};

/// The counts of a process, which has more than a channel.
pub(crate) const COUNTS: usize = 12;

/// A process, as reports name it.
#[derive(Clone, Copy)]
pub(crate) struct ProcessLabel {
    pub(crate) info: &'static Info,
    /// Where the user called it, if it is a library process.
    pub(crate) place: Option<Place>,
    /// Its index among the processes that share its job, as those of a `Farm` do.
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
    /// The index of the time asleep in `counts`.
    pub(crate) const ASLEEP: usize = 7;
}

/// A channel, as seen from the process at one of its ends.
#[derive(Clone, Copy)]
pub(crate) struct ChannelEntry {
    /// Tells it from every other channel that existed at the same time.
    pub(crate) address: usize,
    /// Its declaration; `None` if the host made it.
    pub(crate) site: Option<&'static Site>,
    /// Its index, if it was declared in a bundle.
    pub(crate) lane: Option<u32>,
    pub(crate) kind: &'static Kind,
    /// The process from which it is seen.
    pub(crate) label: ProcessLabel,
    pub(crate) parameter: Parameter,
    pub(crate) side: Side,
    pub(crate) peer: Owner,
    /// Instances, tokens and growths, which add up; then the peak fill and the capacity.
    pub(crate) counts: [u64; 5],
}

impl ChannelEntry {
    const SUMS: usize = 3;

    pub(crate) fn tokens(&self) -> u64 {
        self.counts[1]
    }

    pub(crate) fn capacity(&self) -> u64 {
        self.counts[4]
    }
}

impl MetricsEntry {
    /// Entries with the same key are summed. For a process it is the definition and the place of
    /// the call. For a channel it is the type and the declaration, or else the parameter to which
    /// the host passed it. The first word is never 0.
    pub(crate) fn key(&self) -> [usize; 3] {
        match self {
            MetricsEntry::Process(ProcessEntry { label, .. }) => {
                [address_of(Some(label.info)), address_of(label.place), 0]
            }
            MetricsEntry::Channel(ChannelEntry { site, kind, parameter, .. }) => {
                let (Parameter { info, binding }, kind) = (*parameter, address_of(Some(*kind)));
                match site {
                    Some(_) => [address_of(*site), kind, 0],
                    None => [address_of(Some(info)), kind, binding.parameter.into()],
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
