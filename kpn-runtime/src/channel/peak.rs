//! What a channel records for the statistics: how full it has been, and which network writes to it.
//!
//! The two take six bytes of [`Channel`] that would otherwise be padding.

use super::{Channel, Side, Writer};
use std::sync::atomic::{AtomicU16, AtomicU32, Ordering::Relaxed};

impl Channel {
    /// A number that no other channel has while this one exists.
    pub(crate) fn identity(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    /// Records that an end has gone to a process of this network. Only the writer's network is
    /// kept, since that decides whose statistics have the channel.
    pub(crate) fn note_owner(&self, side: Side, network: u64) {
        if side == Side::Writing {
            self.origin.0.store(shorten(network), Relaxed);
        }
    }
}

/// The most tokens that the writer has seen waiting.
#[derive(Default)]
pub(crate) struct Peak(AtomicU32);

impl Peak {
    pub(crate) fn get(&self) -> u64 {
        self.0.load(Relaxed).into()
    }
}

impl Writer {
    /// Raises the channel's peak, if more tokens are unread now than ever before.
    #[inline]
    pub(crate) fn note_fill(&self) {
        let channel = self.channel();
        if self.position() > channel.consumed() + channel.peak.get() && !channel.is_unread() {
            let fill = self.position().saturating_sub(channel.consumed()).max(channel.peak.get());
            channel.peak.0.store(u32::try_from(fill).unwrap_or(u32::MAX), Relaxed);
        }
    }
}

/// A short form of the number of the writer's network, or 0 while the host writes.
#[derive(Default)]
pub(crate) struct WriterNetwork(AtomicU16);

/// Maps a network's number to 16 bits, never to 0. Networks that are 65,535 apart get the same.
fn shorten(network: u64) -> u16 {
    (network % u64::from(u16::MAX)) as u16 + 1
}

impl WriterNetwork {
    pub(crate) fn is(&self, network: u64) -> bool {
        self.0.load(Relaxed) == shorten(network)
    }
}
