//! The processes that the host gave a network, and the channel ends that it kept.
//!
//! A run that resumes a snapshot must have the same layout as the one that took it. Channels are
//! numbered in the order in which the roots name them, which lets the two runs match them up.

use super::channel::Codec;
use super::contents::SavedRoot;
use super::network::Root;
use crate::channel::{Channel, Side};
use crate::memory::PoolArc;
use std::collections::HashMap;

pub(super) struct Layout {
    pub(super) roots: Vec<SavedRoot>,
    pub(super) host_ends: Vec<HostEnd>,
}

/// A channel of which only one end went to a root.
pub(super) struct HostEnd {
    pub(super) channel: PoolArc<Channel>,
    /// The side that the host has kept.
    pub(super) side: Side,
    pub(super) codec: Option<&'static Codec>,
    /// The process that was given the other end.
    pub(super) root: &'static str,
}

impl Layout {
    pub(super) fn of(roots: &[Root]) -> Self {
        let mut numbers = HashMap::new();
        // By the channel's number. One that is met again joins two roots, and becomes `None`.
        let mut ends = Vec::new();
        let mut describe = |root: &Root| {
            let ports = root.ports.iter().map(|(channel, side, codec)| {
                let number = *numbers.entry(channel.address()).or_insert(ends.len());
                match ends.get_mut(number) {
                    Some(end) => *end = None,
                    None => ends.push(Some(HostEnd {
                        channel: channel.clone(),
                        side: side.other(),
                        codec: *codec,
                        root: root.info.name,
                    })),
                }
                (number, *side == Side::Writing)
            });
            SavedRoot { name: root.info.name.to_owned(), ports: ports.collect() }
        };
        let roots = roots.iter().map(&mut describe).collect();
        Layout { roots, host_ends: ends.into_iter().flatten().collect() }
    }
}
